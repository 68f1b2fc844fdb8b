// What makes a file a store, and how to open one without harming a file that is not.
#pragma once

#include <string>

#include "store/database.h"

namespace tusk {

// Where the packaged service keeps its windows.
inline constexpr const char* default_store_path = "/var/lib/tusk/tusk.db";

// Each throws Error for a foreign file or a newer schema, and leaves that file as it was.
// The first creates the store if need be, closed to other users than its owner and group, and
// brings an older one up to date in one transaction.
Database open_store_to_write(const std::string& path, std::chrono::milliseconds patience);
Database open_store_to_read(const std::string& path);
// Leaves the store as one file, as a writer's close does, unless someone has it open.
void seal_store(const std::string& path);

// A store that is still being created has no tables yet.
bool has_tables(Database& store);
// One of version 1 has none until an agent has opened it.
bool has_summaries(Database& store);

}  // namespace tusk
