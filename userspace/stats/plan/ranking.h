// Top talkers from packet samples, after Jedwab, Phaal and Pinna. Numbers in brackets are their
// equations. Both bounds are approximate, and are capped at 1.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace tusk {

// The largest talkers' shares of the packets, largest first, and the share of all the others.
struct Talkers {
    std::vector<double> shares;
    double rest = 0;

    // Each has `ratio` times the packets of the one before (6).
    static Talkers geometric(double ratio, size_t count);
};

// That the `top` talkers are shown in the wrong order, or the wrong one is shown last (10).
double misrank_bound(const Talkers& talkers, double samples, size_t top);

// The fewest samples that bring that bound down to `target`; none if two of them are level.
std::optional<double> samples_to_rank(const Talkers& talkers, size_t top, double target);

// A list of `size` keys, cut to its `kept` largest when one more arrives.
struct BoundedList {
    size_t size = 50;
    size_t kept = 25;
};

// That a cut costs one of the `top` talkers some of its samples (14). Needs top <= kept < size,
// and more talkers than the list holds, if there are as many.
double miscount_bound(const Talkers& talkers, BoundedList list, size_t top);

}  // namespace tusk
