#pragma once

#include <cstdint>
#include <map>
#include <span>

namespace tusk {

// The coin's estimate of the flows of at least a size is unbiased, but noise can make it rise with
// the size, and then a bin is negative. This is the nearest tail that never rises, in whole
// numbers. What that adds or takes is made good in later windows, so sums over windows stay true.
class MonotoneTail {
public:
    struct Point {
        uint64_t size = 0;
        double at_least = 0;
    };

    // Sizes up to `least` have the `total`, and sizes from `limit` have nothing. An exact window
    // has no room for what earlier ones owe.
    void start_window(uint64_t least, uint64_t limit, double total, bool is_exact);
    // Fits ascending points in between those that are fixed already, and fixes them too.
    void refine(std::span<const Point> points);
    // Both `min` and `max + 1` must be fixed.
    double between(uint64_t min, uint64_t max) const;

private:
    double at(uint64_t size) const;
    void fit_within(std::span<const Point> points, double least, double most);

    std::map<uint64_t, double> fixed_;
    std::map<uint64_t, double> owed_;  // estimated, less shown, in all windows so far
    double total_owed_ = 0;
    bool is_exact_ = false;
};

}  // namespace tusk
