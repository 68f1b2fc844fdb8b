#pragma once

#include <vector>

#include "bpf/key.h"
#include "model/meter_config.h"

namespace tusk {

// Collects a window's elephants in bounded memory. A key can come more than once: when a flow
// ends and another takes its ports, or when it is evicted and admitted again.
class ElephantList {
public:
    struct Row {
        tusk_key key{};
        uint32_t tunnel_id = 0;
        bool evicted = false;  // it may have gone on unseen
        Estimate packets;
        Estimate bytes;
    };

    // Rows with fewer than `least_packets` only raise the bound on what is not listed.
    ElephantList(double least_packets, size_t top, SortBy sort)
        : least_packets_(least_packets), top_(top), sort_(sort) {}

    void add(const Row& row);

    // The largest rows, and one more if there is one, in no order. Then it starts afresh.
    std::vector<Row> take(UnlistedBound& unlisted);

private:
    void leave_out(const Row& row);
    void join_equal_keys();
    void keep_largest(size_t count);

    double least_packets_;
    size_t top_;
    SortBy sort_;
    std::vector<Row> rows_;
    UnlistedBound unlisted_;
};

}  // namespace tusk
