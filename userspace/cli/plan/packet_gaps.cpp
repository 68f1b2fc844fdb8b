#include "cli/plan/packet_gaps.h"

#include <utility>

namespace tusk {

void PacketGaps::add(const FlowKey& key, Duration now) {
    const uint64_t hash = FlowKeyHash()(key);
    if (hash > highest_hash_) {
        return;
    }
    const auto [flow, is_new] = latest_packets_.try_emplace(hash, now);
    if (const Duration gap = now - std::exchange(flow->second, now);
        !is_new && gap <= idle_timeout_) {
        seconds_ += weight_ * to_seconds(gap);
        gaps_ += weight_;
    }
    if (latest_packets_.size() > most_flows_) {
        make_room(now);
    }
}

void PacketGaps::make_room(Duration now) {
    std::erase_if(latest_packets_,
                  [&](const auto& flow) { return now - flow.second > idle_timeout_; });
    if (latest_packets_.size() > most_flows_ * 3 / 4) {
        highest_hash_ /= 2;
        weight_ *= 2;
        std::erase_if(latest_packets_,
                      [&](const auto& flow) { return flow.first > highest_hash_; });
    }
}

}  // namespace tusk
