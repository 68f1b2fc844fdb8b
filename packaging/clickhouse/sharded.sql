-- Spreads tusk's tables over the servers of cluster.xml. Run it once on each, after schema.sql:
--     clickhouse-client --multiquery < sharded.sql
-- A server's own rows move to the database `tusk_shard`. The tables in `tusk` then stand for all
-- shards, so agents and queries stay as they are, and may use any of the servers.
--
-- The shard follows from `host`, which is part of a row's identity. So a row that is sent twice
-- reaches one shard twice, where ReplacingMergeTree keeps one. With rand() both would stay.

CREATE DATABASE IF NOT EXISTS tusk_shard;

RENAME TABLE tusk.windows TO tusk_shard.windows;
CREATE TABLE tusk.windows AS tusk_shard.windows
    ENGINE = Distributed(tusk, tusk_shard, windows, cityHash64(host));

RENAME TABLE tusk.elephants TO tusk_shard.elephants;
CREATE TABLE tusk.elephants AS tusk_shard.elephants
    ENGINE = Distributed(tusk, tusk_shard, elephants, cityHash64(host));

RENAME TABLE tusk.groups TO tusk_shard.groups;
CREATE TABLE tusk.groups AS tusk_shard.groups
    ENGINE = Distributed(tusk, tusk_shard, groups, cityHash64(host));

RENAME TABLE tusk.bins TO tusk_shard.bins;
CREATE TABLE tusk.bins AS tusk_shard.bins
    ENGINE = Distributed(tusk, tusk_shard, bins, cityHash64(host));

RENAME TABLE tusk.observations TO tusk_shard.observations;
CREATE TABLE tusk.observations AS tusk_shard.observations
    ENGINE = Distributed(tusk, tusk_shard, observations, cityHash64(host));

RENAME TABLE tusk.gaps TO tusk_shard.gaps;
CREATE TABLE tusk.gaps AS tusk_shard.gaps
    ENGINE = Distributed(tusk, tusk_shard, gaps, cityHash64(host));
