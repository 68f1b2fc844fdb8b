#include "model/window.h"

#include <algorithm>
#include <tuple>

namespace tusk {

Totals& Totals::operator+=(const Totals& other) {
    for (const auto& [name, total] : total_fields) {
        this->*total += other.*total;
    }
    return *this;
}

Totals Totals::operator-(const Totals& earlier) const {
    Totals difference = *this;
    for (const auto& [name, total] : total_fields) {
        difference.*total -= earlier.*total;
    }
    return difference;
}

SourceTotals& SourceTotals::operator+=(const SourceTotals& later) {
    source = later.source;
    packets += later.packets;
    bytes += later.bytes;
    dropped += later.dropped;
    keyless_packets += later.keyless_packets;
    keyless_bytes += later.keyless_bytes;
    if (later.queue_drops) {
        queue_drops = queue_drops.value_or(0) + *later.queue_drops;
    }
    peak_bits_per_second = std::max(peak_bits_per_second, later.peak_bits_per_second);
    is_offered_load = is_offered_load || later.is_offered_load;
    return *this;
}

std::string Owner::workload() const {
    if (!pod.empty()) {
        return pod_namespace + "/" + pod;
    }
    return !container_name.empty() ? container_name : !container.empty() ? container : unit;
}

void keep_deltas(Window& window, size_t most) {
    for (auto& deltas = window.deltas; deltas.size() > most; deltas.pop_back()) {
        SourceTotals& source = window.sources.at(deltas.back().source);
        source.keyless_packets += deltas.back().packets;
        source.keyless_bytes += deltas.back().bytes;
    }
}

void keep_top(Window& window, size_t top, SortBy sort) {
    const auto size_of = [sort](const Elephant& flow) {
        return sort == SortBy::bytes ? std::pair(flow.bytes.est, flow.packets.est)
                                     : std::pair(flow.packets.est, flow.bytes.est);
    };
    auto& flows = window.elephants;
    std::sort(flows.begin(), flows.end(), [&](const Elephant& a, const Elephant& b) {
        if (size_of(a) != size_of(b)) {
            return size_of(a) > size_of(b);
        }
        return std::tie(a.key, a.place) < std::tie(b.key, b.place);
    });
    for (; top > 0 && flows.size() > top; flows.pop_back()) {
        window.unlisted.packets = std::max(window.unlisted.packets, flows.back().packets.hi);
        window.unlisted.bytes = std::max(window.unlisted.bytes, flows.back().bytes.hi);
    }
}

bool can_sum_by(By by, const Window& window) {
    const auto lacks_direction = [](const SourceTotals& totals) {
        return totals.source.place.direction == Direction::none;
    };
    return can_sum_by(by, window.grouping) &&
           (by != By::peer || std::ranges::none_of(window.sources, lacks_direction));
}

ByDirection<Traffic> traffic_by_direction(const Window& window) {
    if (window.matched) {
        return window.matched_parts;
    }
    ByDirection<Traffic> parts;
    for (const SourceTotals& totals : window.sources) {
        parts[totals.source.place.direction] += Traffic::exactly(totals.amount());
    }
    return parts;
}

Traffic remainder_of(Traffic whole, std::span<const Traffic> rows) {
    for (const auto figure : {&Traffic::packets, &Traffic::bytes}) {
        Estimate& rest = whole.*figure;
        for (const Traffic& row : rows) {
            // Rounded as the rows are shown, so that what is shown adds up.
            const Estimate& part = row.*figure;
            rest = {rest.est - std::round(part.est), rest.lo - part.hi, rest.hi - part.lo};
        }
        const double est = std::max(rest.est, 0.0);
        rest = {est, std::clamp(rest.lo, 0.0, est), std::max(rest.hi, est)};
    }
    return whole;
}

Traffic other_traffic(const Window& window) {
    std::vector<Traffic> listed;
    const auto list = [&](const auto& rows) {
        for (const auto& row : rows) {
            listed.push_back({row.packets, row.bytes});
        }
    };
    window.by ? list(window.groups) : list(window.elephants);
    const Amount total{static_cast<double>(window.totals.packets),
                       static_cast<double>(window.totals.bytes)};
    return remainder_of(window.matched.value_or(Traffic::exactly(total)), listed);
}

bool has_only_exact_figures(const Window& window) {
    const auto exact_bin = [](const Bin& bin) { return bin.flows.is_exact(); };
    const auto exact_row = [](const auto& row) {
        return row.packets.is_exact() && row.bytes.is_exact();
    };
    return window.totals.untracked_packets == 0 && window.totals.dropped == 0 &&
           std::ranges::none_of(window.sources, &SourceTotals::is_overcounted) &&
           window.flows.is_exact() && std::ranges::all_of(window.size_distribution, exact_bin) &&
           std::ranges::all_of(window.size_counts, exact_bin) &&
           std::ranges::all_of(window.elephants, exact_row) &&
           std::ranges::all_of(window.groups, exact_row);
}

bool shows_only_exact_figures(const Window& window) {
    if (window.exact || !window.by) {
        return window.exact;
    }
    Window shown = window;
    shown.elephants.clear();
    return has_only_exact_figures(shown) && other_traffic(window).bytes.is_exact();
}

}  // namespace tusk
