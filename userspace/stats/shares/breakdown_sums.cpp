#include "stats/shares/breakdown_sums.h"

#include "stats/shares/server_ports.h"

namespace tusk {

void thin(Breakdown& breakdown, const RowBudget& budget, std::mt19937_64& random,
          const Favoured& is_favoured) {
    for (const Facet facet : all_facets) {
        ShareTable& table = breakdown[facet];
        if (facet == Facet::flow) {
            thin(table, {budget.flows}, random);
        } else if (table.rows.size() > budget.groups) {
            const bool has_addresses = facet == Facet::src || facet == Facet::dst;
            thin(table, {budget.groups / 2, true, has_addresses ? is_favoured : Favoured()},
                 random);
        }
        // So that rows which share this host's address lie together, and are stored briefly.
        std::ranges::stable_sort(table.rows, {},
                                 [](const Share& row) { return row.subject.source; });
        table.rows.shrink_to_fit();
    }
}

Breakdown breakdown_of_listed(const Window& window) {
    Breakdown breakdown;
    NameIndex names;
    std::vector<Share> flows;
    for (const SourceTotals& totals : window.sources) {
        breakdown.blind.push_back(totals.amount());
    }
    for (const Elephant& flow : window.elephants) {
        const auto source = std::ranges::find_if(window.sources, [&](const SourceTotals& totals) {
            return totals.source.place == flow.place;
        });
        if (source != window.sources.end()) {
            const auto index = static_cast<uint16_t>(source - window.sources.begin());
            breakdown.blind[index] =
                (breakdown.blind[index] - Amount{flow.packets.lo, flow.bytes.lo}).rounded_up();
            flows.push_back(
                {{flow.key, index, is_from_server_by_ports(flow.key),
                  names.number_of(flow.owner.process), names.number_of(flow.owner.workload())},
                 {flow.packets.lo},
                 {flow.bytes.lo}});
        }
    }
    for (const Facet facet : all_facets) {
        ShareSums sums(SIZE_MAX, false, 0);
        for (size_t source = 0; source < breakdown.blind.size(); ++source) {
            sums.add_absent(static_cast<uint16_t>(source), breakdown.blind[source]);
        }
        for (const Share& flow : flows) {
            sums.add(subject_in(facet, flow.subject), flow.packets, flow.bytes);
        }
        breakdown[facet] = sums.take(window.sources.size());
    }
    breakdown.names = names.names();
    return breakdown;
}

BreakdownSums::BreakdownSums(uint64_t seed) : random_(seed) {
    constexpr size_t capacity = 1 << 14;
    for (const Facet facet : all_facets) {
        sums_.emplace_back(capacity, facet != Facet::flow, random_());
    }
}

void BreakdownSums::add(const Window& window, std::span<const uint16_t> links) {
    const Breakdown listed = window.breakdown ? Breakdown() : breakdown_of_listed(window);
    const Breakdown& breakdown = window.breakdown ? *window.breakdown : listed;
    const std::vector<uint32_t> names = names_.numbers_of(breakdown.names);
    for (size_t source = 0; source < window.sources.size(); ++source) {
        blind_.resize(std::max<size_t>(blind_.size(), links[source] + 1));
        blind_[links[source]] += breakdown.blind[source];
    }
    for (size_t facet = 0; facet < sums_.size(); ++facet) {
        const ShareTable& table = breakdown.tables.at(facet);
        for (size_t source = 0; source < window.sources.size(); ++source) {
            sums_[facet].add_absent(links[source], table.absent[source]);
        }
        for (const Share& row : table.rows) {
            Subject subject = row.subject;
            subject.source = links[subject.source];
            subject.process = names[subject.process];
            subject.container = names[subject.container];
            sums_[facet].add(subject, row.packets, row.bytes,
                             table.absent[row.subject.source] - row.missing);
        }
    }
}

Breakdown BreakdownSums::take(const RowBudget& budget) {
    Breakdown breakdown{.names = names_.names(), .blind = blind_};
    for (size_t facet = 0; facet < sums_.size(); ++facet) {
        breakdown.tables.at(facet) = sums_[facet].take(blind_.size());
    }
    thin(breakdown, budget, random_);
    return breakdown;
}

}  // namespace tusk
