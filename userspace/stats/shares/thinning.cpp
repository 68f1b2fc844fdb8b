#include "stats/shares/thinning.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tusk {
namespace {

// A packet adds this much to a row's size, so that a sample serves both sorts.
constexpr double bytes_for_a_packet = 64;

struct Candidate {
    uint64_t order = 0;
    double chance = 0;  // at first, its size
    uint32_t row = 0;
};

double size_of(const Share& row) {
    return row.bytes.total() + bytes_for_a_packet * row.packets.total();
}

// With these, a link's share of the sample goes by the square root of its traffic.
std::vector<double> link_scales(const ShareTable& table) {
    std::vector<double> scales(table.absent.size());
    for (const Share& row : table.rows) {
        scales[row.subject.source] += size_of(row);
    }
    for (double& scale : scales) {
        scale = 1 / std::sqrt(std::max(scale, 1.0));
    }
    return scales;
}

// By link, service and prefix. One end is mostly this host, so the xor follows the other.
uint64_t order_of(const Subject& subject) {
    uint64_t order = uint64_t{subject.source} << 16 | subject.server_port();
    for (size_t i = 0; i < 4; ++i) {
        order = order << 8 | (subject.flow.src.bytes.at(i) ^ subject.flow.dst.bytes.at(i));
    }
    return order;
}

void mark_largest(const std::vector<Share>& rows, const std::vector<double>& scales,
                  Weighted Share::*figure, size_t count, std::vector<bool>& marks) {
    std::vector<std::pair<double, uint32_t>> sizes(rows.size());
    for (uint32_t i = 0; i < rows.size(); ++i) {
        sizes[i] = {(rows[i].*figure).counted * scales[rows[i].subject.source], i};
    }
    const auto end = sizes.begin() + static_cast<ptrdiff_t>(count);
    std::nth_element(sizes.begin(), end, sizes.end(), std::greater());
    std::for_each(sizes.begin(), end, [&](const auto& size) { marks[size.second] = true; });
}

// Finds the threshold at which the chances add up to `count`. Each round can only lower it.
void set_chances(std::vector<Candidate>& candidates, size_t count) {
    double threshold = HUGE_VAL;
    for (bool has_fallen = true; has_fallen;) {
        size_t certain = 0;
        double smaller_sizes = 0;
        for (const Candidate& candidate : candidates) {
            certain += candidate.chance >= threshold ? 1 : 0;
            smaller_sizes += candidate.chance >= threshold ? 0 : candidate.chance;
        }
        const double next =
            certain < count ? smaller_sizes / static_cast<double>(count - certain) : threshold;
        has_fallen = next < threshold;
        threshold = std::min(threshold, next);
    }
    for (Candidate& candidate : candidates) {
        candidate.chance = candidate.chance >= threshold ? 1 : candidate.chance / threshold;
    }
}

// Each step pools two chances. One candidate is settled, and the other goes on with what is left.
template <typename Take>
void draw_pivotal(const std::vector<Candidate>& candidates, std::mt19937_64& random, Take take) {
    std::uniform_real_distribution<double> uniform;
    const Candidate* open = nullptr;
    double left = 0;
    for (const Candidate& next : candidates) {
        const double pooled = left + next.chance;
        if (next.chance >= 1) {
            take(next);
        } else if (open == nullptr || pooled < 1) {
            open = uniform(random) * pooled < left ? open : &next;
            left = pooled;
        } else {
            const bool takes_open = uniform(random) * (2 - pooled) < 1 - next.chance;
            take(takes_open ? *std::exchange(open, &next) : next);
            left = pooled - 1;
        }
    }
    if (open != nullptr && uniform(random) < left) {
        take(*open);
    }
}

void stand_for_others(Weighted& figure, double chance) {
    const double others = figure.total() * (1 / chance - 1);
    figure.variance = (figure.variance + others * figure.total()) / chance;
    figure.extra += others;
}

}  // namespace

void thin(ShareTable& table, const Thinning& how, std::mt19937_64& random) {
    std::vector<Share>& rows = table.rows;
    if (rows.size() <= how.rows) {
        return;
    }
    const std::vector<double> scales = link_scales(table);
    std::vector<bool> is_kept(rows.size());
    if (how.keeps_largest) {
        mark_largest(rows, scales, &Share::bytes, how.rows / 4, is_kept);
        mark_largest(rows, scales, &Share::packets, how.rows / 8, is_kept);
    }
    std::vector<Candidate> candidates;
    for (uint32_t i = 0; i < rows.size(); ++i) {
        is_kept[i] = is_kept[i] || (how.is_favoured && how.is_favoured(rows[i].subject));
        if (!is_kept[i]) {
            candidates.push_back(
                {order_of(rows[i].subject), size_of(rows[i]) * scales[rows[i].subject.source], i});
        }
    }
    const size_t certain = std::min(rows.size() - candidates.size(), how.rows / 2);
    set_chances(candidates, how.rows - certain);
    std::ranges::sort(candidates, {}, &Candidate::order);
    draw_pivotal(candidates, random, [&](const Candidate& drawn) {
        is_kept[drawn.row] = true;
        stand_for_others(rows[drawn.row].packets, drawn.chance);
        stand_for_others(rows[drawn.row].bytes, drawn.chance);
    });

    size_t kept = 0;
    for (size_t i = 0; i < rows.size(); ++i) {
        const Share& row = rows[i];
        if (is_kept[i]) {
            rows[kept++] = row;
        } else {
            Amount& absent = table.absent[row.subject.source];
            absent = larger(absent, Amount{row.packets.counted, row.bytes.counted} + row.missing);
        }
    }
    rows.resize(kept);
}

}  // namespace tusk
