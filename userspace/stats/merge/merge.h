// Many windows as one, with intervals that also allow for the flows that each window left out.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <span>

#include "model/window.h"
#include "stats/merge/flow_sums.h"
#include "stats/merge/shape_sums.h"

namespace tusk {

struct FlowFilter {
    std::function<bool(const FlowKey&)> accepts;
    std::function<bool(const Grouping&)> applies_to;  // whether such keys hold all that it tests
};

struct MergeOptions {
    Grouping grouping;
    std::optional<FlowFilter> filter;
    size_t top = 0;  // 0: all, in as much memory as they take
    SortBy sort = SortBy::bytes;

    // Whether the keys of a window can answer. If not, all its traffic counts as unlisted.
    bool can_use(const Grouping& keys) const {
        return keys.refines(grouping) && (!filter || filter->applies_to(keys));
    }
};

struct Merged {
    // The filter selects only among the elephants: every other figure is of all the traffic.
    Window window;
    uint64_t windows = 0;
    uint64_t too_coarse = 0;  // of them, those whose keys could not answer
    Duration observed{};      // the windows' lengths, without the gaps between them
    Estimate matched_packets;
    Estimate matched_bytes;
};

// Takes windows one at a time, oldest first. It ignores their deltas.
class WindowMerger {
public:
    explicit WindowMerger(MergeOptions options);

    void add(const Window& window);
    // The listed bytes that have passed the filter so far.
    double matched_bytes() const { return merged_.matched_bytes.est; }
    Merged result() const;

private:
    struct Link {
        SourceTotals totals;
        Amount rest;    // in the window being added: the traffic of all its unlisted flows
        Amount unseen;  // and the most of it that can belong to one key of the result
    };

    void add_heading(const Window& window);
    void add_sources(const Window& window);
    void add_elephants(const Window& window);
    void bound_unlisted(const Window& window, bool same_keys);
    uint32_t link_at(const Place& place);

    MergeOptions options_;
    Merged merged_;
    std::set<std::string> hosts_;
    std::map<Place, uint32_t> link_ids_;
    std::vector<Link> links_;
    std::vector<FlowSums::Part> parts_;  // of the window being added
    FlowSums flows_;
    ShapeSums shape_;
};

// Windows of one run, oldest first, with all their elephants and deltas. Follow it with keep_top
// to bound the list.
Window merge_windows(std::span<const Window> windows);

}  // namespace tusk
