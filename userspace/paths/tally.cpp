#include "paths/tally.h"

#include <algorithm>

#include "paths/travel_order.h"

namespace tusk::paths {
namespace {

constexpr size_t most_remembered_losses = 1 << 19;

// The first sighting, with what any site learned from the flow key.
Sighting summary_of(const Trajectory& trajectory) {
    Sighting packet = trajectory.front();
    for (const Sighting& sighting : trajectory) {
        packet.has_key |= sighting.has_key;
        packet.is_from_prefix |= sighting.is_from_prefix;
        packet.is_to_victim |= sighting.is_to_victim;
    }
    return packet;
}

// Ties go by `name`, so that the order does not depend on that of the input.
template <typename Row, typename Name>
void sort_by_samples(std::vector<Row>& rows, Name name) {
    std::ranges::sort(rows, [&](const Row& a, const Row& b) {
        return a.volume.samples != b.volume.samples ? a.volume.samples > b.volume.samples
                                                    : name(a) < name(b);
    });
}

}  // namespace

void Tally::add(const Trajectory& trajectory) {
    const Sighting packet = summary_of(trajectory);
    const bool is_whole = add_links(trajectory, packet) && topology_.is_watched_before(packet);
    Outcome outcome = add_ending(trajectory);
    if (outcome == Outcome::complete && !is_whole) {
        outcome = Outcome::partial;
    }

    has_flow_keys_ |= packet.has_key;
    total_.add(packet);
    entries_[packet.site].add(packet);
    paths_[{sites_of(trajectory), outcome}].add(packet);
    if (outcome == Outcome::complete) {
        matrix_[{packet.site, trajectory.back().site}].add(packet);
    }
    if (packet.is_to_victim) {
        to_victim_.add(packet);
        victim_entries_[packet.site].add(packet);
    }
}

bool Tally::add_links(const Trajectory& trajectory, const Sighting& packet) {
    bool is_whole = true;
    for (size_t i = 1; i < trajectory.size(); ++i) {
        const Sighting& from = trajectory[i - 1];
        if (topology_.may_have_missed_hop(from, trajectory[i].site)) {
            is_whole = false;
            continue;
        }
        LinkCount& link = links_[{from.site, trajectory[i].site}];
        link.all.add(packet);
        if (packet.is_from_prefix) {
            link.from_prefix.add(packet);
        }
        if (packet.is_from_prefix || !packet.has_key) {
            link.maybe_from_prefix.add(packet);
        }
        if (topology_.is_watched_after(from)) {
            link.loss.add_arrival();
        }
    }
    return is_whole;
}

Outcome Tally::add_ending(const Trajectory& trajectory) {
    if (std::vector<SiteId> loop = sites_of(loop_of(trajectory)); !loop.empty()) {
        const auto site = [&](SiteId id) -> const Site& { return sites_[id]; };
        std::rotate(loop.begin(), std::ranges::min_element(loop, {}, site), loop.end());
        loops_[loop].add(trajectory.front());
        return Outcome::looped;
    }
    const Sighting& last = trajectory.back();
    const Routes::Exits* const exits = routes_.exits(last);
    if (exits == nullptr) {
        return Outcome::complete;
    }
    if (!topology_.is_watched_after(last)) {
        return Outcome::partial;
    }
    if (losses_at_once_.size() == most_remembered_losses) {
        losses_at_once_.clear();
    }
    const uint32_t rank = ++losses_at_once_[{last.site, last.time}];
    const auto all = static_cast<double>(Routes::samples_of(*exits));
    for (const auto& [next, samples] : *exits) {
        links_[{last.site, next}].loss.add_loss(static_cast<double>(samples) / all, rank);
    }
    return Outcome::lost;
}

std::vector<Site> Tally::named(const std::vector<SiteId>& path) const {
    std::vector<Site> hops(path.size());
    std::ranges::transform(path, hops.begin(), [&](SiteId id) { return sites_[id]; });
    return hops;
}

PathReport::Link Tally::describe(LinkId id, const LinkCount& count,
                                 const PathReport& report) const {
    PathReport::Link link{.from = sites_[id.first],
                          .to = sites_[id.second],
                          .volume = count.all.volume(report.rate),
                          .loss = count.loss.loss(),
                          .delay_us = topology_.links().at(id).median_us()};
    if (report.query.prefix) {
        link.prefix_share = count.from_prefix.share_of(count.all, report.rate);
        link.prefix_share->hi = count.maybe_from_prefix.share_of(count.all, report.rate).hi;
    }
    return link;
}

void Tally::fill(PathReport& report) const {
    const double rate = report.rate;
    report.total = total_.volume(rate);
    report.has_flow_keys = has_flow_keys_;
    for (const auto& [key, count] : paths_) {
        report.paths.push_back({named(key.first), key.second, count.volume(rate),
                                count.share_of(entries_.at(key.first.front()), rate)});
    }
    for (const auto& [id, count] : links_) {
        report.links.push_back(describe(id, count, report));
    }
    for (const auto& [ends, count] : matrix_) {
        report.matrix.push_back({sites_[ends.first], sites_[ends.second], count.volume(rate)});
    }
    for (const auto& [entry, count] : victim_entries_) {
        report.victim_entries.push_back(
            {sites_[entry], count.volume(rate), count.share_of(to_victim_, rate)});
    }
    for (const auto& [loop, count] : loops_) {
        report.loops.push_back({named(loop), count.volume(rate)});
    }
    sort_by_samples(report.paths, [](auto& path) { return std::tie(path.hops, path.outcome); });
    sort_by_samples(report.links, [](auto& link) { return std::tie(link.from, link.to); });
    sort_by_samples(report.matrix, [](auto& cell) { return std::tie(cell.entry, cell.exit); });
    sort_by_samples(report.victim_entries, [](auto& row) { return std::tie(row.entry); });
    sort_by_samples(report.loops, [](auto& loop) { return std::tie(loop.hops); });
}

}  // namespace tusk::paths
