// A Window is everything that tusk knows about one stretch of time, as a plain value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <span>
#include "base/time.h"
#include "model/amount.h"
#include "model/breakdown.h"
#include "model/estimate.h"
#include "model/flow_key.h"
#include "model/grouping.h"
#include "model/shape.h"
#include "model/tcp_health.h"

namespace tusk {

enum class Method : uint8_t { adaptive, exact, hold, filter, random, periodic };
template <>
inline constexpr std::array enum_names<Method> = {"adaptive", "exact",  "hold",
                                                  "filter",   "random", "periodic"};

enum class SortBy : uint8_t { bytes, packets };
template <>
inline constexpr std::array enum_names<SortBy> = {"bytes", "packets"};

// Indexed by Direction.
template <typename Value>
struct ByDirection : std::array<Value, enum_names<Direction>.size()> {
    ByDirection() : std::array<Value, enum_names<Direction>.size()>{} {}

    Value& operator[](Direction direction) { return this->at(static_cast<size_t>(direction)); }
    const Value& operator[](Direction direction) const {
        return this->at(static_cast<size_t>(direction));
    }
};
inline constexpr std::array all_directions = {Direction::none, Direction::ingress,
                                              Direction::egress};

// Exact counts. packets = tracked_packets + untracked_packets.
struct Totals {
    uint64_t packets = 0;
    uint64_t bytes = 0;
    uint64_t tracked_packets = 0;
    uint64_t untracked_packets = 0;
    uint64_t non_ip = 0;
    uint64_t malformed = 0;
    uint64_t filtered = 0;
    uint64_t refused = 0;  // admissions that found no room
    uint64_t dropped = 0;  // packets that a hook saw but could not count

    Totals& operator+=(const Totals& other);
    Totals operator-(const Totals& earlier) const;
    bool operator==(const Totals&) const = default;
};

// The members of Totals, by the names that records give them.
inline constexpr std::pair<const char*, uint64_t Totals::*> total_fields[] = {
    {"packets", &Totals::packets},
    {"bytes", &Totals::bytes},
    {"tracked_packets", &Totals::tracked_packets},
    {"untracked_packets", &Totals::untracked_packets},
    {"non_ip", &Totals::non_ip},
    {"malformed", &Totals::malformed},
    {"filtered", &Totals::filtered},
    {"refused", &Totals::refused},
    {"dropped", &Totals::dropped},
};

struct SourceInfo {
    Place place;
    std::string hook;  // "xdp", "xdp-generic", "tc", "tracepoint", "socket" or "capture"
    uint32_t ifindex = 0;
    uint32_t mtu = 0;
    uint64_t link_bits_per_second = 0;  // 0 where the driver does not say

    bool counts_before_queue() const {
        return hook == "tc" && place.direction == Direction::egress;
    }
};

// A source's peak rate is taken over steps of this length.
inline constexpr Duration burst_step = std::chrono::milliseconds(10);

struct SourceTotals {
    SourceInfo source;
    uint64_t packets = 0;
    uint64_t bytes = 0;
    uint64_t dropped = 0;
    // What no delta counts: it was never tracked, or its delta was left out.
    uint64_t keyless_packets = 0;
    uint64_t keyless_bytes = 0;
    // Packets that the host's own queues dropped. Unknown for windows stored without it.
    std::optional<uint64_t> queue_drops;
    // The counts, the flows' too, include packets that were or may have been dropped afterwards.
    bool is_offered_load = false;
    std::optional<uint64_t> peak_bits_per_second;  // unknown for windows stored without it

    Amount amount() const { return {static_cast<double>(packets), static_cast<double>(bytes)}; }
    // Before the queue, offered load is what left as long as the queue drops nothing.
    bool is_overcounted() const {
        return is_offered_load && (queue_drops > 0U || !source.counts_before_queue());
    }
    // Keeps the later description of the source.
    SourceTotals& operator+=(const SourceTotals& later);
};

// The local process behind a flow. Fields that are unknown stay empty.
struct Owner {
    std::string process;
    uint32_t pid = 0;
    std::string user;
    std::string cgroup;
    std::string container;  // its short id, or the name of an LXC or nspawn container
    std::string container_name;
    std::string pod;
    std::string pod_namespace;
    std::string unit;

    // The name of its group under `--by container`.
    std::string workload() const;
    bool operator==(const Owner&) const = default;
};

// Names for a flow's addresses and ports; empty where there is none.
struct FlowNames {
    std::string src_host;
    std::string dst_host;
    std::string service;

    bool operator==(const FlowNames&) const = default;
};

// A listed flow. The figures are for this window alone. A new member belongs in flow_fields.h too.
struct Elephant {
    Place place;
    FlowKey key;
    Estimate packets;
    Estimate bytes;
    Owner owner;
    FlowNames names;
    // To within a sweep. WallTime() where that is unknown, or the flow has not ended.
    WallTime began;
    WallTime ended;
    uint64_t peak_bits_per_second = 0;
    TcpHealth tcp;
};

// The whole life of a flow that was listed in this window or an earlier one, and that ended in this
// one. Every packet of it was counted.
struct Transfer {
    Place place;
    FlowKey key;
    WallTime began;
    WallTime ended;
    Amount traffic;
};

// The window with the highest mean rate.
struct Busiest {
    double bits_per_second = 0;
    WallTime start;
    WallTime end;
};

inline Busiest busier(const Busiest& first, const Busiest& second) {
    return second.bits_per_second > first.bits_per_second ? second : first;
}

// What a window that was merged from others keeps of them.
struct Merging {
    uint64_t windows = 0;
    Duration observed{};  // their lengths, without the gaps between them
    ByDirection<Busiest> busiest;
};

// One tracked flow's traffic in this window. Summed over any set of flows, the counts are a lower
// bound on the set's traffic and the weighted figures an unbiased estimate of it.
struct FlowDelta {
    FlowKey key;
    uint16_t source = 0;  // index into Window::sources
    uint64_t packets = 0;
    uint64_t bytes = 0;
    double weighted_packets = 0;
    double weighted_bytes = 0;
    float packets_variance = 0;
    float bytes_variance = 0;
};

// The state of the flow table and its admission rules when the window closed.
struct Sampling {
    double packet_rate = 1;        // the coin, or the 1-in-N rate
    double flow_rate = 1;          // the flow hash
    uint32_t bloom_threshold = 0;  // 0 where the stages are not in use
    uint64_t table_flows = 0;
    uint64_t table_capacity = 0;
};

struct Window {
    std::string host;
    WallTime start;
    WallTime end;
    Method method = Method::adaptive;
    Grouping grouping;
    bool exact = true;  // every figure is
    uint64_t elephant_packets = 0;

    Totals totals;
    std::vector<SourceTotals> sources;
    Sampling sampling;

    std::vector<Elephant> elephants;  // largest first
    Amount unlisted;  // what any one flow that is not among them can have had in this window
    std::vector<FlowDelta> deltas;  // only where a sink asked for them
    std::vector<Transfer> finished;
    std::optional<Breakdown> breakdown;  // only where a sink asked for it
    std::optional<By> by;
    std::vector<Group> groups;       // with `by`, largest first
    std::optional<Traffic> matched;  // where the rows are only of what passed a filter
    ByDirection<Traffic> matched_parts;
    std::optional<Merging> merged;
    Estimate new_flows;

    // The flows that ended in this window, over their whole lives.
    Estimate flows;
    Distribution size_distribution;  // packets per flow, in powers of two from 1
    Distribution byte_distribution;  // bytes per flow, in powers of two
    Distribution size_counts;        // one bin per size, on request
    Split split;
    Fits fits;

    std::optional<SampledTraffic> sampled;  // for the methods random and periodic
    std::optional<Lifetimes> lifetimes;

    Duration length() const { return end - start; }
};

// Keeps the first `most` deltas. The traffic of the rest becomes keyless.
void keep_deltas(Window& window, size_t most);

// Sorts the elephants, largest first, and keeps `top` of them (0: all). The rest raise `unlisted`.
void keep_top(Window& window, size_t top, SortBy sort);

// A capture has no peers: it does not say which end is this host.
bool can_sum_by(By by, const Window& window);

// All that the rows are of, in each direction: the totals, or what passed the filter.
ByDirection<Traffic> traffic_by_direction(const Window& window);

// What is left of `whole` once the rows are taken out.
Traffic remainder_of(Traffic whole, std::span<const Traffic> rows);
// The traffic that no row holds: no group with `by`, and otherwise no elephant.
Traffic other_traffic(const Window& window);

// Whether the window's figures are all exact, judged by their intervals.
bool has_only_exact_figures(const Window& window);
// The same for what a table shows, which with `by` is no elephant.
bool shows_only_exact_figures(const Window& window);

}  // namespace tusk
