#include "source/live/egress_tracepoint.h"

#include <bpf/bpf.h>
#include <sys/socket.h>

#include "base/error.h"
#include "source/datapath/maps.h"

namespace tusk {
namespace {

uint64_t network_cookie() {
    const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    if (::getsockopt(socket.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size) < 0) {
        throw SystemError("cannot identify the network namespace");
    }
    return cookie;
}

class SenderEntry : public Attachment {
public:
    SenderEntry(int senders, const Link& link, uint32_t source)
        : senders_(senders), index_(link.index) {
        if (const int result = bpf_map_update_elem(senders, &index_, &source, BPF_NOEXIST);
            result < 0) {
            throw SystemError("cannot have the tracepoint watch " + link.name, -result);
        }
    }
    ~SenderEntry() override { bpf_map_delete_elem(senders_, &index_); }

    // It goes by the index alone, so it also fits the next device to have that.
    bool is_in_place() const override { return true; }

private:
    int senders_;
    uint32_t index_;
};

}  // namespace

EgressTracepoint::EgressTracepoint(const KernelDatapath& datapath)
    : senders_(create_map({.type = BPF_MAP_TYPE_HASH,
                           .name = "tusk_senders",
                           .value_size = sizeof(uint32_t),
                           .entries = datapath.arena().blueprint().site.sources})),
      program_(datapath.load_tracepoint(senders_.get(), network_cookie())) {}

std::unique_ptr<Attachment> EgressTracepoint::watch(const Link& link, SourceId source) {
    if (!link_) {
        const int result = bpf_raw_tracepoint_open(nullptr, program_.get());
        if (result < 0) {
            throw SystemError("the kernel refused the tracepoint", -result);
        }
        link_ = Descriptor(result);
    }
    return std::make_unique<SenderEntry>(senders_.get(), link, source);
}

}  // namespace tusk
