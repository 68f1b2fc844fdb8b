#include "top/rows.h"

#include <map>

#include "filter/match.h"
#include "format/window_words.h"
#include "stats/merge/merge.h"

namespace tusk {

namespace {

constexpr size_t rows_for_trends = 200;

std::vector<TopRow> rows_of(const Window& window) {
    std::vector<TopRow> rows;
    for (size_t i = 0; !window.by && i < window.elephants.size(); ++i) {
        rows.push_back({window.elephants[i]});
    }
    size_t groups = 0;
    for (const Group& group : groups_and_rest(window)) {
        rows.push_back({{.place = group.place, .packets = group.packets, .bytes = group.bytes},
                        group_text(group),
                        ++groups > window.groups.size()});
    }
    return rows;
}

}  // namespace

Window narrowed(const Window& window, const Controls& controls) {
    const Grouping wanted = controls.grouping.value_or(window.grouping);
    MergeOptions options{window.grouping.refines(wanted) ? wanted : window.grouping, std::nullopt,
                         controls.top, controls.sort, controls.by};
    if (!controls.filter.empty()) {
        options.filter = filter_of(controls.filter);
    } else if (options.grouping == window.grouping && !options.by) {
        Window cut = window;
        cut.by.reset();
        cut.groups.clear();
        keep_top(cut, controls.top, controls.sort);
        return cut;
    }
    WindowMerger merger(options);
    merger.add(window);
    return merger.result().window;
}

double rate_in(const Window& window, double packets, double bytes, SortBy sort) {
    const double seconds = to_seconds(window.length());
    return seconds > 0 ? (sort == SortBy::bytes ? 8 * bytes : packets) / seconds : 0;
}

TopRows select_rows(const History& history, const Controls& controls) {
    const Window newest = narrowed(history.back(), controls);
    TopRows result{newest.grouping, rows_of(newest)};
    std::map<std::tuple<Place, FlowKey, std::string>, TopRow*> by_identity;
    for (TopRow& row : result.rows) {
        row.trend.resize(history.size());
        by_identity[{row.flow.place, row.flow.key, row.name}] = &row;
    }
    Controls deeper = controls;
    deeper.top = controls.top == 0 ? 0 : std::max(controls.top, rows_for_trends);
    for (size_t age = 0; age < history.size(); ++age) {
        const Window past = narrowed(history[age], deeper);
        Amount rest;
        for (const TopRow& row : rows_of(past)) {
            const Amount traffic{row.flow.packets.est, row.flow.bytes.est};
            const auto shown = by_identity.find({row.flow.place, row.flow.key, row.name});
            if (shown == by_identity.end() || row.is_rest) {
                rest += traffic;
            } else {
                shown->second->trend[age] =
                    rate_in(past, traffic.packets, traffic.bytes, controls.sort);
            }
        }
        if (!result.rows.empty() && result.rows.back().is_rest) {
            result.rows.back().trend[age] = rate_in(past, rest.packets, rest.bytes, controls.sort);
        }
    }
    return result;
}

}  // namespace tusk
