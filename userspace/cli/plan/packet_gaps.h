#pragma once

#include <unordered_map>

#include "base/time.h"
#include "model/flow_key.h"

namespace tusk {

// Times the gaps between the packets of each flow. Silence of `idle_timeout` ends a flow.
class PacketGaps {
public:
    // With more than `most_flows` at once, it follows a sample of them.
    PacketGaps(Duration idle_timeout, size_t most_flows)
        : idle_timeout_(idle_timeout), most_flows_(most_flows) {}

    // `now` never falls.
    void add(const FlowKey& key, Duration now);
    // 0 if no flow had two packets.
    double mean_seconds() const { return gaps_ > 0 ? seconds_ / gaps_ : 0; }

private:
    void make_room(Duration now);

    Duration idle_timeout_;
    size_t most_flows_;
    std::unordered_map<uint64_t, Duration> latest_packets_;  // by the flow's hash
    uint64_t highest_hash_ = UINT64_MAX;                     // of a flow that is followed
    double weight_ = 1;
    double seconds_ = 0;
    double gaps_ = 0;
};

}  // namespace tusk
