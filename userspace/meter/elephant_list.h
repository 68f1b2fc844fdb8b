#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "bpf/key.h"
#include "model/window.h"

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
        double credit = 0;  // the part of `packets.est` that was not counted
    };

    // Rows with fewer than `least_packets` only raise the bound on what is not listed.
    ElephantList(double least_packets, size_t top, SortBy sort)
        : least_packets_(least_packets), top_(top), sort_(sort) {}

    // For a flow that has left the table, so that its key may come again.
    void add_departed(const Row& row);
    // For a flow that is in the table as the window closes. After all that departed.
    void add_present(Row row);

    // The largest rows, and one more if there is one, in no order. Then it starts afresh.
    std::vector<Row> take(UnlistedBound& unlisted);

private:
    using Identity = std::array<uint64_t, TUSK_KEY_WORDS + 1>;
    struct IdentityHash {
        size_t operator()(const Identity& identity) const noexcept;
    };

    static Identity identity_of(const Row& row);
    std::pair<double, double> size_of(const Row& row) const;
    void list(const Row& row);
    void leave_out(const Row& row);
    void forget_smaller_departed();
    void join_equal_keys();
    void keep_largest(size_t count);

    double least_packets_;
    size_t top_;
    SortBy sort_;
    std::unordered_map<Identity, Row, IdentityHash> departed_;
    size_t departed_limit_ = 0;
    std::vector<Row> rows_;
    UnlistedBound unlisted_;
};

}  // namespace tusk
