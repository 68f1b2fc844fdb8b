-- For tables that were made before `groups` existed. Run it once, while the agents go on:
--     clickhouse-client --multiquery < upgrade.sql
-- It rewrites no row, and agents of either release can write to the result.

CREATE TABLE IF NOT EXISTS tusk.groups (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    grouped_by String, is_other UInt8, name String,
    interface String, direction String,
    packets_est Float64, packets_lo Float64, packets_hi Float64,
    bytes_est Float64, bytes_lo Float64, bytes_hi Float64
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial);

ALTER TABLE tusk.elephants
    ADD COLUMN pid UInt32, ADD COLUMN user String, ADD COLUMN cgroup String,
    ADD COLUMN container_name String, ADD COLUMN pod String, ADD COLUMN namespace String,
    ADD COLUMN unit String,
    ADD COLUMN rtt_us UInt64, ADD COLUMN min_rtt_us UInt64, ADD COLUMN retransmits UInt64,
    ADD COLUMN out_of_order UInt64, ADD COLUMN limited_by String;
