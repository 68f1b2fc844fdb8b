#pragma once

#include <deque>
#include <string>

#include "sink/sink.h"
#include "store/room.h"
#include "store/store_file.h"
#include "store/summaries.h"
#include "store/window_row.h"

namespace tusk {

struct StoreConfig {
    std::string path;
    Duration retain{};            // 0: no limit of age
    uint64_t max_size = 1 << 30;  // with the write-ahead log; 0: no limit
    size_t top = 100;             // elephants kept of each window; 0 is all
    SortBy sort = SortBy::bytes;
    bool must_keep_all = false;  // losing a window is an error, not a warning
};

// Commits each window as it comes. While the store is locked or the disk is full, windows wait in
// a bounded backlog.
class StoreSink : public Sink {
public:
    // Throws Error for a path that will never work.
    explicit StoreSink(StoreConfig config);

    void write(const Window& window) override;
    void finish() override;

private:
    Database& open_and_measure();
    void flush();
    void store_backlog();
    void commit(const WindowRow& row);
    Summaries summaries();
    void summarise(size_t most);
    void expire(WallTime newest);
    bool delete_oldest();
    void make_room();
    void note_failure(const Error& error);

    StoreConfig config_;
    StoreFile file_;
    StoreRoom room_;
    std::chrono::milliseconds patience_;
    std::deque<WindowRow> backlog_;
    size_t backlog_bytes_ = 0;
    std::string failure_;  // empty while all is well
    Duration next_try_{};
    uint64_t lost_ = 0;
    int64_t latest_span_ = 0;   // which of the shortest summaries the newest window is in
    size_t until_summary_ = 0;  // windows to write before the next look for a summary to make
    bool told_of_deleting_ = false;
    bool told_of_size_ = false;
};

}  // namespace tusk
