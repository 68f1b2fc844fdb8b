#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.h"
#include "bpf/filter_program.h"
#include "model/breakdown.h"

namespace tusk {

// All but the share are per second. The share is of the bytes that passed the same place. The peak
// is in bits, over a burst_step.
enum class Metric : uint8_t { bits, packets, share, new_flows, peak };
template <>
inline constexpr std::array enum_names<Metric> = {"bits", "packets", "share", "new-flows", "peak"};

inline bool is_in_bits(Metric metric) {
    return metric == Metric::bits || metric == Metric::peak;
}

// [NAME:] METRIC > LEVEL [per KEY] [for TIME] [clear LEVEL] [where FILTER]
struct AlertRule {
    std::string name;  // the rule as typed, unless it was given one
    Metric metric = Metric::bits;
    double threshold = 0;
    double clear = 0;  // an alert ends at or below this
    Duration hold{};   // how long the threshold, or the clear level, must have been crossed
    std::optional<Grouping> grouping;  // none: all of a place's traffic is one key
    std::optional<By> by;              // in place of a grouping
    std::vector<tusk_filter_test> filter;

    // Throws UsageError.
    static AlertRule parse(std::string_view text);

    bool selects() const { return by || grouping || !filter.empty(); }
    bool needs_deltas() const { return selects() && !by; }
    // Throws UsageError if flows that were counted by this key have lost what the rule looks at.
    void require_visible_under(const Grouping& counted) const;
};

}  // namespace tusk
