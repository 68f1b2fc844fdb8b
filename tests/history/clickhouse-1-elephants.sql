-- As the first release made it.
CREATE TABLE IF NOT EXISTS tusk.elephants (
    time DateTime, host String, run UInt64, serial UInt64,
    start_ms Int64, end_ms Int64,
    interface String, direction String,
    src String, dst String, proto UInt8, sport UInt16, dport UInt16,
    fragment UInt8, tunnel String, tunnel_id UInt32,
    packets_est Float64, packets_lo Float64, packets_hi Float64,
    bytes_est Float64, bytes_lo Float64, bytes_hi Float64,
    unlisted_packets Float64, unlisted_bytes Float64,
    process String, container String
) ENGINE = ReplacingMergeTree() PARTITION BY toYYYYMM(time) ORDER BY (time, host, run, serial)
