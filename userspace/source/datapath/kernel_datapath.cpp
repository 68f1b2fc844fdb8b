#include "source/datapath/kernel_datapath.h"

#include <bpf/libbpf.h>
#include <fcntl.h>

#include <cstdio>

#include "source/datapath/loading.h"
#include "source/datapath/maps.h"
#include "source/datapath/program_sections.h"
#include "source/datapath/running_kernel.h"
#include "tusk_no_kfuncs.skel.h"
#include "tusk_tc.skel.h"
#include "tusk_tracepoint.skel.h"
#include "tusk_xdp.skel.h"

namespace tusk {
namespace {

// The verifier follows no offset beyond this.
constexpr uint64_t largest_kernel_state = uint64_t{1} << 29;

uint32_t page_size() {
    return static_cast<uint32_t>(::getpagesize());
}

// `adapt` gets the opened skeleton and its program, and returns a libbpf result.
template <typename Skeleton>
Descriptor load_program(const tusk_settings& settings, int state_map, int ring_map,
                        const std::function<int(Skeleton&, bpf_program*)>& adapt = {}) {
    register_program_sections();
    const std::unique_ptr<Skeleton, void (*)(Skeleton*)> skeleton(Skeleton::open(),
                                                                  Skeleton::destroy);
    check_loading(skeleton ? 0 : -errno, "open the BPF object");
    skeleton->rodata->tusk_settings = settings;
    check_loading(bpf_map__reuse_fd(skeleton->maps.tusk_state, state_map), "share the state");
    check_loading(bpf_map__reuse_fd(skeleton->maps.tusk_taps, ring_map), "share the ring");
    address_directly(bpf_map__fd(skeleton->maps.tusk_state));
    bpf_program* program = bpf_object__next_program(skeleton->obj, nullptr);
    check_loading(adapt ? adapt(*skeleton, program) : 0, "set up the BPF program");
    // Not mapping the settings saves two pages for each program.
    bpf_map* rodata = skeleton->maps.rodata;
    bpf_map__set_map_flags(rodata, bpf_map__map_flags(rodata) & ~uint32_t{BPF_F_MMAPABLE});
    // With a log buffer of its own, libbpf 1.1 has been seen to abort when a load fails.
    std::vector<char> verifier_log(is_debugging() ? size_t{1} << 24 : 1024);
    bpf_program__set_log_buf(program, verifier_log.data(), verifier_log.size());
    const int result = Skeleton::load(skeleton.get());
    if (result < 0 && is_debugging()) {
        std::fputs(verifier_log.data(), stderr);
    }
    // Only a refusal writes a log, which then overflows.
    check_loading(result == -ENOSPC ? -EACCES : 0,
                  "get the BPF program past the kernel's verifier");
    check_loading(result, "load the BPF program");

    Descriptor loaded(::fcntl(bpf_program__fd(program), F_DUPFD_CLOEXEC, 0));
    check_loading(loaded ? 0 : -errno, "keep the BPF program");
    return loaded;
}

}  // namespace

Site kernel_site(unsigned sources) {
    const int cpus = libbpf_num_possible_cpus();
    if (cpus < 0) {
        throw SystemError("cannot count this host's CPUs", -cpus);
    }
    // The maps' headers and rounding, the ring's smallest size, and each program's settings.
    const uint64_t pages = 7 + uint64_t{sources};
    // The tracepoint's hash map has a further element for each CPU.
    const uint64_t senders = 128 * (uint64_t{sources} + spare_senders + cpus);
    return {.cpus = static_cast<unsigned>(cpus),
            .sources = sources,
            .overhead_bytes = pages * page_size() + senders,
            .largest_state = largest_kernel_state,
            .has_tracepoint = true,
            .is_preemptible = running_kernel().is_realtime};
}

KernelDatapath::KernelDatapath(const MeterConfig& config, unsigned sources)
    : KernelDatapath(config, make_layout(config, kernel_site(sources))) {}

KernelDatapath::KernelDatapath(const MeterConfig& config, const Layout& layout)
    : state_map_(create_map({.name = "tusk_state",
                             .value_size = static_cast<uint32_t>(layout.state_bytes),
                             .flags = BPF_F_MMAPABLE})),
      state_(layout, config, Mapping(layout.state_bytes, state_map_.get(), "the BPF map")),
      ring_map_(
          create_map({.type = BPF_MAP_TYPE_RINGBUF,
                      .name = "tusk_taps",
                      .entries = std::max(static_cast<uint32_t>(layout.ring_bytes), page_size())})),
      ring_(nullptr, ring_buffer__free) {
    quieten_libbpf();
    const auto on_record = [](void* self, void* data, size_t size) {
        (*static_cast<KernelDatapath*>(self)->visitor_)({static_cast<std::byte*>(data), size});
        return 0;
    };
    ring_.reset(ring_buffer__new(ring_map_.get(), on_record, this, nullptr));
    check_loading(ring_ ? 0 : -errno, "map the BPF ring");
}

Descriptor KernelDatapath::load(SourceId source, ProgramKind kind, Decrypted decrypted) const {
    tusk_settings settings = state_.layout().settings_for(source);
    if (kind == ProgramKind::xdp || kind == ProgramKind::xdp_frags) {
        const uint32_t flags = kind == ProgramKind::xdp_frags ? BPF_F_XDP_HAS_FRAGS : 0;
        return load_program<tusk_xdp>(settings, state_map_.get(), ring_map_.get(),
                                      [flags](tusk_xdp& /*skeleton*/, bpf_program* program) {
                                          return bpf_program__set_flags(program, flags);
                                      });
    }
    settings.features |= (kind == ProgramKind::tc_network ? TUSK_WITHOUT_ETHERNET : 0) |
                         (decrypted == Decrypted::seen_again ? TUSK_SEES_DECRYPTED : 0);
    return load_program<tusk_tc>(settings, state_map_.get(), ring_map_.get());
}

Descriptor KernelDatapath::load_tracepoint(int senders, uint64_t network_cookie) const {
    tusk_settings settings = state_.settings();
    settings.network_cookie = network_cookie;
    const auto adapt = [senders](auto& skeleton, bpf_program* program) {
        const int result = bpf_map__reuse_fd(skeleton.maps.tusk_senders, senders);
        return result < 0 ? result
                          : bpf_program__set_attach_target(program, 0, "net_dev_start_xmit");
    };
    return running_kernel().version >= KernelVersion(6, 12)
               ? load_program<tusk_tracepoint>(settings, state_map_.get(), ring_map_.get(), adapt)
               : load_program<tusk_no_kfuncs>(settings, state_map_.get(), ring_map_.get(), adapt);
}

void KernelDatapath::drain_taps(const TapVisitor& visit) {
    visitor_ = &visit;
    ring_buffer__consume(ring_.get());
}

}  // namespace tusk
