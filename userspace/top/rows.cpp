#include "top/rows.h"

#include <map>
#include <utility>
#include "filter/match.h"
#include "stats/merge/merge.h"

namespace tusk {
namespace {

constexpr size_t most_rows = 500;
constexpr Duration lingering = std::chrono::seconds(10);

using KnownServers = std::map<FlowKey, uint16_t>;

// The samples of flows hold the large ones, and say which end is the server.
KnownServers server_ports_in(std::span<const Window> windows) {
    KnownServers ports;
    for (const Window& window : windows) {
        if (window.breakdown) {
            for (const Share& row : (*window.breakdown)[Facet::flow].rows) {
                ports[row.subject.flow] = row.subject.server_port();
            }
        }
    }
    return ports;
}

// `by` or else `grouping` says what kind of group it is.
bool is_member(const Elephant& flow, const TwoWayRow::Identity& group, std::optional<By> by,
               const Grouping& grouping, const KnownServers& servers) {
    const FlowKey& key = flow.key;
    if (flow.place.interface != group.interface) {
        return false;
    }
    if (!by) {
        return two_way_key(key, flow.place.direction, grouping) == group.key;
    }
    switch (*by) {
    case By::peer:
        return (flow.place.direction == Direction::ingress ? key.src : key.dst).to_string() ==
               group.name;
    case By::service:
        if (const auto server = servers.find(key); server != servers.end()) {
            return service_name({.proto = key.proto, .dport = server->second}) == group.name;
        }
        return service_name({.proto = key.proto, .dport = std::min(key.sport, key.dport)}) ==
               group.name;
    case By::process:
        return flow.owner.process == group.name;
    default:
        return flow.owner.workload() == group.name;
    }
}

struct Listing {
    Window window;
    ByDirection<Traffic> whole;
    std::vector<TwoWayRow> rows;
};

Listing listing_of(std::span<const Window> windows, const Controls& controls) {
    Controls uncut = controls;
    uncut.top = 0;
    Window window = narrowed(windows, uncut);
    TwoWayCut cut{traffic_by_direction(window), controls.sort,
                  controls.top > 0 ? controls.top : most_rows};
    const TwoWayCut first_cut = controls.opened ? TwoWayCut() : cut;
    std::vector<TwoWayRow> rows = window.by
                                      ? two_way_rows(window.groups, first_cut)
                                      : two_way_rows(window.elephants, window.grouping, first_cut);
    if (const auto& opened = controls.opened) {
        const auto group = std::ranges::find(rows, *opened, &TwoWayRow::identity);
        cut.whole = group == rows.end() ? ByDirection<Traffic>() : group->traffic;
        const Grouping grouping = window.grouping;
        uncut.by.reset();
        uncut.grouping.reset();
        window = narrowed(windows, uncut);
        const KnownServers servers =
            controls.by == By::service ? server_ports_in(windows) : KnownServers();
        std::erase_if(window.elephants, [&](const Elephant& flow) {
            return !is_member(flow, *opened, controls.by, grouping, servers);
        });
        rows = two_way_rows(window.elephants, window.grouping, cut);
    }
    return {std::move(window), cut.whole, std::move(rows)};
}

}  // namespace

Window narrowed(std::span<const Window> windows, const Controls& controls) {
    const Window& newest = windows.back();
    const Grouping wanted = controls.grouping.value_or(newest.grouping);
    MergeOptions options{newest.grouping.refines(wanted) ? wanted : newest.grouping, std::nullopt,
                         controls.top, controls.sort, controls.by};
    if (!controls.filter.empty()) {
        options.filter = filter_of(controls.filter);
    } else if (options.grouping == newest.grouping && !options.by && windows.size() == 1) {
        Window cut = newest;
        cut.by.reset();
        cut.groups.clear();
        keep_top(cut, controls.top, controls.sort);
        return cut;
    }
    WindowMerger merger(options);
    for (const Window& window : windows) {
        merger.add(window);
    }
    return merger.result().window;
}

Estimate rate_in(const Window& window, const Traffic& traffic, SortBy sort) {
    const double seconds = to_seconds(window.length());
    const Estimate amount = sort == SortBy::bytes ? traffic.bytes.scaled(8) : traffic.packets;
    return amount.scaled(seconds > 0 ? 1 / seconds : 0);
}

std::vector<TopRow> TopRows::page(size_t selected, size_t most) const {
    const auto slice = [&](size_t count) {
        count = std::min(count, rows.size());
        return std::span(rows).subspan(std::max(selected + 1, count) - count, count);
    };
    const auto is_present = [](const TopRow& row) { return row.gone == Duration::zero(); };
    const auto present = static_cast<size_t>(std::ranges::count_if(rows, is_present));
    // Once the selection is at the end of those, the real rest is in view.
    const bool is_cut = most > 1 && present > most && selected + 1 < present;
    const std::span<const TopRow> shown = slice(is_cut ? most - 1 : most);
    std::vector<TopRow> lines(shown.begin(), shown.end());
    if (is_cut) {
        TopRow rest{rest_of(whole, shown), std::vector<double>(rows.front().trend.size())};
        for (const TopRow& row : rows) {
            if (&row < shown.data() || &row > &shown.back()) {
                std::ranges::transform(rest.trend, row.trend, rest.trend.begin(), std::plus());
            }
        }
        lines.push_back(std::move(rest));
    }
    return lines;
}

void History::add(Window window) {
    windows_.push_back(std::move(window));
    if (windows_.size() > windows_kept) {
        windows_.erase(windows_.begin());
        if (!rows_of_windows_.empty()) {
            rows_of_windows_.pop_front();
        }
    }
    list_.reset();
}

const TopRows& History::rows(const Controls& controls) {
    if (std::exchange(question_, controls.question()) != controls.question()) {
        rows_of_windows_.clear();
        list_.reset();
    }
    if (list_ && list_->first == controls.span) {
        return list_->second;
    }
    while (rows_of_windows_.size() < windows_.size()) {
        rows_of_windows_.push_back(
            listing_of(windows().subspan(rows_of_windows_.size(), 1), controls).rows);
    }
    auto [window, whole, rows] =
        listing_of(windows().last(std::min(controls.span, windows_.size())), controls);
    TopRows& list = list_.emplace(controls.span, TopRows{std::move(window), whole}).second;
    for (TwoWayRow& row : rows) {
        list.rows.push_back({std::move(row), std::vector<double>(windows_.size())});
    }
    add_past(list, controls);
    return list;
}

void History::add_past(TopRows& list, const Controls& controls) const {
    std::map<TwoWayRow::Identity, size_t> positions;
    for (const TopRow& row : list.rows) {
        positions.emplace(row.identity, positions.size());
    }
    const auto rest = positions.find({.is_rest = true});
    for (size_t age = windows_.size(); age-- > 0;) {
        const Duration gone = windows_.back().end - windows_[age].end;
        const bool lingers = controls.top == 0 && gone > Duration::zero() && gone <= lingering;
        for (const TwoWayRow& row : rows_of_windows_[age]) {
            auto shown = positions.find(row.identity);
            if (shown == positions.end() && lingers && !row.identity.is_rest &&
                list.rows.size() < most_rows) {
                shown = positions.emplace(row.identity, list.rows.size()).first;
                list.rows.push_back({row, std::vector<double>(windows_.size()), gone});
            }
            shown = shown == positions.end() ? rest : shown;
            if (shown != positions.end()) {
                list.rows[shown->second].trend[age] +=
                    rate_in(windows_[age], row.both(), controls.sort).est;
            }
        }
    }
}

}  // namespace tusk
