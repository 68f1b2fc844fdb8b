#pragma once

#include <map>

#include "model/window.h"

namespace tusk {

// A count over many windows. Sampling errors are independent between windows and add in
// quadrature; an interval that allows for a bias adds up in full.
class CountSum {
public:
    void add(const Estimate& count, bool independent);
    Estimate result() const;

private:
    Estimate biased_;
    Estimate independent_;  // bound by bound: the result is never wider
    double squares_below_ = 0;
    double squares_above_ = 0;
};

// The counts of flows, their distributions and the split. Each flow ends in just one window.
class ShapeSums {
public:
    void add(const Window& window);
    void fill(Window& window) const;

private:
    using BinSums = std::map<std::pair<uint64_t, uint64_t>, CountSum>;

    uint64_t windows_ = 0;
    CountSum new_flows_;
    CountSum flows_;
    BinSums sizes_;
    BinSums bytes_;
    BinSums size_counts_;
    uint64_t counted_by_all_ = UINT64_MAX;  // the sizes that every window with flows counted
    CountSum mouse_flows_;
    CountSum mouse_bytes_;
    CountSum elephant_flows_;
    CountSum elephant_bytes_;
};

}  // namespace tusk
