#include "sink/export/clickhouse_rows.h"

#include <fmt/core.h>

#include <algorithm>
#include <concepts>
#include <map>

#include "base/entropy.h"
#include "base/text.h"
#include "stats/shares/group_sums.h"

namespace tusk {
namespace {

constexpr size_t groups_of_a_kind = 20;
constexpr std::string_view later_elephant_columns =
    ", pid, user, cgroup, container_name, pod, namespace, unit"
    ", rtt_us, min_rtt_us, retransmits, out_of_order, limited_by";

// Each of these appends one or more fields, with a tab before each.

template <typename Number>
requires std::is_arithmetic_v<Number>
void put_fields(std::string& row, Number number) {
    row += fmt::format("\t{}", +number);
}

void put_fields(std::string& row, std::string_view text) {
    row += '\t';
    for (const char letter : printable(text)) {  // which leaves no tab or newline
        row.append(letter == '\\' ? 2 : 1, letter);
    }
}

template <typename First, typename Second, typename... Rest>
void put_fields(std::string& row, const First& first, const Second& second, const Rest&... rest);

void put_fields(std::string& row, const Estimate& figure) {
    put_fields(row, figure.est, figure.lo, figure.hi);
}

void put_fields(std::string& row, const Amount& bound) {
    put_fields(row, bound.packets, bound.bytes);
}

void put_fields(std::string& row, const Place& place) {
    put_fields(row, place.interface, name_of(place.direction));
}

void put_fields(std::string& row, const Totals& totals) {
    put_fields(row, totals.packets, totals.bytes, totals.tracked_packets, totals.untracked_packets,
               totals.non_ip, totals.malformed, totals.filtered, totals.refused, totals.dropped);
}

void put_fields(std::string& row, const TcpHealth& tcp) {
    put_fields(row, tcp.rtt_us, tcp.min_rtt_us, tcp.retransmits.value_or(0),
               tcp.out_of_order.value_or(0), name_of(tcp.limited_by));
}

void put_fields(std::string& row, const FlowKey& key) {
    const auto text = [](const Address& kept) { return kept.length > 0 ? kept.to_string() : ""; };
    put_fields(row, text(key.src), text(key.dst), key.proto, key.sport, key.dport, key.fragment,
               name_of(key.tunnel), key.tunnel_id);
}

template <typename First, typename Second, typename... Rest>
void put_fields(std::string& row, const First& first, const Second& second, const Rest&... rest) {
    put_fields(row, first);
    put_fields(row, second, rest...);
}

}  // namespace

std::string columns_of(FleetTable table, bool is_upgraded) {
    const std::string identity = "time, host, run, serial, ";
    const std::string window = identity + "start_ms, end_ms, ";
    const std::string key = "src, dst, proto, sport, dport, fragment, tunnel, tunnel_id";
    switch (table) {
    case FleetTable::windows:
        return window +
               "method, grouped_by, exact, packets, bytes, tracked_packets, untracked_packets, "
               "non_ip, malformed, filtered, refused, dropped, flows_est, flows_lo, flows_hi, "
               "unlisted_packets, unlisted_bytes";
    case FleetTable::elephants:
        return window + "interface, direction, " + key +
               ", packets_est, packets_lo, packets_hi, bytes_est, bytes_lo, bytes_hi, "
               "unlisted_packets, unlisted_bytes, process, container" +
               std::string(is_upgraded ? later_elephant_columns : "");
    case FleetTable::groups:
        return window +
               "grouped_by, is_other, name, interface, direction, packets_est, packets_lo, "
               "packets_hi, bytes_est, bytes_lo, bytes_hi";
    case FleetTable::bins:
        return window + "unit, min_size, max_size, flows_est, flows_lo, flows_hi";
    case FleetTable::observations:
        return identity +
               "time_ns, interface, direction, rate, label, bytes, ttl, flow_digest, "
               "destination_digest, has_key, " +
               key;
    default:
        return identity + "start_ns, end_ns, interface, direction, rate, observed, lost, skipped";
    }
}

std::string without_later_columns(std::string_view elephant_rows) {
    std::string rows;
    for (std::string_view row : split(elephant_rows, '\n')) {
        for (auto left = std::ranges::count(later_elephant_columns, ','); left > 0; --left) {
            row = row.substr(0, row.rfind('\t'));
        }
        rows.append(row).append(row.empty() ? "" : "\n");
    }
    return rows;
}

void FleetRows::append(const FleetRows& more) {
    text += more.text;
    count += more.count;
    first_serial = std::min(first_serial, more.first_serial);
    last_serial = std::max(last_serial, more.last_serial);
    first_second = std::min(first_second, more.first_second);
    last_second = std::max(last_second, more.last_second);
}

FleetRowMaker::FleetRowMaker() : run_(random_uint64()) {}

template <typename... Fields>
void FleetRowMaker::add(FleetRows& rows, std::string_view host, WallTime time,
                        const Fields&... fields) {
    const auto second =
        static_cast<uint32_t>(std::clamp<int64_t>(unix_milliseconds(time) / 1000, 0, UINT32_MAX));
    // Ten digits are read as Unix time, whatever the server's zone.
    std::string row = fmt::format("{:010}", second);
    put_fields(row, host, run_, ++serial_, fields...);
    rows.append({row + '\n', 1, serial_, serial_, second, second});
}

template <typename... Fields>
void FleetRowMaker::add_for_window(FleetRows& rows, const Window& window, const Fields&... fields) {
    add(rows, window.host, window.end, unix_milliseconds(window.start),
        unix_milliseconds(window.end), fields...);
}

FleetRows FleetRowMaker::windows(const Window& window) {
    FleetRows rows;
    add_for_window(rows, window, name_of(window.method), window.grouping.to_string(), window.exact,
                   window.totals, window.flows, window.unlisted);
    return rows;
}

FleetRows FleetRowMaker::elephants(const Window& window) {
    FleetRows rows;
    for (const Elephant& flow : window.elephants) {
        const Owner& owner = flow.owner;
        add_for_window(rows, window, flow.place, flow.key, flow.packets, flow.bytes,
                       window.unlisted, owner.process, owner.container, owner.pid, owner.user,
                       owner.cgroup, owner.container_name, owner.pod, owner.pod_namespace,
                       owner.unit, flow.tcp);
    }
    return rows;
}

FleetRows FleetRowMaker::groups(const Window& window, std::span<const By> kinds) {
    FleetRows rows;
    for (const By by : kinds) {
        const auto add_group = [&](const Group& group, bool is_other) {
            add_for_window(rows, window, name_of(by), is_other, group.name, group.place,
                           group.packets, group.bytes);
        };
        const Window summed{.totals = window.totals,
                            .by = by,
                            .groups = groups_of(window, by, groups_of_a_kind, SortBy::bytes)};
        for (const Group& group : summed.groups) {
            add_group(group, false);
        }
        if (const Traffic other = other_traffic(summed); other.packets.hi > 0) {
            add_group({.packets = other.packets, .bytes = other.bytes}, true);
        }
    }
    return rows;
}

FleetRows FleetRowMaker::bins(const Window& window) {
    FleetRows rows;
    const auto add_bins = [&](std::string_view unit, const Distribution& distribution) {
        for (const Bin& bin : distribution) {
            if (bin.flows != Estimate()) {
                add_for_window(rows, window, unit, bin.min, bin.max, bin.flows);
            }
        }
    };
    add_bins("packets", window.size_distribution);
    add_bins("bytes", window.byte_distribution);
    return rows;
}

FleetRows FleetRowMaker::observations(const SampleBatch& batch) {
    FleetRows rows;
    for (const Observation& seen : batch.observations) {
        add(rows, batch.host, seen.time, unix_nanoseconds(seen.time), seen.place,
            batch.trajectory_rate, seen.label, seen.bytes, seen.ttl, seen.flow_digest,
            seen.destination_digest, seen.key.has_value(), seen.key.value_or(FlowKey()));
    }
    return rows;
}

FleetRows FleetRowMaker::gaps(const SampleBatch& batch) {
    std::map<Place, uint64_t> observed;
    for (const Observation& seen : batch.observations) {
        ++observed[seen.place];
    }
    FleetRows rows;
    for (const ObservationGaps& gap : batch.gaps) {
        add(rows, batch.host, batch.end, unix_nanoseconds(batch.start), unix_nanoseconds(batch.end),
            gap.place, batch.trajectory_rate, observed[gap.place], gap.lost, gap.skipped);
    }
    return rows;
}

std::string FleetRowMaker::count_query(FleetTable table, const FleetRows& rows) const {
    return fmt::format(
        "SELECT uniqExact(serial) FROM {} WHERE time BETWEEN toDateTime({}) AND toDateTime({}) "
        "AND run = {} AND serial BETWEEN {} AND {}",
        name_of(table), rows.first_second, rows.last_second, run_, rows.first_serial,
        rows.last_serial);
}

}  // namespace tusk
