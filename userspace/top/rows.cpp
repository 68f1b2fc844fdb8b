#include "top/rows.h"

#include <map>

#include "filter/match.h"
#include "stats/merge/merge.h"

namespace tusk {

Window narrowed(Window window, const Controls& controls) {
    const FlowFilter filter{
        [&](const FlowKey& key) { return filter_accepts(controls.filter, key); },
        [&](const Grouping& keys) { return filter_applies_to(controls.filter, keys); }};
    const Grouping wanted = controls.grouping.value_or(window.grouping);
    if (wanted != window.grouping && window.grouping.refines(wanted)) {
        // The merger's intervals allow for a group's flows that were too small to list.
        WindowMerger merger({wanted, filter, controls.top, controls.sort});
        merger.add(window);
        return merger.result().window;
    }
    const bool applies = filter.applies_to(window.grouping);
    std::erase_if(window.elephants,
                  [&](const Elephant& flow) { return !applies || !filter.accepts(flow.key); });
    keep_top(window, controls.top, controls.sort);
    return window;
}

double rate_in(const Window& window, double packets, double bytes, SortBy sort) {
    const double seconds = to_seconds(window.length());
    return seconds > 0 ? (sort == SortBy::bytes ? 8 * bytes : packets) / seconds : 0;
}

TopRows select_rows(const History& history, const Controls& controls) {
    Window newest = narrowed(history.back(), controls);
    TopRows result{.grouping = newest.grouping};
    std::map<std::pair<Place, FlowKey>, size_t> positions;
    for (Elephant& flow : newest.elephants) {
        positions[{flow.place, flow.key}] = result.rows.size();
        result.rows.push_back({std::move(flow), std::vector<double>(history.size())});
    }
    for (size_t age = 0; age < history.size(); ++age) {
        for (const Elephant& flow : history[age].elephants) {
            const auto row = positions.find({flow.place, result.grouping.apply(flow.key)});
            if (row != positions.end() && filter_accepts(controls.filter, flow.key)) {
                result.rows[row->second].trend[age] +=
                    rate_in(history[age], flow.packets.est, flow.bytes.est, controls.sort);
            }
        }
    }
    return result;
}

}  // namespace tusk
