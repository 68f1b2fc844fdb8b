#pragma once

#include <string>

namespace tusk {

// The two files beside a store in WAL mode. SQLite follows symbolic links before it names them.
struct LogFiles {
    explicit LogFiles(const std::string& store_path);

    bool exist() const;
    bool hold_changes() const;
    void remove() const;
    // False if that store has such files already, or if they cannot be moved there.
    bool move_beside(const std::string& store_path) const;
    // For a log whose store has gone without it: SQLite would delete it, or apply it to the next
    // store of that name. Warns, and says how to reunite the two. Throws Error.
    void set_aside() const;

    std::string log;
    std::string index;
};

}  // namespace tusk
