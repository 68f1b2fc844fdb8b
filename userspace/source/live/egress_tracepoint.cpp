#include "source/live/egress_tracepoint.h"

#include <bpf/bpf.h>

#include <array>
#include <utility>

#include "base/error.h"
#include "source/datapath/maps.h"
#include "source/live/network_cookie.h"

namespace tusk {
namespace {

std::array<uint64_t, TUSK_HINTS> hints_for(const SourcesByIndex& routes) {
    std::array<uint64_t, TUSK_HINTS> hints{};
    for (const auto& [index, source] : routes) {
        uint64_t& hint = hints[index % TUSK_HINTS];
        hint = hint == TUSK_NO_DEVICE ? uint64_t{index} << TUSK_HINT_INDEX_SHIFT | source
                                      : uint64_t{TUSK_SEVERAL_DEVICES};
    }
    return hints;
}

}  // namespace

class EgressTracepoint::Watch : public Attachment {
public:
    Watch(EgressTracepoint& owner, uint32_t index, SourceId source) : owner_(owner), index_(index) {
        owner_.watched_[index_] = source;
        owner_.reroute();
    }
    ~Watch() override {
        owner_.watched_.erase(index_);
        owner_.reroute();
    }

    // It goes by the index alone, so it also fits the next device to have that.
    bool is_in_place() const override { return true; }

private:
    EgressTracepoint& owner_;
    uint32_t index_;
};

EgressTracepoint::EgressTracepoint(const KernelDatapath& datapath)
    : state_(datapath.state()),
      most_routes_(state_.layout().site.sources + spare_senders),
      senders_(create_map({.type = BPF_MAP_TYPE_HASH,
                           .name = "tusk_senders",
                           .value_size = sizeof(uint32_t),
                           .entries = static_cast<uint32_t>(most_routes_)})),
      program_(datapath.load_tracepoint(senders_.get(), network_cookie())) {}

std::unique_ptr<Attachment> EgressTracepoint::watch(const Link& link, SourceId source) {
    if (!link_) {
        const int result = bpf_raw_tracepoint_open(nullptr, program_.get());
        if (result < 0) {
            throw SystemError("the kernel refused the tracepoint", -result);
        }
        link_ = Descriptor(result);
    }
    return std::make_unique<Watch>(*this, link.index, source);
}

void EgressTracepoint::follow(const Links& links) {
    links_ = links;
    reroute();
}

// No update can fail: the map is allocated in full, and what leaves it goes first.
void EgressTracepoint::reroute() {
    const SourcesByIndex before =
        std::exchange(routes_, route_senders(watched_, links_, most_routes_));
    for (const auto& [index, source] : before) {
        if (!routes_.contains(index)) {
            bpf_map_delete_elem(senders_.get(), &index);
        }
    }
    for (const auto& [index, source] : routes_) {
        if (const uint32_t id = source; !before.contains(index) || before.at(index) != source) {
            bpf_map_update_elem(senders_.get(), &index, &id, BPF_ANY);
        }
    }
    const auto hints = hints_for(routes_);
    for (size_t i = 0; i < hints.size(); ++i) {
        write_shared(state_.hints()[i], hints[i]);
    }
}

}  // namespace tusk
