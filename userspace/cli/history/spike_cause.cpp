#include "cli/history/spike_cause.h"

#include <algorithm>
#include "base/text.h"
#include "format/flow_text.h"
#include "format/window_words.h"

namespace tusk {
namespace {

constexpr size_t candidates = 50;  // of both directions
constexpr double telling_share = 1.0 / 3;

// A live window's start is worked out from its end, so the window before may end just after it.
Period without_overlap(const Busiest& window) {
    constexpr Duration longest_overlap = std::chrono::milliseconds(500);
    return {window.start + std::min((window.end - window.start) / 2, longest_overlap), window.end};
}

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
    store.for_each_ending_in(without_overlap(spike.window), options.facets(),
                             [&](const Window& window) { merger.add(window); });
    const Merged merged = merger.result();
    const Window& window = merged.window;
    const double all = traffic_by_direction(window)[spike.direction].bytes.est;
    const auto is_there = [&](const auto& row) { return row.place.direction == spike.direction; };
    const auto share_of = [all](const auto& row) { return std::min(1.0, row.bytes.est / all); };

    std::vector<Spike> causes;
    if (const auto flow = std::ranges::find_if(window.elephants, is_there);
        flow != window.elephants.end() && !options.by) {
        const std::string line = flow_text(flow->key, window.grouping, flow->names).line();
        const std::string process = joined({flow->owner.process, flow->owner.workload()}, " in ");
        causes.push_back(
            {spike.window, spike.direction, line + (process.empty() ? "" : " (" + process + ")"),
             window.grouping.is_flow() ? short_name_of(*flow) : line, share_of(*flow)});
    }
    for (const By by : options.by ? std::vector{*options.by} : options.also_by) {
        const std::vector<Group>& groups = merged.groups.at(by);
        if (const auto group = std::ranges::find_if(groups, is_there); group != groups.end()) {
            causes.push_back({spike.window, spike.direction,
                              std::string(name_of(by)) + " " + group_text(*group),
                              group_text(*group), share_of(*group)});
        }
    }
    if (!causes.empty()) {
        spike = *std::find_if(causes.begin(), causes.end() - 1,
                              [](const Spike& cause) { return cause.share >= telling_share; });
    }
}

}  // namespace tusk
