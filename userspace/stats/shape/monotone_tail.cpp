#include "stats/shape/monotone_tail.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace tusk {
namespace {

// The least-squares fit that never rises, by pooling adjacent violators.
std::vector<double> antitonic_fit(std::span<const double> values) {
    struct Pool {
        double sum = 0;
        size_t count = 0;

        double mean() const { return sum / double(count); }
    };
    std::vector<Pool> pools;
    for (const double value : values) {
        Pool pool{value, 1};
        for (; !pools.empty() && pools.back().mean() < pool.mean(); pools.pop_back()) {
            pool = {pool.sum + pools.back().sum, pool.count + pools.back().count};
        }
        pools.push_back(pool);
    }
    std::vector<double> fit;
    for (const Pool& pool : pools) {
        fit.insert(fit.end(), pool.count, pool.mean());
    }
    return fit;
}

}  // namespace

void MonotoneTail::start_window(uint64_t least, uint64_t limit, double total, bool is_exact) {
    is_exact_ = is_exact;
    const double shown = is_exact || total == 0 ? total : std::round(total + total_owed_);
    total_owed_ += total - shown;
    fixed_ = {{least, shown}, {limit, 0}};
}

void MonotoneTail::refine(std::span<const Point> points) {
    while (!points.empty()) {
        const auto next = fixed_.lower_bound(points.front().size);
        size_t count = 1;
        if (next != fixed_.begin() && next != fixed_.end() && next->first > points.front().size) {
            count =
                std::ranges::lower_bound(points, next->first, {}, &Point::size) - points.begin();
            fit_within(points.first(count), next->second, std::prev(next)->second);
        }
        points = points.subspan(count);
    }
}

void MonotoneTail::fit_within(std::span<const Point> points, double least, double most) {
    std::vector<double> wanted;
    for (const Point& point : points) {
        wanted.push_back(point.at_least + (is_exact_ ? 0 : owed_[point.size]));
    }
    const std::vector<double> fit = antitonic_fit(wanted);
    for (size_t i = 0; i < points.size(); ++i) {
        const double shown = std::clamp(std::round(fit[i]), least, most);
        fixed_[points[i].size] = shown;
        owed_[points[i].size] += points[i].at_least - shown;
    }
}

double MonotoneTail::at(uint64_t size) const {
    const auto point = fixed_.lower_bound(size);
    return point == fixed_.end() ? 0 : point->second;
}

double MonotoneTail::between(uint64_t min, uint64_t max) const {
    return at(min) - (max == UINT64_MAX ? 0 : at(max + 1));
}

}  // namespace tusk
