#include "meter/sources.h"

#include <algorithm>
#include <utility>

#include "model/packet_sizes.h"

namespace tusk {

Sources::Sources(const SharedState& state) : state_(state), sources_(state.layout().site.sources) {}

std::optional<SourceId> Sources::open(const SourceInfo& info) {
    auto source = std::ranges::find_if(sources_, [&](const Source& candidate) {
        return candidate.state == State::closed && candidate.info.place == info.place;
    });
    if (source == sources_.end()) {
        source = std::ranges::find(sources_, State::unused, &Source::state);
    }
    if (source == sources_.end()) {
        return std::nullopt;
    }
    const auto id = static_cast<SourceId>(source - sources_.begin());
    source->state = State::open;
    update(id, info);
    return id;
}

void Sources::update(SourceId id, const SourceInfo& info) {
    sources_[id].info = info;
    // Generic XDP is the one hook that is handed aggregates without being told.
    const bool by_mtu = info.hook == "xdp-generic" && info.mtu > 0;
    for (tusk_percpu& percpu : state_.percpu(id)) {
        write_shared(percpu.largest_ip, by_mtu ? info.mtu : UINT32_MAX);
    }
}

void Sources::close(SourceId id) {
    sources_[id].state = State::closed;
}

void Sources::count_dropped(SourceId id, uint64_t packets) {
    sources_[id].dropped += packets;
}

void Sources::count_queue_drops(SourceId id, uint64_t packets, bool is_overcounted) {
    Source& source = sources_[id];
    source.queue_drops += packets;
    source.is_overcounted = source.is_overcounted || is_overcounted;
}

std::vector<SourceId> Sources::listed() const {
    std::vector<SourceId> ids;
    for (size_t id = 0; id < sources_.size(); ++id) {
        if (sources_[id].state != State::unused) {
            ids.push_back(static_cast<SourceId>(id));
        }
    }
    return ids;
}

void Sources::add_counters(SourceId id, CounterSums& sums) const {
    Totals& totals = sums.totals;
    for (const tusk_percpu& percpu : state_.percpu(id)) {
        totals.tracked_packets += read_shared(percpu.tracked_packets);
        totals.untracked_packets += read_shared(percpu.untracked_packets);
        const uint64_t untracked_bytes = read_shared(percpu.untracked_bytes);
        const uint64_t no_room = read_shared(percpu.no_room);
        totals.bytes += read_shared(percpu.tracked_bytes) + untracked_bytes;
        totals.non_ip += read_shared(percpu.non_ip);
        totals.malformed += read_shared(percpu.malformed);
        totals.filtered += read_shared(percpu.filtered);
        totals.refused += read_shared(percpu.throttled) + no_room;
        sums.untracked_bytes += untracked_bytes;
        sums.no_room += no_room;
    }
    totals.packets = totals.tracked_packets + totals.untracked_packets;
    totals.dropped += dropped(id);
}

uint32_t Sources::largest_mtu() const {
    uint32_t largest = ethernet_mtu;
    for (const Source& source : sources_) {
        largest = std::max(largest, source.state == State::unused ? 0 : source.info.mtu);
    }
    return largest;
}

CounterSums Sources::since_start() const {
    CounterSums sums;
    for (size_t id = 0; id < sources_.size(); ++id) {
        add_counters(static_cast<SourceId>(id), sums);
    }
    return sums;
}

void Sources::report(Window& window, std::span<const Counts> tracked) {
    for (const SourceId id : listed()) {
        Source& source = sources_[id];
        CounterSums sums;
        add_counters(id, sums);
        const CounterSums before = std::exchange(source.reported, sums);
        const uint64_t untracked_bytes = sums.untracked_bytes - before.untracked_bytes;
        Totals added = sums.totals - before.totals;
        added.tracked_packets = tracked[id].packets;
        added.packets = added.tracked_packets + added.untracked_packets;
        added.bytes = tracked[id].bytes + untracked_bytes;
        window.totals += added;
        window.sources.push_back({.source = source.info,
                                  .packets = added.packets,
                                  .bytes = added.bytes,
                                  .dropped = added.dropped,
                                  .keyless_packets = added.untracked_packets,
                                  .keyless_bytes = untracked_bytes,
                                  .queue_drops = std::exchange(source.queue_drops, 0),
                                  .is_offered_load = std::exchange(source.is_overcounted, false) ||
                                                     source.info.counts_before_queue()});
        if (source.state == State::closed) {
            source.state = State::unused;
        }
    }
}

}  // namespace tusk
