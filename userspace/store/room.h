#pragma once

#include <cstdint>
#include <string>

namespace tusk {

inline constexpr uint64_t store_page_size = 4096;

// How large a store may be for now, its log included.
struct StoreRoom {
    uint64_t size = 0;  // 0: no limit
    bool is_set_by_disk = false;
    // False while it is mostly other files that fill the disk: their space may come back.
    bool may_delete = true;

    // Up to `max_size`, but a store stops growing before it fills its disk. It never shrinks for
    // the disk's sake, or another program's runaway file would cost it all its history.
    static StoreRoom on_disk(const std::string& path, uint64_t file_size, uint64_t max_size);

    // The size at which the write-ahead log is folded into the file at the latest.
    uint64_t log_limit() const;
    // What is left for the file beside the log, which overshoots by a transaction, and its index.
    int64_t page_limit() const;
};

}  // namespace tusk
