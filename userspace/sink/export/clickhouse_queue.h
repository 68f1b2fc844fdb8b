#pragma once

#include <array>
#include <deque>

#include "sink/export/clickhouse_rows.h"

namespace tusk {

// One insert.
struct FleetBatch {
    FleetTable table = FleetTable::windows;
    FleetRows rows;
    // The gaps that vouch for these observations. They are queued once the observations have
    // landed, and dropped with them: otherwise what the export lost would show as a link's loss.
    FleetRows gaps;
    bool may_have_landed = false;  // so it must stay as it was sent
    int failed_checks = 0;         // of whether it has

    size_t bytes() const { return rows.text.size() + gaps.text.size(); }
};

// The rows that wait for the server, gathered into batches, in bounded memory.
class FleetQueue {
public:
    explicit FleetQueue(size_t capacity_bytes) : capacity_(capacity_bytes) {}

    void push(FleetTable table, const FleetRows& rows, const FleetRows& gaps = {});

    // Drops batches until the rest fit, and returns how many rows went. The table with the most
    // waiting gives up its oldest, so that a flood of observations costs no window.
    uint64_t trim();

    // The oldest batch of the table whose turn it is, so that one which fails blocks no other.
    // Null if nothing waits.
    FleetBatch* next();
    // Removes the batch that next() gave.
    void delivered();

    uint64_t rows() const;
    bool has_full_batch() const;

private:
    // Of one table.
    struct Backlog {
        std::deque<FleetBatch> batches;
        size_t bytes = 0;
    };

    static FleetBatch pop(Backlog& backlog);
    size_t bytes() const;

    size_t capacity_;
    std::array<Backlog, enum_names<FleetTable>.size()> backlogs_;
    size_t turn_ = backlogs_.size() - 1;
};

}  // namespace tusk
