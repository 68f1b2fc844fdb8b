#include "stats/merge/merge.h"

#include <limits>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "stats/shape/fits.h"
#include "stats/shares/breakdown_sums.h"

namespace tusk {
namespace {

// Far more than a report lists, so that what is forgotten is small beside what is shown.
size_t flows_to_remember(size_t top) {
    constexpr size_t least = 1 << 15;
    constexpr size_t unbounded = std::numeric_limits<size_t>::max();
    return top == 0 || top > unbounded / 16 ? unbounded : std::max(least, 16 * top);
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

// A window's own length may be a sliver at the end of a run, in which one packet is a high rate.
Merging parts_of(const Window& window) {
    const double seconds = to_seconds(std::max<Duration>(window.length(), std::chrono::seconds(1)));
    return window.merged.value_or(
        Merging{1, window.length(), 8 * static_cast<double>(window.totals.bytes) / seconds});
}

void raise_to(Estimate& figure, double least) {
    figure = {std::max(figure.est, least), std::max(figure.lo, least), std::max(figure.hi, least)};
}

// The sample may have missed what a row is known to hold.
void raise_to_rows(Traffic& matched, const std::vector<Elephant>& rows) {
    Amount certain;
    for (const Elephant& row : rows) {
        certain += {row.packets.lo, row.bytes.lo};
    }
    raise_to(matched.packets, certain.packets);
    raise_to(matched.bytes, certain.bytes);
}

}  // namespace

FacetSet MergeOptions::facets() const {
    FacetSet wanted;
    wanted |= grouping.is_flow() ? FacetSet() : Question{{}, grouping, filter}.facets();
    wanted |= by ? Question{by, {}, filter}.facets() : FacetSet();
    return wanted | (filter ? Question{{}, {}, filter}.facets() : FacetSet());
}

WindowMerger::WindowMerger(MergeOptions options)
    : options_(std::move(options)),
      flows_(flows_to_remember(options_.top), options_.sort),
      keys_({{}, options_.grouping, options_.filter}, options_.top),
      key_names_(flows_to_remember(options_.top), options_.sort),
      matches_({{}, {}, options_.filter}, 0) {
    merged_.window.grouping = options_.grouping;
    merged_.window.by = options_.by;
    if (options_.by) {
        groups_.emplace(Question{options_.by, {}, options_.filter}, options_.top);
    }
}

void WindowMerger::add(const Window& window) {
    add_heading(window);
    add_sources(window);
    add_elephants(window);
    if (groups_) {
        add_groups(window, *groups_);
    }
    shape_.add(window);
}

void WindowMerger::add_heading(const Window& window) {
    Window& sum = merged_.window;
    const bool first = merged_.parts.windows == 0;
    const Merging parts = parts_of(window);
    merged_.parts = {
        merged_.parts.windows + parts.windows, merged_.parts.observed + parts.observed,
        std::max(merged_.parts.busiest_bits_per_second, parts.busiest_bits_per_second)};
    merged_.only_listed += window.breakdown ? 0 : parts.windows;
    hosts_.insert(window.host);
    sum.start = first ? window.start : std::min(sum.start, window.start);
    sum.end = first ? window.end : std::max(sum.end, window.end);
    sum.method = window.method;
    merged_.were_exact = merged_.were_exact && window.exact;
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

uint16_t WindowMerger::link_at(const Place& place) {
    if (links_.size() == UINT16_MAX && !link_ids_.contains(place)) {
        throw Error("these windows name more than 65,535 links; ask for a shorter period");
    }
    const auto [found, is_new] = link_ids_.try_emplace(place, static_cast<uint16_t>(links_.size()));
    if (is_new) {
        links_.push_back({.totals = {.source = {.place = place}}});
    }
    return found->second;
}

void WindowMerger::add_sources(const Window& window) {
    const auto add_source = [this](const SourceTotals& source) {
        Link& link = links_[latest_links_.emplace_back(link_at(source.source.place))];
        link.totals += source;
        link.rest += source.amount();
    };
    latest_links_.clear();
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
    for (const uint16_t id : latest_links_) {
        Link& link = links_[id];
        const Amount rest = std::exchange(link.rest, {}).rounded_up();
        link.unseen = same_keys ? smaller(rest, unlisted) : rest;
        flows_.add_unseen(id, link.unseen);
        if (!window.breakdown) {
            listed_matches_.packets.hi += rest.packets;
            listed_matches_.bytes.hi += rest.bytes;
        }
    }
}

void WindowMerger::list_parts(const Window& window) {
    const bool same_keys = window.grouping == options_.grouping;
    parts_.clear();
    for (const Elephant& flow : window.elephants) {
        const uint32_t link = link_at(flow.place);
        links_[link].rest -= {flow.packets.lo, flow.bytes.lo};
        if (options_.filter && !options_.filter->accepts(flow.key)) {
            continue;
        }
        parts_.push_back({link, same_keys ? flow.key : options_.grouping.apply(flow.key), &flow});
        if (!window.breakdown) {
            listed_matches_ = {sum_of_bounds(listed_matches_.packets, flow.packets),
                               sum_of_bounds(listed_matches_.bytes, flow.bytes)};
        }
    }
}

void WindowMerger::add_elephants(const Window& window) {
    flows_.begin_window(window);
    if (!options_.can_use(window.grouping)) {
        merged_.too_coarse += parts_of(window).windows;
        bound_unlisted(window, false);
        if (window.breakdown) {
            matches_.add_blind(window, latest_links_);
        }
        return;
    }
    list_parts(window);
    if (window.breakdown && options_.filter) {
        matches_.add(window, *window.breakdown, latest_links_);
    }
    const bool same_keys = window.grouping == options_.grouping;
    if (window.breakdown && !options_.grouping.is_flow() &&
        (!same_keys || !options_.facets().test(static_cast<size_t>(Facet::flow)))) {
        add_keys(window, *window.breakdown);
    } else {
        add_flows(window);
    }
}

void WindowMerger::add_keys(const Window& window, const Breakdown& breakdown) {
    const bool same_keys = window.grouping == options_.grouping;
    keys_.add(window, breakdown, latest_links_);
    key_names_.begin_window(window);
    for (FlowSums::Part& part : parts_) {
        part.rules_out = same_keys ? std::optional(Amount()) : std::nullopt;
    }
    key_names_.add(parts_);
    has_summed_keys_ = true;
    for (const uint16_t link : latest_links_) {
        links_[link].rest = {};
    }
}

void WindowMerger::add_flows(const Window& window) {
    const bool same_keys = window.grouping == options_.grouping;
    const ShareTable* const flows = window.breakdown ? &(*window.breakdown)[Facet::flow] : nullptr;
    for (size_t source = 0; flows != nullptr && source < window.sources.size(); ++source) {
        if (flows->absent[source].is_none()) {
            links_[latest_links_[source]].rest = {};
        }
    }
    bound_unlisted(window, same_keys);
    for (FlowSums::Part& part : parts_) {
        part.rules_out = same_keys ? std::optional(links_[part.link].unseen) : std::nullopt;
    }
    flows_.add(parts_);
    if (flows != nullptr) {
        add_small_flows(*flows);
    }
    if (options_.grouping.is_flow()) {
        for (const Transfer& transfer : window.finished) {
            flows_.add_finished(link_at(transfer.place), transfer);
        }
    }
}

// Where the sample holds every flow of a link, none is unseen.
void WindowMerger::add_small_flows(const ShareTable& flows) {
    for (const Share& row : flows.rows) {
        const Subject& subject = row.subject;
        if (flows.absent[subject.source].is_none() &&
            (!options_.filter || options_.filter->accepts(subject.flow))) {
            flows_.add_unlisted(latest_links_[subject.source], subject.flow,
                                {row.packets.counted, row.bytes.counted});
        }
    }
}

void WindowMerger::add_groups(const Window& window, GroupSums& groups) {
    const By by = options_.by.value_or(By::peer);
    if (!can_sum_by(by, window) ||
        (options_.filter && !options_.filter->applies_to(window.grouping))) {
        merged_.ungrouped += parts_of(window).windows;
        groups.add_blind(window, latest_links_);
    } else if (window.breakdown) {
        groups.add(window, *window.breakdown, latest_links_);
    } else {
        groups.add(window, breakdown_of_listed(window), latest_links_);
    }
}

// The keys that were summed from breakdowns join the others as the rows of one more window.
FlowSums WindowMerger::with_summed_keys(const Window& merged) const {
    Window listed{.sources = merged.sources};
    key_names_.fill(listed, 0);
    std::map<std::pair<Place, FlowKey>, const Elephant*> named;
    for (const Elephant& group : listed.elephants) {
        if (group.owner != Owner() || group.names != FlowNames()) {
            named[{group.place, group.key}] = &group;
        }
    }
    FlowSums sums = flows_;
    sums.begin_window(merged);
    const GroupSums::Answer answer = keys_.largest(options_.top, options_.sort);
    for (uint32_t link = 0; link < answer.others.size(); ++link) {
        sums.add_unseen(link, answer.others[link].rounded_up());
    }
    for (const GroupSums::Row& row : answer.rows) {
        const uint16_t link = row.subject.source;
        Elephant group{merged.sources[link].source.place, row.subject.flow, row.packets, row.bytes};
        if (const auto found = named.find({group.place, group.key}); found != named.end()) {
            group.names = found->second->names;
            // The flows that were too small to list may have had other owners.
            group.owner =
                found->second->bytes.lo >= group.bytes.hi ? found->second->owner : Owner();
        }
        sums.add(
            std::array{FlowSums::Part{link, group.key, &group, answer.others[link].rounded_up()}});
    }
    return sums;
}

Merged WindowMerger::result() const {
    Merged merged = merged_;
    Window& window = merged.window;
    window.host = joined({hosts_.begin(), hosts_.end()}, ",");
    for (const Link& link : links_) {
        window.sources.push_back(link.totals);
    }
    if (has_summed_keys_) {
        with_summed_keys(window).fill(window, options_.top);
    } else {
        // One window has already listed what it should.
        flows_.fill(
            window, options_.top,
            merged.parts.windows > 1 ? static_cast<double>(window.elephant_packets) : HUGE_VAL);
    }
    for (Elephant& flow : window.elephants) {
        const Amount link = links_[link_ids_.at(flow.place)].totals.amount();
        cap_at(flow.packets, link.packets);
        cap_at(flow.bytes, link.bytes);
        if (!options_.grouping.is_flow()) {
            flow.began = flow.ended = {};
            flow.peak_bits_per_second = 0;
        }
    }
    keep_top(window, options_.top, options_.sort);
    if (groups_) {
        window.groups = groups_of(groups_->largest(options_.top, options_.sort), window);
    }
    if (options_.filter) {
        const Traffic summed = matches_.total();
        Traffic& matched =
            window.matched.emplace(Traffic{sum_of_bounds(summed.packets, listed_matches_.packets),
                                           sum_of_bounds(summed.bytes, listed_matches_.bytes)});
        raise_to_rows(matched, window.elephants);
        cap_at(matched.packets, static_cast<double>(window.totals.packets));
        cap_at(matched.bytes, static_cast<double>(window.totals.bytes));
    }
    shape_.fill(window);
    if (merged.parts.windows > 1) {
        window.fits = fit_models(window.size_distribution, window.elephant_packets);
    }
    window.exact = merged.were_exact && has_only_exact_figures(window) &&
                   (!window.matched || window.matched->bytes.is_exact());
    return merged;
}

}  // namespace tusk
