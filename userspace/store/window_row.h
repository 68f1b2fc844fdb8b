#pragma once

#include <optional>
#include "model/window.h"
#include "store/database.h"

namespace tusk {

// A row of the table `windows`.
struct WindowRow {
    WallTime start;
    WallTime end;
    std::string host;
    bool exact = false;
    Totals totals;
    std::string detail;

    static WindowRow of(Window window);
    // With the next id, unless one is given.
    void insert(Database& store, std::optional<int64_t> id = {}) const;
};

}  // namespace tusk
