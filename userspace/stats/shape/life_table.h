// Lengths of life in probes, whole or residual, tallied in rows that widen with the length.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace tusk {

inline constexpr size_t life_rows = 104;

// 1, 2, ... 8, 10, 12, 14, 16, 20, ...: four rows to an octave. The last row has no end.
int64_t row_start(size_t row);

struct LifeTable {
    struct Row {
        double ended = 0;     // weighted, like the next two
        double censored = 0;  // still alive when last seen
        double probes = 0;    // the sum of the ended ones' lengths
        double samples = 0;   // how many ended, unweighted
        double flows = 0;     // the same, with each flow only under its longest sample
    };

    // Any number of samples from one flow. Its longest must be counted with `add_flow` as well.
    void add(int64_t probes, double samples, double weight, bool censored);
    void add_flow(int64_t probes);
    // Adds `other` as many times: -1 takes it out.
    void merge(const LifeTable& other, double times);

    std::array<Row, life_rows> rows{};
};

// The flows are dealt into groups, and intervals come from leaving out one group at a time.
inline constexpr size_t jackknife_groups = 31;
using LifeTables = std::array<LifeTable, jackknife_groups>;

}  // namespace tusk
