// Many windows as one, with intervals that also allow for the flows that each window left out.
#pragma once

#include <map>
#include <set>
#include <span>

#include "model/window.h"
#include "stats/merge/flow_sums.h"
#include "stats/merge/shape_sums.h"
#include "stats/shares/group_sums.h"

namespace tusk {

struct MergeOptions {
    Grouping grouping;
    std::optional<FlowFilter> filter;
    size_t top = 0;  // 0: all, in as much memory as they take
    SortBy sort = SortBy::bytes;
    std::optional<By> by;
    std::vector<By> also_by;  // for Merged::groups

    // The tables of a breakdown that merging will look at, beyond complete lists of flows.
    FacetSet facets() const;
    // Whether the keys of a window can answer. If not, all its traffic counts as unlisted.
    bool can_use(const Grouping& keys) const {
        return keys.refines(grouping) && (!filter || filter->applies_to(keys));
    }
};

struct Merged {
    // The filter selects only among the elephants and groups. Other figures are of all traffic.
    Window window;
    Merging parts;
    std::map<By, std::vector<Group>> groups;  // by `by` and `also_by`
    uint64_t too_coarse = 0;                  // windows whose keys could not answer
    uint64_t ungrouped = 0;                   // windows that could not be summed by `by`
    uint64_t only_listed = 0;                 // windows that were stored without their small flows
    bool were_exact = true;                   // all the windows, whatever the merged figures are
};

// Takes windows one at a time, oldest first. It ignores their deltas.
class WindowMerger {
public:
    explicit WindowMerger(MergeOptions options);

    void add(const Window& window);
    // Of the latest window. `stacked` is one of the ways in which it was summed.
    TrafficPoint latest_point(std::optional<By> stacked = std::nullopt);
    // For each source of the latest window, its index in the result.
    std::span<const uint16_t> latest_links() const { return latest_links_; }
    Merged result() const;

private:
    struct Link {
        SourceTotals totals;
        Amount rest;             // in the window being added: the traffic of all its unlisted flows
        Amount unseen;           // and the most of it that can belong to one key of the result
        Traffic listed_matches;  // in windows without a breakdown
    };

    void add_heading(const Window& window);
    void add_sources(const Window& window);
    void add_elephants(const Window& window);
    void list_parts(const Window& window);
    void add_keys(const Window& window, const Breakdown& breakdown);
    void add_flows(const Window& window);
    void add_small_flows(const ShareTable& flows);
    void add_groups(const Window& window, By by, GroupSums& groups);
    void add_point(const Window& window);
    void fill_matched(Window& window) const;
    void bound_unlisted(const Window& window, bool same_keys);
    uint16_t link_at(const Place& place);
    FlowSums with_summed_keys(const Window& merged) const;

    MergeOptions options_;
    Merged merged_;
    std::set<std::string> hosts_;
    std::map<Place, uint16_t> link_ids_;
    std::vector<Link> links_;
    std::vector<FlowSums::Part> parts_;  // of the window being added
    std::vector<uint16_t> latest_links_;
    FlowSums flows_;
    // Under a coarse key, windows with a breakdown go here instead. Their listed flows only lend
    // the groups names.
    GroupSums keys_;
    FlowSums key_names_;
    bool has_summed_keys_ = false;
    std::map<By, GroupSums> groups_;
    GroupSums matches_;
    TrafficPoint point_;  // these two of the latest window
    Duration usual_length_{};
    ShapeSums shape_;
};

}  // namespace tusk
