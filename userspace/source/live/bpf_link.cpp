#include "source/live/bpf_link.h"

#include <bpf/bpf.h>
#include <fmt/core.h>
#include <linux/if_link.h>

#include <cstring>

#include "base/descriptor.h"
#include "base/error.h"
#include "source/datapath/running_kernel.h"

namespace tusk {
namespace {

// From Linux 6.6's <linux/bpf.h>, which Debian 12's headers predate.
constexpr auto bpf_tcx_ingress = static_cast<bpf_attach_type>(46);
constexpr auto bpf_tcx_egress = static_cast<bpf_attach_type>(47);
constexpr uint32_t bpf_f_before = 1U << 3;

class BpfLink : public Attachment {
public:
    BpfLink(int program, const Link& link, bpf_attach_type type, uint32_t flags,
            const std::string& attempt) {
        bpf_link_create_opts options;
        std::memset(&options, 0, sizeof(options));  // libbpf checks the padding too
        options.sz = sizeof(options);
        options.flags = flags;
        const int result = bpf_link_create(program, static_cast<int>(link.index), type, &options);
        if (result < 0) {
            throw SystemError(attempt, -result);
        }
        link_ = Descriptor(result);
    }

    bool is_in_place() const override {
        bpf_link_info info{};
        uint32_t size = sizeof(info);
        // A tcx link's index lies where an XDP link's does. It is 0 once the device is gone.
        return bpf_obj_get_info_by_fd(link_.get(), &info, &size) < 0 || info.xdp.ifindex != 0;
    }

private:
    Descriptor link_;
};

}  // namespace

std::unique_ptr<Attachment> link_xdp(int program, const Link& link, Hook hook) {
    // Without a mode, the kernel would quietly take generic XDP where the driver has none.
    const uint32_t mode = hook == Hook::xdp ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE;
    return std::make_unique<BpfLink>(
        program, link, BPF_XDP, mode,
        fmt::format("the kernel refused {} on {} at MTU {}", name_of(hook), link.name, link.mtu));
}

std::unique_ptr<Attachment> link_tcx(int program, const Link& link, Direction direction) {
    return std::make_unique<BpfLink>(
        program, link, direction == Direction::ingress ? bpf_tcx_ingress : bpf_tcx_egress,
        bpf_f_before,
        fmt::format("the kernel refused tcx on {} {}", link.name, name_of(direction)));
}

bool kernel_has_tcx() {
    constexpr int loopback_index = 1;
    uint32_t programs = 0;
    const int result =
        bpf_prog_query(loopback_index, bpf_tcx_ingress, 0, nullptr, nullptr, &programs);
    return result == -EPERM ? running_kernel().version >= KernelVersion(6, 6) : result != -EINVAL;
}

}  // namespace tusk
