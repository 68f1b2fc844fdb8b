#include "annotate/census.h"

#include <algorithm>
#include <utility>
#include "stats/shares/group_sums.h"

namespace tusk {
namespace {

// Rows of one table while a window is open. An exact window needs all of its groups.
constexpr size_t exact_capacity = 1 << 18;
constexpr size_t sampled_capacity = 1 << 14;
constexpr size_t most_waiting = 1 << 13;

// A minute then has 6,144 sampled flows, or 4,096 as one window. A group with half of the bytes has
// a standard error of at most 1 / sqrt(n): 1.3% or 1.6%.
RowBudget budget_for(Duration length) {
    const auto periods =
        static_cast<size_t>(std::clamp<int64_t>(length / std::chrono::seconds(5), 1, 8));
    return {.flows = 512 * periods, .groups = 2048 * periods};
}

}  // namespace

Census::Census(const Options& options, OwnerSource* owners)
    : options_(options), owners_(owners), random_(options.seed + 3), regulars_(random_()) {
    for (const Facet facet : all_facets) {
        sums_.emplace_back(sampled_capacity, facet != Facet::flow, random_());
    }
    set_capacities(exact_capacity);
}

void Census::set_capacities(size_t groups) {
    for (const Facet facet : all_facets) {
        sums_[static_cast<size_t>(facet)].set_capacity(facet == Facet::flow ? sampled_capacity
                                                                            : groups);
    }
}

void Census::add(const Place& place, const FlowDelta& delta, const TimeSpan& when) {
    sources_.resize(std::max<size_t>(sources_.size(), delta.source + 1));
    if (sources_[delta.source].place != place) {
        sources_[delta.source].place = place;
    }
    const OwnerNames owner =
        owners_ != nullptr ? owners_->names_of(place, delta, when) : OwnerNames();
    if (!owner.may_change) {
        return count(delta, owner);
    }
    // The largest wait, and the smallest is settled with what is known now.
    const auto is_larger = [](const Waiting& a, const Waiting& b) {
        return a.delta.weighted_bytes > b.delta.weighted_bytes;
    };
    waiting_.push_back({delta, when});
    std::push_heap(waiting_.begin(), waiting_.end(), is_larger);
    if (waiting_.size() > most_waiting) {
        std::pop_heap(waiting_.begin(), waiting_.end(), is_larger);
        settle(waiting_.back());
        waiting_.pop_back();
    }
}

void Census::settle(const Waiting& flow) {
    count(flow.delta, owners_->names_of(sources_[flow.delta.source].place, flow.delta, flow.when));
}

void Census::count(const FlowDelta& delta, const OwnerNames& owner) {
    const auto weigh = [](uint64_t counted, double weighted, float variance) {
        return Weighted{static_cast<double>(counted), weighted - static_cast<double>(counted),
                        variance};
    };
    const Weighted packets = weigh(delta.packets, delta.weighted_packets, delta.packets_variance);
    const Weighted bytes = weigh(delta.bytes, delta.weighted_bytes, delta.bytes_variance);
    Source& source = sources_[delta.source];
    source.counted += {packets.counted, bytes.counted};
    if (bytes.extra > 0 && !std::exchange(source.is_sampled, true)) {
        set_capacities(sampled_capacity);
    }
    const Subject flow{delta.key, delta.source, servers_.is_from_server(delta.key),
                       names_.number_of(owner.process), names_.number_of(owner.workload)};
    for (const Facet facet : all_facets) {
        sums_[static_cast<size_t>(facet)].add(subject_in(facet, flow), packets, bytes);
    }
}

Breakdown Census::take_breakdown(const Window& window) {
    constexpr uint16_t gone = UINT16_MAX;
    sources_.resize(
        std::max<size_t>(sources_.size(), source_ids_.empty() ? 0 : source_ids_.back() + 1));
    std::vector<uint16_t> indices(sources_.size(), gone);
    Breakdown breakdown{.names = std::exchange(names_, {}).names()};
    for (size_t index = 0; index < source_ids_.size(); ++index) {
        const SourceId id = source_ids_[index];
        const Amount uncounted = window.sources[index].amount() - sources_[id].counted;
        indices[id] = static_cast<uint16_t>(index);
        breakdown.blind.push_back(sources_[id].is_sampled ? Amount() : uncounted);
        for (ShareSums& sums : sums_) {
            sums.add_absent(id, uncounted);
        }
    }
    for (size_t facet = 0; facet < sums_.size(); ++facet) {
        ShareTable by_id = sums_[facet].take(sources_.size());
        ShareTable& table = breakdown.tables.at(facet);
        table.rows = std::move(by_id.rows);
        for (Share& row : table.rows) {
            row.subject.source = indices[row.subject.source];
        }
        std::erase_if(table.rows, [](const Share& row) { return row.subject.source == gone; });
        for (const SourceId id : source_ids_) {
            table.absent.push_back(by_id.absent[id]);
        }
    }
    sources_.clear();
    set_capacities(exact_capacity);
    return breakdown;
}

void Census::annotate(Window& window) {
    for (const Waiting& flow : std::exchange(waiting_, {})) {
        settle(flow);
    }
    Breakdown& breakdown = window.breakdown.emplace(take_breakdown(window));
    if (options_.by) {
        window.by = options_.by;
        window.groups = groups_of(window, *options_.by, options_.top, options_.sort);
        window.exact = window.exact && has_only_exact_figures(window);
    }
    const RowBudget budget = budget_for(window.length());
    regulars_.add(breakdown, window.length(), budget.groups);
    thin(breakdown, budget, random_,
         [this](const Subject& subject) { return regulars_.includes(subject); });
}

}  // namespace tusk
