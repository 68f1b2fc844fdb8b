#include "stats/merge/merge.h"

#include <limits>
#include <unordered_map>
#include <utility>

#include "base/text.h"
#include "stats/shape/fits.h"

namespace tusk {
namespace {

// Far more than a report lists, so that what is forgotten is small beside what is shown.
size_t flows_to_remember(size_t top) {
    constexpr size_t least = 1 << 15;
    constexpr size_t unbounded = std::numeric_limits<size_t>::max();
    return top == 0 || top > unbounded / 16 ? unbounded : std::max(least, 16 * top);
}

Amount amount_of(const SourceTotals& totals) {
    return {static_cast<double>(totals.packets), static_cast<double>(totals.bytes)};
}

void cap_at(Estimate& figure, double total) {
    figure.hi = std::max(figure.est, std::min(figure.hi, total));
}

// The hardest that the meter had to sample.
Sampling sparser(const Sampling& a, const Sampling& b) {
    return {std::min(a.packet_rate, b.packet_rate), std::min(a.flow_rate, b.flow_rate),
            std::max(a.bloom_threshold, b.bloom_threshold), std::max(a.table_flows, b.table_flows),
            std::max(a.table_capacity, b.table_capacity)};
}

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

WindowMerger::WindowMerger(MergeOptions options)
    : options_(std::move(options)), flows_(flows_to_remember(options_.top), options_.sort) {
    merged_.window.grouping = options_.grouping;
}

void WindowMerger::add(const Window& window) {
    add_heading(window);
    add_sources(window);
    add_elephants(window);
    shape_.add(window);
}

void WindowMerger::add_heading(const Window& window) {
    Window& sum = merged_.window;
    const bool first = merged_.windows++ == 0;
    merged_.observed += window.length();
    hosts_.insert(window.host);
    sum.start = first ? window.start : std::min(sum.start, window.start);
    sum.end = first ? window.end : std::max(sum.end, window.end);
    sum.method = window.method;
    sum.exact = sum.exact && window.exact;
    sum.elephant_packets = window.elephant_packets;
    sum.totals += window.totals;
    sum.sampling = first ? window.sampling : sparser(sum.sampling, window.sampling);
    sum.fits = window.fits;
    // What was recovered from one window's sample says nothing of a longer stretch.
    sum.sampled = first ? window.sampled : std::nullopt;
    if (window.lifetimes) {
        sum.lifetimes = window.lifetimes;  // each covers all since its agent started
    }
}

uint32_t WindowMerger::link_at(const Place& place) {
    const auto [found, is_new] = link_ids_.try_emplace(place, static_cast<uint32_t>(links_.size()));
    if (is_new) {
        links_.push_back({.totals = {.source = {.place = place}}});
    }
    return found->second;
}

void WindowMerger::add_sources(const Window& window) {
    const auto add_source = [this](const SourceTotals& source) {
        Link& link = links_[link_at(source.source.place)];
        link.totals += source;
        link.rest += amount_of(source);
    };
    for (const SourceTotals& source : window.sources) {
        add_source(source);
    }
    if (window.sources.empty()) {
        add_source({.packets = window.totals.packets, .bytes = window.totals.bytes});
    }
}

// A key that a window does not list had between nothing and that window's `unlisted`. A group can
// hold any number of unlisted flows, so for it the bound is all that the listed ones leave over.
void WindowMerger::bound_unlisted(const Window& window, bool same_keys) {
    const Amount unlisted = window.unlisted.rounded_up();
    for (uint32_t id = 0; id < links_.size(); ++id) {
        Link& link = links_[id];
        const Amount rest = std::exchange(link.rest, {}).rounded_up();
        link.unseen = same_keys ? smaller(rest, unlisted) : rest;
        flows_.add_unseen(id, link.unseen);
        merged_.matched_packets.hi += rest.packets;
        merged_.matched_bytes.hi += rest.bytes;
    }
}

void WindowMerger::add_elephants(const Window& window) {
    if (!options_.can_use(window.grouping)) {
        ++merged_.too_coarse;
        bound_unlisted(window, false);
        return;
    }
    const bool same_keys = window.grouping == options_.grouping;
    parts_.clear();
    for (const Elephant& flow : window.elephants) {
        const uint32_t link = link_at(flow.place);
        links_[link].rest -= {flow.packets.lo, flow.bytes.lo};
        if (!options_.filter || options_.filter->accepts(flow.key)) {
            parts_.push_back(
                {link, same_keys ? flow.key : options_.grouping.apply(flow.key), &flow});
            merged_.matched_packets = sum_of_bounds(merged_.matched_packets, flow.packets);
            merged_.matched_bytes = sum_of_bounds(merged_.matched_bytes, flow.bytes);
        }
    }
    bound_unlisted(window, same_keys);
    if (same_keys) {
        for (FlowSums::Part& part : parts_) {
            part.rules_out = links_[part.link].unseen;
        }
    }
    flows_.add(parts_);
}

Merged WindowMerger::result() const {
    Merged merged = merged_;
    Window& window = merged.window;
    window.host = joined({hosts_.begin(), hosts_.end()}, ",");
    for (const Link& link : links_) {
        window.sources.push_back(link.totals);
    }
    flows_.fill(window, options_.top);
    for (Elephant& flow : window.elephants) {
        const Amount link = amount_of(links_[link_ids_.at(flow.place)].totals);
        cap_at(flow.packets, link.packets);
        cap_at(flow.bytes, link.bytes);
    }
    keep_top(window, options_.top, options_.sort);
    cap_at(merged.matched_packets, static_cast<double>(window.totals.packets));
    cap_at(merged.matched_bytes, static_cast<double>(window.totals.bytes));
    shape_.fill(window);
    if (merged.windows > 1) {
        window.fits = fit_models(window.size_distribution, window.elephant_packets);
    }
    window.exact = window.exact && has_only_exact_figures(window) &&
                   (!options_.filter || merged.matched_bytes.is_exact());
    return merged;
}

Window merge_windows(std::span<const Window> windows) {
    WindowMerger merger({.grouping = windows.empty() ? Grouping() : windows.front().grouping});
    for (const Window& window : windows) {
        merger.add(window);
    }
    Window merged = merger.result().window;
    merged.deltas = merge_deltas(windows, merged.sources);
    return merged;
}

}  // namespace tusk
