// Results as rows of the tables in packaging/clickhouse/schema.sql.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "base/names.h"
#include "model/samples.h"

namespace tusk {

enum class FleetTable : uint8_t { windows, elephants, bins, observations, gaps, groups };
template <>
inline constexpr std::array enum_names<FleetTable> = {"windows",      "elephants", "bins",
                                                      "observations", "gaps",      "groups"};

// The names of a row's fields, with commas.
std::string columns_of(FleetTable table, bool is_upgraded = true);
// For an `elephants` table from before packaging/clickhouse/upgrade.sql.
std::string without_later_columns(std::string_view elephant_rows);

// Rows for one table, as TabSeparated text, and the ranges in which their identities lie.
struct FleetRows {
    std::string text;
    uint64_t count = 0;
    uint64_t first_serial = std::numeric_limits<uint64_t>::max();
    uint64_t last_serial = 0;
    uint32_t first_second = std::numeric_limits<uint32_t>::max();
    uint32_t last_second = 0;

    void append(const FleetRows& more);
};

// Gives each row an identity that no other row has, in any run of any agent.
class FleetRowMaker {
public:
    FleetRowMaker();
    FleetRowMaker(uint64_t run, uint64_t last_serial) : run_(run), serial_(last_serial) {}

    FleetRows windows(const Window& window);
    FleetRows elephants(const Window& window);
    // For each kind, the largest groups and a row for the rest.
    FleetRows groups(const Window& window, std::span<const By> kinds);
    FleetRows bins(const Window& window);
    FleetRows observations(const SampleBatch& batch);
    FleetRows gaps(const SampleBatch& batch);

    // A query for how many of these rows the table holds.
    std::string count_query(FleetTable table, const FleetRows& rows) const;

private:
    template <typename... Fields>
    void add(FleetRows& rows, std::string_view host, WallTime time, const Fields&... fields);
    template <typename... Fields>
    void add_for_window(FleetRows& rows, const Window& window, const Fields&... fields);

    uint64_t run_;
    uint64_t serial_ = 0;
};

}  // namespace tusk
