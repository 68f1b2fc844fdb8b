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

int sampling_bias(Method method) {
    return method == Method::periodic ? 2 : method == Method::random ? 1 : 0;
}

uint64_t windows_in(const Window& window) {
    return window.merged ? window.merged->windows : 1;
}

void raise_to(Estimate& figure, double least) {
    figure = {std::max(figure.est, least), std::max(figure.lo, least), std::max(figure.hi, least)};
}

// The sample may have missed what a row is known to hold.
void raise_to_rows(Traffic& matched, const Place& place, const std::vector<Elephant>& rows) {
    Amount certain;
    for (const Elephant& row : rows) {
        certain += row.place == place ? Amount{row.packets.lo, row.bytes.lo} : Amount();
    }
    raise_to(matched.packets, certain.packets);
    raise_to(matched.bytes, certain.bytes);
}

}  // namespace

FacetSet MergeOptions::facets() const {
    FacetSet wanted;
    wanted |= grouping.is_flow() ? FacetSet() : Question{{}, grouping, filter}.facets();
    wanted |= by ? Question{by, {}, filter}.facets() : FacetSet();
    for (const By other : also_by) {
        wanted |= Question{other, {}, filter}.facets();
    }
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
    for (const By by : {By::peer, By::service, By::process, By::container}) {
        if (by == options_.by || std::ranges::count(options_.also_by, by) > 0) {
            groups_.try_emplace(by, Question{by, {}, options_.filter}, options_.top);
        }
    }
}

void WindowMerger::add(const Window& window) {
    add_heading(window);
    add_sources(window);
    point_.bytes = {};
    add_elephants(window);
    for (auto& [by, groups] : groups_) {
        add_groups(window, by, groups);
    }
    add_point(window);
    shape_.add(window);
}

void WindowMerger::add_point(const Window& window) {
    // A run can end in a sliver of a window, in which one packet would be a high rate.
    const bool is_sliver =
        window.length() < std::min<Duration>(usual_length_ / 10, std::chrono::seconds(1));
    const double seconds =
        to_seconds(std::max(is_sliver ? usual_length_ : window.length(), burst_step));
    usual_length_ =
        window.length() / static_cast<int64_t>(std::max<uint64_t>(windows_in(window), 1));
    const ByDirection<Traffic> all = traffic_by_direction(window);
    point_.start = window.start;
    point_.end = window.end;
    for (const Direction direction : all_directions) {
        const auto as_busiest = [&](double bytes) {
            return Busiest{8 * bytes / seconds, window.start, window.end};
        };
        const double total = all[direction].bytes.est;
        const Busiest of_all =
            window.merged ? window.merged->busiest[direction] : as_busiest(total);
        merged_.parts.busiest[direction] = busier(merged_.parts.busiest[direction], of_all);
        double& bytes = point_.bytes[direction];
        bytes = options_.filter ? std::min(bytes, total) : total;
        point_.busiest[direction] = options_.filter ? as_busiest(bytes) : of_all;
    }
}

TrafficPoint WindowMerger::latest_point(std::optional<By> stacked) {
    constexpr size_t groups_in_a_point = 16;
    TrafficPoint point = point_;
    if (stacked) {
        point.groups = groups_.at(*stacked).latest_groups(groups_in_a_point);
    }
    return point;
}

void WindowMerger::add_heading(const Window& window) {
    Window& sum = merged_.window;
    const bool first = merged_.parts.windows == 0;
    merged_.parts.windows += windows_in(window);
    merged_.parts.observed += window.merged ? window.merged->observed : window.length();
    merged_.only_listed += window.breakdown ? 0 : windows_in(window);
    hosts_.insert(window.host);
    sum.start = first ? window.start : std::min(sum.start, window.start);
    sum.end = first ? window.end : std::max(sum.end, window.end);
    // The biases of packet sampling stay in the sums, so its name does too.
    if (first || sampling_bias(window.method) >= sampling_bias(sum.method)) {
        sum.method = window.method;
    }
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
            link.listed_matches.packets.hi += rest.packets;
            link.listed_matches.bytes.hi += rest.bytes;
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
            links_[link].listed_matches += {flow.packets, flow.bytes};
            point_.bytes[flow.place.direction] += flow.bytes.est;
        }
    }
}

void WindowMerger::add_elephants(const Window& window) {
    flows_.begin_window(window);
    if (!options_.can_use(window.grouping)) {
        merged_.too_coarse += windows_in(window);
        bound_unlisted(window, false);
        if (window.breakdown) {
            matches_.add_blind(window, latest_links_);
        }
        return;
    }
    list_parts(window);
    if (window.breakdown && options_.filter) {
        matches_.add(window, *window.breakdown, latest_links_);
        point_.bytes = matches_.latest_bytes();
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

void WindowMerger::add_groups(const Window& window, By by, GroupSums& groups) {
    if (!can_sum_by(by, window) ||
        (options_.filter && !options_.filter->applies_to(window.grouping))) {
        merged_.ungrouped += by == options_.by ? windows_in(window) : 0;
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

void WindowMerger::fill_matched(Window& window) const {
    std::vector<Traffic> by_link = matches_.totals();
    by_link.resize(links_.size());
    Traffic& all = window.matched.emplace();
    for (size_t link = 0; link < links_.size(); ++link) {
        const SourceTotals& totals = links_[link].totals;
        Traffic& matched = by_link[link] += links_[link].listed_matches;
        raise_to_rows(matched, totals.source.place, window.elephants);
        cap_at(matched.packets, totals.amount().packets);
        cap_at(matched.bytes, totals.amount().bytes);
        window.matched_parts[totals.source.place.direction] += matched;
        all += matched;
    }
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
            flow.tcp = {};
        }
    }
    keep_top(window, options_.top, options_.sort);
    for (const auto& [by, groups] : groups_) {
        merged.groups[by] = groups_of(groups.largest(options_.top, options_.sort), window);
    }
    if (options_.by) {
        window.groups = merged.groups[*options_.by];
    }
    if (options_.filter) {
        fill_matched(window);
    }
    shape_.fill(window);
    if (merged.parts.windows > 1) {
        window.fits =
            fit_models(window.size_distribution, window.elephant_packets,
                       sampling_bias(window.method) > 0 ? window.sampling.packet_rate : 1);
    }
    window.exact = merged.were_exact && has_only_exact_figures(window) &&
                   (!window.matched || window.matched->bytes.is_exact());
    return merged;
}

}  // namespace tusk
