#include "stats/merge/summary.h"

#include <unordered_map>

namespace tusk {
namespace {

void add_delta(FlowDelta& sum, const FlowDelta& delta) {
    sum.packets += delta.packets;
    sum.bytes += delta.bytes;
    sum.weighted_packets += delta.weighted_packets;
    sum.weighted_bytes += delta.weighted_bytes;
    sum.packets_variance += delta.packets_variance;
    sum.bytes_variance += delta.bytes_variance;
}

std::vector<FlowDelta> merge_deltas(std::span<const Window> windows,
                                    const std::vector<SourceTotals>& sources) {
    std::map<Place, uint16_t> source_at;
    for (size_t i = 0; i < sources.size(); ++i) {
        source_at[sources[i].source.place] = static_cast<uint16_t>(i);
    }
    std::vector<FlowDelta> sums;
    std::map<uint16_t, std::unordered_map<FlowKey, size_t, FlowKeyHash>> positions;
    for (const Window& window : windows) {
        for (const FlowDelta& delta : window.deltas) {
            const uint16_t source = source_at[window.sources.at(delta.source).source.place];
            const auto [position, is_new] = positions[source].try_emplace(delta.key, sums.size());
            if (is_new) {
                sums.push_back({.key = delta.key, .source = source});
            }
            add_delta(sums[position->second], delta);
        }
    }
    return sums;
}

}  // namespace

Summariser::Summariser(const Grouping& grouping, size_t top, SortBy sort, uint64_t seed)
    : merger_({.grouping = grouping, .top = top, .sort = sort}), breakdowns_(seed) {}

void Summariser::add(const Window& window) {
    merger_.add(window);
    breakdowns_.add(window, merger_.latest_links());
    const WallTime start = start_.emplace(start_.value_or(window.start));
    std::ranges::copy_if(window.finished, std::back_inserter(finished_),
                         [start](const Transfer& transfer) { return transfer.began < start; });
}

Window Summariser::take(const RowBudget& budget) {
    Merged merged = merger_.result();
    Window& window = merged.window;
    window.exact = merged.were_exact;
    window.merged = merged.parts;
    window.finished = std::move(finished_);
    Breakdown& breakdown = window.breakdown.emplace(breakdowns_.take(budget));
    breakdown.blind.resize(window.sources.size());
    for (ShareTable& table : breakdown.tables) {
        table.absent.resize(window.sources.size());
    }
    return std::move(window);
}

Window merge_windows(std::span<const Window> windows, SortBy sort) {
    constexpr RowBudget budget{.flows = 4096, .groups = 4096};
    Summariser summariser(windows.empty() ? Grouping() : windows.front().grouping, 0, sort, 1);
    size_t groups = 0;
    for (const Window& window : windows) {
        summariser.add(window);
        groups = std::max(groups, window.groups.size());
    }
    Window merged = summariser.take(budget);
    if (std::ranges::none_of(windows,
                             [](const Window& window) { return window.breakdown.has_value(); })) {
        merged.breakdown.reset();
    } else if (const std::optional<By> by = windows.front().by) {
        merged.by = by;
        merged.groups = groups_of(merged, *by, groups, sort);
    }
    merged.exact = merged.exact && has_only_exact_figures(merged);
    merged.deltas = merge_deltas(windows, merged.sources);
    return merged;
}

}  // namespace tusk
