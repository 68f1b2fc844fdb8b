#include "paths/clickhouse_observations.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"
#include "paths/fields.h"

namespace tusk::paths {
namespace {

using Row = std::span<const std::string>;

// So that the server holds about this many sightings at once, labels are fetched in shares.
constexpr uint64_t sightings_per_query = 4'000'000;

void expect_fields(size_t got, size_t expected) {
    if (got != expected) {
        throw Error(fmt::format("ClickHouse answered with {} fields for {}", got, expected));
    }
}

// The rows that end in the range, whose first column is only to the second.
std::string in_range(const Reconstruction& into, Duration longest_row) {
    const auto second = [](WallTime time, Duration later) {
        using std::chrono::seconds;
        const seconds count = floor<seconds>(time.time_since_epoch()) + floor<seconds>(later);
        return std::clamp<int64_t>(count.count(), 0, UINT32_MAX);
    };
    return fmt::format("time >= toDateTime({}) AND time <= toDateTime({})",
                       second(into.earliest(), {}), second(into.latest(), longest_row));
}

Site site_from(std::string_view host, std::string_view interface, std::string_view direction) {
    return {std::string(host), {std::string(interface), direction_field(direction)}};
}

void read_watches(ClickHouseClient& client, Reconstruction& into) {
    client.select(
        fmt::format("SELECT host, interface, direction, rate, start_ns, end_ns, lost, skipped "
                    "FROM gaps FINAL WHERE {} AND start_ns <= {} ORDER BY start_ns",
                    in_range(into, std::chrono::hours(24)), unix_nanoseconds(into.latest())),
        [&](Row row) {
            expect_fields(row.size(), 8);
            into.add_rate(rate_field(row[3]));
            into.add_watch(into.number(site_from(row[0], row[1], row[2])),
                           {time_field(row[4]), time_field(row[5]), integer_field<uint64_t>(row[6]),
                            integer_field<uint64_t>(row[7])});
        });
}

// Returns about how many observations there are.
uint64_t read_rates(ClickHouseClient& client, Reconstruction& into) {
    uint64_t observations = 0;
    client.select(fmt::format("SELECT rate, count() FROM observations WHERE {} GROUP BY rate",
                              in_range(into, {})),
                  [&](Row row) {
                      expect_fields(row.size(), 2);
                      into.add_rate(rate_field(row[0]));
                      observations += integer_field<uint64_t>(row[1]);
                  });
    return observations;
}

// One label a row: its sightings with newlines between them, and tabs between their fields. Agents
// store names without either.
std::string label_query(const Reconstruction& into, uint64_t share, uint64_t shares) {
    return fmt::format(
        "SELECT label, arrayStringConcat(groupArray(arrayStringConcat([host, interface, direction, "
        "toString(time_ns), toString(ttl), toString(bytes), toString(flow_digest), "
        "toString(destination_digest), src, dst], '\\t')), '\\n') "
        "FROM observations FINAL WHERE {} AND label % {} = {} GROUP BY label",
        in_range(into, {}), shares, share);
}

Sighting parse_sighting(uint64_t label, std::string_view text, Reconstruction& into) {
    const std::vector<std::string_view> fields = split(text, '\t');
    expect_fields(fields.size(), 10);
    Observation seen{.time = time_field(fields[3]),
                     .label = label,
                     .bytes = integer_field<uint32_t>(fields[5]),
                     .ttl = integer_field<uint8_t>(fields[4]),
                     .flow_digest = integer_field<uint32_t>(fields[6]),
                     .destination_digest = integer_field<uint32_t>(fields[7])};
    if (!fields[8].empty()) {
        seen.key = {.src = address_field(fields[8]), .dst = address_field(fields[9])};
    }
    return into.sighting_of(into.number(site_from(fields[0], fields[1], fields[2])), seen);
}

}  // namespace

void read_clickhouse_observations(ClickHouseClient& client, Reconstruction& into) {
    // Watches first: while agents go on writing, each vouches only for rows that came before it.
    read_watches(client, into);
    const uint64_t shares = read_rates(client, into) / sightings_per_query + 1;
    std::vector<Sighting> sightings;
    for (uint64_t share = 0; share < shares; ++share) {
        client.select(label_query(into, share, shares), [&](Row row) {
            expect_fields(row.size(), 2);
            sightings.clear();
            for (const std::string_view text : split(row[1], '\n')) {
                sightings.push_back(parse_sighting(integer_field<uint64_t>(row[0]), text, into));
            }
            into.add_label(sightings);
        });
    }
}

}  // namespace tusk::paths
