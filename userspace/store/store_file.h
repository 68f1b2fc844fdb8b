#pragma once

#include <optional>
#include <string>
#include "base/descriptor.h"
#include "store/database.h"

namespace tusk {

// The store as its writer holds it. Users move, copy and empty the file meanwhile, and seldom know
// of the write-ahead log. So the log is kept empty, and never stays behind.
class StoreFile {
public:
    explicit StoreFile(std::string path) : path_(std::move(path)) {}

    // The store that has the name now. `patience` is for locks. Throws Error.
    Database& open(std::chrono::milliseconds patience);
    // The last one that `open` returned.
    Database& database() { return store_.value(); }
    // Folds the log into the file, unless that would take over a fifth of the time.
    void checkpoint_when_cheap();
    // Whether the log is now empty.
    bool checkpoint();
    // Throws Error.
    void close();

private:
    bool is_emptied() const;
    std::string present_name() const;
    void let_go_if_moved();

    std::string path_;
    std::string resolved_path_;
    std::optional<Database> store_;
    // O_PATH, since closing any other kind would drop SQLite's locks.
    Descriptor anchor_;
    Descriptor log_anchor_;
    Duration next_checkpoint_{};
};

}  // namespace tusk
