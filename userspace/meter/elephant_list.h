#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/hash_index.h"
#include "meter/eviction_sketch.h"
#include "meter/stored_key.h"
#include "model/window.h"
#include "source/datapath/layout.h"

namespace tusk {

// Collects a window's largest flows in bounded memory. A key can come more than once: when a flow
// ends and another takes its ports, or when it is evicted and admitted again.
class ElephantList {
public:
    struct Row {
        StoredKey stored;
        bool is_late = false;     // its bounds allow for all that the key missed in this window
        bool is_evicted = false;  // it may have gone on unseen
        bool is_back = false;     // its key is in the table again
        bool has_ended = false;
        uint32_t began = 0;  // see FlowLives
        uint32_t last_sweep = 0;
        float credit = 0;         // the part of `packets.est` that was not counted
        uint64_t evicted_at = 0;  // how many Bloom shifts the window had had
        uint64_t hash = 0;
        Estimate packets;
        Estimate bytes;
    };

    struct Options {
        size_t top = 0;  // 0: all
        SortBy sort = SortBy::bytes;
        double elephant_packets = 0;
        bool lists_by_size = false;  // these two as in MeterConfig
        bool lists_mice = false;
        size_t sketch_counters = 0;  // 0 if the estimator allows for evictions itself
    };

    explicit ElephantList(const Options& options);

    // For a flow that has left the table, so that its key may come again.
    void add_departed(const Row& row);
    // For a flow that is in the table as the window closes. After all that departed.
    void add_present(const Row& row);
    // For a flow that may have been evicted before. Returns the most of it that the list forgot.
    Amount note_return(const StoredKey& stored, uint64_t hash);
    Amount forgotten(uint64_t hash) const { return forgotten_.of(hash); }
    // What a key that has just been evicted can have had in the table, in this window.
    Amount counted_so_far(const StoredKey& stored, uint64_t hash) const;

    struct Result {
        std::vector<Row> rows;  // the largest, and one more if `top` cut it off, in no order
        Amount unlisted;
    };
    // The most that any flow can have sent untracked, after this many of the window's Bloom shifts.
    using UntrackedSince = std::function<Amount(uint64_t shifts)>;
    // Empties the list. `elephant_bytes` gives the bytes that make a source's flow an elephant.
    Result take(const UntrackedSince& untracked,
                const std::function<double(SourceId)>& elephant_bytes);

private:
    using Size = std::pair<double, double>;
    using Drop = void (ElephantList::*)(const Row&);

    Size size_of(const Row& row) const;
    bool has_enough_packets(const Row& row) const {
        return row.packets.est >= options_.elephant_packets;
    }
    bool may_be_listed(const Row& row) const {
        return options_.lists_by_size || has_enough_packets(row);
    }
    bool is_sure_of_place(const Row& row) const {
        return options_.top == 0 && has_enough_packets(row);
    }
    std::optional<uint32_t> find(const StoredKey& stored, uint64_t hash) const;
    bool join(const Row& row);
    void insert(const Row& row);
    void leave_out(const Row& row);
    void forget(const Row& row);
    // Keeps the `count` largest of the rows in question, and returns the size of the next one.
    template <typename InQuestion>
    Size keep_largest(size_t count, InQuestion in_question, Drop drop = &ElephantList::forget);
    void prune();
    void leave_out_smaller_than_elephants(const std::function<double(SourceId)>& elephant_bytes);

    Options options_;
    size_t kept_rows_;
    size_t kept_evicted_;
    EvictionSketch forgotten_;
    std::vector<Row> rows_;
    HashIndex index_;

    struct Progress {
        size_t rows_limit = 0;
        size_t evicted_rows = 0;  // since the last pruning
        Size floor;               // no smaller row can be listed any more
        Size evicted_floor;
        // Of the rows that were left out.
        Amount most;
        bool has_elephant = false;
        std::vector<double> most_bytes;  // by source
    };
    Progress so_far_;
};

}  // namespace tusk
