#include "cli/history/spike_cause.h"

#include <algorithm>
#include "base/text.h"
#include "format/flow_text.h"
#include "format/window_words.h"

namespace tusk {
namespace {

constexpr size_t candidates = 50;  // of both directions
constexpr double most_of_it = 0.5;

// Its far end, and its process.
std::string short_name_of(const Elephant& flow) {
    const bool is_outbound = flow.place.direction == Direction::egress;
    const std::string& host = is_outbound ? flow.names.dst_host : flow.names.src_host;
    const std::string peer =
        host.empty() ? (is_outbound ? flow.key.dst : flow.key.src).to_string() : host;
    return joined({peer, flow.owner.process}, " ");
}

}  // namespace

void find_cause(Spike& spike, StoreReader& store, MergeOptions options) {
    options.top = candidates;
    options.sort = SortBy::bytes;
    options.also_by = {By::peer, By::service};
    WindowMerger merger(options);
    store.for_each_ending_in({spike.window.start, spike.window.end}, options.facets(),
                             [&](const Window& window) { merger.add(window); });
    const Merged merged = merger.result();
    const Window& window = merged.window;
    const double all = traffic_by_direction(window)[spike.direction].bytes.est;
    const auto is_there = [&](const auto& row) { return row.place.direction == spike.direction; };
    const auto share_of = [all](const auto& row) { return std::min(1.0, row.bytes.est / all); };

    if (const auto flow = std::ranges::find_if(window.elephants, is_there);
        flow != window.elephants.end() && !options.by) {
        const std::string line = flow_text(flow->key, window.grouping, flow->names).line();
        const std::string process = joined({flow->owner.process, flow->owner.workload()}, " in ");
        spike.largest = line + (process.empty() ? "" : " (" + process + ")");
        spike.short_name = window.grouping.is_flow() ? short_name_of(*flow) : line;
        spike.share = share_of(*flow);
    }
    for (const By by : options.by ? std::vector{*options.by} : options.also_by) {
        const std::vector<Group>& groups = merged.groups.at(by);
        const auto group = std::ranges::find_if(groups, is_there);
        if (group != groups.end() && spike.share < most_of_it &&
            (spike.largest.empty() || share_of(*group) >= most_of_it)) {
            spike.short_name = group_text(*group);
            spike.largest = std::string(name_of(by)) + " " + spike.short_name;
            spike.share = share_of(*group);
        }
    }
}

}  // namespace tusk
