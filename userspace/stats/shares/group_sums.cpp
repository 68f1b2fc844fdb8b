#include "stats/shares/group_sums.h"

#include <algorithm>
#include <map>
#include <numeric>
#include "model/packet_sizes.h"
#include "stats/shares/share_interval.h"

namespace tusk {
namespace {

// Far more than is listed, so that thinning them adds little to a listed group's error.
size_t groups_to_remember(size_t top) {
    constexpr size_t least = 1 << 16;
    return top == 0 || top > SIZE_MAX / 64 ? SIZE_MAX : std::max(least, 64 * top);
}

}  // namespace

Facet Question::facet_at(Direction direction) const {
    const auto suffices = [this](const Grouping& kept) {
        return (!key || by || kept.refines(*key)) && (!filter || filter->applies_to(kept));
    };
    const Grouping only_src{.dst = {0, 0}, .keeps_dport = false, .keeps_sport = false};
    const Grouping only_dst{.src = {0, 0}, .keeps_dport = false, .keeps_sport = false};
    if (by && by != By::peer) {
        return filter              ? Facet::flow
               : by == By::service ? Facet::service
               : by == By::process ? Facet::process
                                   : Facet::container;
    }
    if (suffices(only_src) && (!by || direction == Direction::ingress)) {
        return Facet::src;
    }
    return suffices(only_dst) && (!by || direction != Direction::ingress) ? Facet::dst
                                                                          : Facet::flow;
}

FacetSet Question::facets() const {
    return FacetSet()
        .set(static_cast<size_t>(facet_at(Direction::ingress)))
        .set(static_cast<size_t>(facet_at(Direction::egress)));
}

GroupSums::GroupSums(Question question, size_t top)
    : question_(std::move(question)), sums_(groups_to_remember(top), true, 1) {
    for (size_t direction = 0; direction < facets_.size(); ++direction) {
        facets_.at(direction) = question_.facet_at(static_cast<Direction>(direction));
    }
}

GroupSums::Link& GroupSums::add_link(const SourceTotals& totals, uint16_t number) {
    links_.resize(std::max<size_t>(links_.size(), number + 1));
    const auto dropped = static_cast<double>(totals.dropped);
    links_[number].total += totals.amount();
    links_[number].dropped += {dropped, dropped * std::max(totals.source.mtu, ethernet_mtu)};
    return links_[number];
}

void GroupSums::add_blind(const Window& window, std::span<const uint16_t> links) {
    latest_bytes_ = {};
    latest_.clear();
    for (size_t source = 0; source < window.sources.size(); ++source) {
        add_link(window.sources[source], links[source]).blind += window.sources[source].amount();
        sums_.add_absent(links[source], window.sources[source].amount());
    }
}

void GroupSums::add(const Window& window, const Breakdown& breakdown,
                    std::span<const uint16_t> links) {
    latest_bytes_ = {};
    latest_.clear();
    for (size_t source = 0; source < window.sources.size(); ++source) {
        add_link(window.sources[source], links[source]).blind += breakdown.blind[source];
    }
    for (const Facet facet : all_facets) {
        if (std::ranges::count(facets_, facet) > 0) {
            add_table(window, breakdown, facet, links);
        }
    }
}

// Whether each row is a whole group. Only then does the table bound each group on its own.
bool GroupSums::is_own_key(const Window& window, const ShareTable& table, Facet facet) const {
    if (facet == Facet::flow) {
        return false;
    }
    if (question_.by) {
        return std::ranges::all_of(
            table.rows, [](const Share& row) { return row.subject.flow.tunnel == Tunnel::none; });
    }
    const auto kept = facet == Facet::src ? &Grouping::src : &Grouping::dst;
    return question_.key && *question_.key.*kept == window.grouping.*kept;
}

void GroupSums::add_table(const Window& window, const Breakdown& breakdown, Facet facet,
                          std::span<const uint16_t> links) {
    const ShareTable& table = breakdown[facet];
    const auto direction_at = [&](size_t source) {
        return window.sources[source].source.place.direction;
    };
    const auto is_asked = [&](size_t source) {
        return facets_.at(static_cast<size_t>(direction_at(source))) == facet;
    };
    const bool has_own_rows = is_own_key(window, table, facet);
    std::vector<Amount> uncounted(window.sources.size());
    std::ranges::transform(window.sources, uncounted.begin(), &SourceTotals::amount);
    for (const Share& row : table.rows) {
        uncounted[row.subject.source] -= {row.packets.counted, row.bytes.counted};
    }
    for (size_t source = 0; source < uncounted.size(); ++source) {
        if (is_asked(source)) {
            sums_.add_absent(links[source],
                             has_own_rows ? table.absent[source] : uncounted[source].rounded_up());
        }
    }

    const bool has_names = question_.by == By::process || question_.by == By::container;
    const auto names =
        names_.numbers_of(std::span(breakdown.names).first(has_names ? breakdown.names.size() : 1));
    for (const Share& row : table.rows) {
        const uint16_t source = row.subject.source;
        if (!is_asked(source)) {
            continue;
        }
        if (question_.filter && !question_.filter->accepts(row.subject.flow)) {
            links_[links[source]].excluded_packets += row.packets;
            links_[links[source]].excluded_bytes += row.bytes;
            continue;
        }
        Subject group = group_of(row.subject, direction_at(source));
        group.source = links[source];
        group.process = names[group.process];
        group.container = names[group.container];
        sums_.add(group, row.packets, row.bytes,
                  has_own_rows ? table.absent[source] - row.missing : Amount());
        latest_bytes_[direction_at(source)] += row.bytes.total();
        if (question_.by) {
            latest_.push_back({group, direction_at(source), row.bytes.total()});
        }
    }
}

std::vector<TrafficPoint::Part> GroupSums::latest_groups(size_t most) {
    // Under a filter a row may be a single flow, and otherwise it is a whole group.
    if (!question_.filter && latest_.size() > most) {
        std::ranges::nth_element(latest_, latest_.begin() + static_cast<ptrdiff_t>(most),
                                 std::greater(), &Added::bytes);
        latest_.resize(most);
    }
    std::map<std::pair<std::string, Direction>, double> sums;
    for (const Added& row : latest_) {
        sums[{name_of_group(row.group), row.direction}] += row.bytes;
    }
    std::vector<TrafficPoint::Part> parts;
    parts.reserve(sums.size());
    for (const auto& [group, bytes] : sums) {
        parts.push_back({group.first, group.second, bytes});
    }
    std::ranges::sort(parts, std::greater(), &TrafficPoint::Part::bytes);
    return {parts.begin(), parts.begin() + static_cast<ptrdiff_t>(std::min(most, parts.size()))};
}

Subject GroupSums::group_of(const Subject& subject, Direction direction) const {
    if (!question_.by) {
        return {question_.key ? question_.key->apply(subject.flow) : FlowKey()};
    }
    switch (*question_.by) {
    case By::peer:
        return {{.src = direction == Direction::ingress ? subject.flow.src : subject.flow.dst}};
    case By::service:
        return subject_in(Facet::service, subject);
    case By::process:
        return subject_in(Facet::process, subject);
    default:
        return subject_in(Facet::container, subject);
    }
}

std::string GroupSums::name_of_group(const Subject& group) const {
    if (question_.by == By::peer) {
        return group.flow.src.to_string();
    }
    return question_.by == By::service ? service_name(group.flow)
                                       : names_.names()[std::max(group.process, group.container)];
}

std::vector<GroupSums::Row> GroupSums::estimates(bool is_ranked) const {
    ShareTable table = sums_.table(links_.size());
    std::vector<std::pair<WholeLink, WholeLink>> wholes;
    for (const Link& link : links_) {
        wholes.push_back({{link.excluded_packets, link.total.packets, link.blind.packets},
                          {link.excluded_bytes, link.total.bytes, link.blind.bytes}});
    }
    for (const Share& row : table.rows) {
        wholes[row.subject.source].first.rows += row.packets;
        wholes[row.subject.source].second.rows += row.bytes;
    }
    for (size_t link = 0; link < links_.size(); ++link) {
        table.rows.push_back(
            {.subject = {.source = static_cast<uint16_t>(link)}, .missing = table.absent[link]});
    }
    std::vector<Row> rows;
    rows.reserve(table.rows.size());
    for (const Share& share : table.rows) {
        const auto& [packets, bytes] = wholes[share.subject.source];
        Row& row = rows.emplace_back(
            Row{.subject = share.subject,
                .packets = estimate_share(share.packets, share.missing.packets, packets, is_ranked),
                .bytes = estimate_share(share.bytes, share.missing.bytes, bytes, is_ranked)});
        row.packets.hi += links_[share.subject.source].dropped.packets;
        row.bytes.hi += links_[share.subject.source].dropped.bytes;
    }
    return rows;
}

GroupSums::Answer GroupSums::largest(size_t top, SortBy sort) const {
    Answer answer{estimates(true), std::vector<Amount>(links_.size())};
    std::vector<Row>& rows = answer.rows;
    const auto keep_first = [&](size_t count) {
        for (; rows.size() > count; rows.pop_back()) {
            Amount& others = answer.others[rows.back().subject.source];
            others = larger(others, {rows.back().packets.hi, rows.back().bytes.hi});
        }
    };
    const auto larger_by = [sort](double Estimate::*figure) {
        return [sort, figure](const Row& a, const Row& b) {
            const auto size = [&](const Row& row) {
                return sort == SortBy::bytes ? std::pair(row.bytes.*figure, row.packets.*figure)
                                             : std::pair(row.packets.*figure, row.bytes.*figure);
            };
            return size(a) != size(b) ? size(a) > size(b)
                                      : std::tie(a.name, a.subject.flow, a.subject.source) <
                                            std::tie(b.name, b.subject.flow, b.subject.source);
        };
    };
    keep_first(rows.size() - links_.size());
    if (top > 0 && top < rows.size()) {
        std::nth_element(rows.begin(), rows.begin() + static_cast<ptrdiff_t>(top), rows.end(),
                         larger_by(&Estimate::lo));
        keep_first(top);
    }
    for (Row& row : rows) {
        row.name = name_of_group(row.subject);
    }
    std::sort(rows.begin(), rows.end(), larger_by(&Estimate::est));
    return answer;
}

std::vector<Traffic> GroupSums::totals() const {
    std::vector<Traffic> totals(links_.size());
    // A link's own row comes before the one for its absent groups.
    const std::vector<Row> rows = estimates(false);
    for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
        totals[row->subject.source] = {row->packets, row->bytes};
    }
    return totals;
}

std::vector<Group> groups_of(const GroupSums::Answer& answer, const Window& window) {
    std::vector<Group> groups;
    groups.reserve(answer.rows.size());
    for (const GroupSums::Row& row : answer.rows) {
        groups.push_back(
            {window.sources[row.subject.source].source.place, row.name, row.packets, row.bytes});
    }
    return groups;
}

std::vector<Group> groups_of(const Window& window, By by, size_t top, SortBy sort) {
    GroupSums sums({by}, 0);
    if (window.breakdown && can_sum_by(by, window)) {
        sums.add(window, *window.breakdown, own_links(window));
    }
    return groups_of(sums.largest(top, sort), window);
}

std::vector<uint16_t> own_links(const Window& window) {
    std::vector<uint16_t> links(window.sources.size());
    std::iota(links.begin(), links.end(), 0);
    return links;
}

}  // namespace tusk
