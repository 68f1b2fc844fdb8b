-- The tables that `tusk --clickhouse` fills. Load them once:
--     clickhouse-client --multiquery < schema.sql
--
-- Every row starts with its identity: `time` to the second, the host, a random number for the `run`
-- of tusk that made it, and its `serial` number in that run. A row that is sent twice has the same
-- identity twice, so ReplacingMergeTree keeps one, and a query with FINAL never sees the other.
--
-- Columns that end in _est, _lo and _hi are an estimate and its 95% interval. Those that end in _ms
-- or _ns count from 1970 in UTC.

CREATE DATABASE IF NOT EXISTS tusk;

-- One row a window. `time` is the window's end, here and in `elephants` and `bins`.
CREATE TABLE IF NOT EXISTS tusk.windows (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    method String, grouped_by String, exact UInt8,
    packets UInt64, bytes UInt64, tracked_packets UInt64, untracked_packets UInt64,
    non_ip UInt64, malformed UInt64, filtered UInt64, refused UInt64, dropped UInt64,
    flows_est Float64, flows_lo Float64, flows_hi Float64,
    unlisted_packets Float64, unlisted_bytes Float64
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

-- One row for each flow that a window lists. unlisted_* repeat the window's: the most that a flow
-- which it does not list can have had. A TCP figure that is unknown is 0 or empty.
CREATE TABLE IF NOT EXISTS tusk.elephants (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    interface String, direction String,
    src String, dst String, proto UInt8, sport UInt16, dport UInt16,
    fragment UInt8, tunnel String, tunnel_id UInt32,
    packets_est Float64, packets_lo Float64, packets_hi Float64,
    bytes_est Float64, bytes_lo Float64, bytes_hi Float64,
    unlisted_packets Float64, unlisted_bytes Float64,
    process String, container String,
    pid UInt32, user String, cgroup String,
    container_name String, pod String, namespace String, unit String,
    rtt_us UInt64, min_rtt_us UInt64, retransmits UInt64, out_of_order UInt64, limited_by String
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

-- All traffic, summed in each of the ways that `grouped_by` names: peer, service, process and
-- container. A window has a row for each of its 20 largest groups of a kind, and one with is_other
-- for the rest, so each kind adds up to the window's totals. An empty name is an unknown owner.
CREATE TABLE IF NOT EXISTS tusk.groups (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    grouped_by String, is_other UInt8, name String,
    interface String, direction String,
    packets_est Float64, packets_lo Float64, packets_hi Float64,
    bytes_est Float64, bytes_lo Float64, bytes_hi Float64
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

-- The flows that ended in a window, by size. `unit` is 'packets' or 'bytes'.
CREATE TABLE IF NOT EXISTS tusk.bins (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    unit String, min_size UInt64, max_size UInt64,
    flows_est Float64, flows_lo Float64, flows_hi Float64
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

-- One row for each sighting of a packet that trajectory sampling chose with probability `rate`.
-- The flow key is empty unless has_key is 1. Bits 28 to 31 of `label` are all set by the mixed hash
-- and by no other.
CREATE TABLE IF NOT EXISTS tusk.observations (
    time DateTime, host String, run UInt64, serial UInt64,
    time_ns Int64,
    interface String, direction String,
    rate Float64, label UInt64, bytes UInt32,
    ttl UInt8, flow_digest UInt32, destination_digest UInt32, has_key UInt8,
    src String, dst String, proto UInt8, sport UInt16, dport UInt16,
    fragment UInt8, tunnel String, tunnel_id UInt32
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

-- How completely a place was watched from start_ns to end_ns, which is also `time`: how many rows
-- it made for `observations`, how many it lost, and how many packets it could not hash. A row is
-- sent only after those observations have landed.
CREATE TABLE IF NOT EXISTS tusk.gaps (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ns Int64, end_ns Int64,
    interface String, direction String,
    rate Float64, observed UInt64, lost UInt64, skipped UInt64
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);
