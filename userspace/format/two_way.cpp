#include "format/two_way.h"

#include <algorithm>
#include <map>
#include "format/flow_text.h"

namespace tusk {
namespace {

class Pairing {
public:
    void add(const Elephant& flow, const FlowKey& key, const std::optional<std::string>& name) {
        const TwoWayRow::Identity identity{flow.place.interface, key, name.value_or("")};
        const auto [position, is_new] = positions_.try_emplace(identity, rows_.size());
        if (is_new) {
            rows_.push_back({.lead = flow, .name = name, .identity = identity});
        }
        TwoWayRow& row = rows_[position->second];
        row.traffic[flow.place.direction] += {flow.packets, flow.bytes};
        if (flow.bytes.est > row.lead.bytes.est) {
            row.lead = flow;
        }
    }

    std::vector<TwoWayRow> take(const TwoWayCut& cut) {
        std::ranges::stable_sort(rows_, std::greater(), [&](const TwoWayRow& row) {
            return cut.sort == SortBy::bytes ? row.both().bytes.est : row.both().packets.est;
        });
        if (cut.top > 0 && rows_.size() > cut.top) {
            rows_.resize(cut.top);
        }
        if (const TwoWayRow rest = rest_of(cut.whole, rows_); rest.both().packets.hi >= 1) {
            rows_.push_back(rest);
        }
        return std::move(rows_);
    }

private:
    std::vector<TwoWayRow> rows_;
    std::map<TwoWayRow::Identity, size_t> positions_;
};

}  // namespace

Traffic TwoWayRow::both() const {
    Traffic sum;
    for (const Traffic& part : traffic) {
        sum += part;
    }
    return sum;
}

FlowKey two_way_key(const FlowKey& key, Direction direction, const Grouping& grouping) {
    FlowKey outward = grouping.apply(key);
    if (direction == Direction::ingress && grouping.src == grouping.dst &&
        grouping.keeps_sport == grouping.keeps_dport) {
        std::swap(outward.src, outward.dst);
        std::swap(outward.sport, outward.dport);
    }
    return outward;
}

std::vector<TwoWayRow> two_way_rows(std::span<const Elephant> flows, const Grouping& grouping,
                                    const TwoWayCut& cut) {
    Pairing pairing;
    for (const Elephant& flow : flows) {
        pairing.add(flow, two_way_key(flow.key, flow.place.direction, grouping), std::nullopt);
    }
    return pairing.take(cut);
}

std::vector<TwoWayRow> two_way_rows(std::span<const Group> groups, const TwoWayCut& cut) {
    Pairing pairing;
    for (const Group& group : groups) {
        pairing.add({.place = group.place, .packets = group.packets, .bytes = group.bytes}, {},
                    group.name);
    }
    return pairing.take(cut);
}

std::string row_text(const TwoWayRow& row, const Grouping& grouping, bool with_hosts) {
    return row.name ? group_text({.name = *row.name})
                    : flow_text(row.lead.key, grouping, with_hosts ? row.lead.names : FlowNames())
                          .line();
}

std::vector<Direction> directions_of(const Window& window) {
    std::vector<Direction> directions;
    std::ranges::copy_if(all_directions, std::back_inserter(directions), [&](Direction direction) {
        return std::ranges::any_of(window.sources, [direction](const SourceTotals& totals) {
            return totals.source.place.direction == direction;
        });
    });
    return directions;
}

bool has_several_interfaces(const Window& window) {
    return std::ranges::any_of(window.sources, [&](const SourceTotals& totals) {
        return totals.source.place.interface != window.sources.front().source.place.interface;
    });
}

double share_of_interface(const TwoWayRow& row, const Window& window) {
    double there = 0;
    for (const SourceTotals& totals : window.sources) {
        if (row.identity.is_rest || totals.source.place.interface == row.lead.place.interface) {
            there += totals.amount().bytes;
        }
    }
    return there > 0 ? std::min(1.0, row.both().bytes.est / there) : 0;
}

}  // namespace tusk
