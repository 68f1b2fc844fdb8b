"""The two hashes of trajectory sampling, and fleets that are between the one and the other."""

import struct

import pytest

from lab.clickhouse import ClickHouse
from lab.pcap import frame, write_pcap
from lab.records import Flow, parse

START = 1_800_000_000
MODULAR = ("--trajectory-hash", "modular")
PRIME_A, PRIME_B = 105192557, 4000000007


def bulk_tcp(packets, src="192.0.2.1", dst="192.0.2.2"):
    """Full segments with DF and timestamps, cut to 128 bytes, as (time, frame)."""
    data = bytearray(frame(Flow(src, dst, 6, 40000, 5201), 1500))
    transport = 54 if ":" in src else 34
    for number in range(packets):
        if transport == 34:
            struct.pack_into("!HH", data, 18, number % 65536, 0x4000)
        struct.pack_into("!IIHH4xIII", data, transport + 4, number * 1448, 1, 0x8010, 502,
                         0x0101080A, 1000 + number // 80, 77)
        yield START + number / 1000, bytes(data)


@pytest.mark.parametrize("hosts", [("192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2")])
def test_bulk_tcp_passes_the_test_of_successive_packets(tusk, tmp_path, hosts):
    capture = write_pcap(tmp_path / "in.pcap", bulk_tcp(80_000, *hosts), snap=128)

    def successive(rate, *flags):
        verdict, = parse(tusk("paths", "--check-hash", capture, "--trajectory-rate", rate,
                              "--format", "json", *flags).stdout)
        return verdict["tests"][-1]["result"]

    assert [successive(rate) for rate in ("1/2", "1/10", "1/100")] == 3 * ["pass"]
    assert successive("1/10", *MODULAR) == "fail"


def test_the_modular_hash_takes_the_first_releases_sample(tusk, tmp_path):
    packets = list(bulk_tcp(2000))
    (tmp_path / "tusk.toml").write_text('trajectory-hash = "modular"\n')
    tusk("read", write_pcap(tmp_path / "in.pcap", packets), "--config", tmp_path / "tusk.toml",
         "--trajectory-rate", "1/10", "--trajectory-out", tmp_path / "a.obs")
    numbers = [int.from_bytes(struct.pack("!BBHI", 4, 6, 1480, 0x4000) + data[26:34] + bytes(24)
                              + data[34:66] + bytes(4), "big") for _, data in packets]
    expected = [x % PRIME_A << 32 | x % PRIME_B for x in numbers
                if x % PRIME_A < round(PRIME_A / 10)]
    lines = (line.split("\t") for line in (tmp_path / "a.obs").read_text().splitlines())
    assert [int(line[2], 16) for line in lines if line[0] == "seen"] == expected
    assert len(expected) == pytest.approx(200, abs=20)


def test_a_probe_is_sampled_by_the_hash_that_it_was_made_for(tusk, tmp_path):
    probe, = parse(tusk("paths", "--probe", "--format", "json", *MODULAR).stdout)
    capture = write_pcap(tmp_path / "in.pcap", [(START, bytes.fromhex(probe["packet"]))], 101)
    tusk("read", capture, "--trajectory-rate", "1/10000", "--trajectory-out", tmp_path / "a.obs",
         *MODULAR)
    assert probe["label"] in (tmp_path / "a.obs").read_text()


class Fleet:
    """Agents that read captures, and `paths` on what they stored."""

    def __init__(self, tusk, directory, url=None):
        self.tusk, self.directory, self.url = tusk, directory, url
        self.files = []

    def observe(self, host, packets, *flags):
        self.files.append(self.directory / f"{len(self.files)}.obs")
        store = ("--clickhouse", self.url) if self.url else ("--trajectory-out", self.files[-1])
        self.tusk("read", write_pcap(self.directory / "in.pcap", packets), "--host", host,
                  "--trajectory-rate", "1/4", *store, *flags)

    def paths(self):
        source = ("--clickhouse", self.url) if self.url else self.files
        result = self.tusk("paths", *source, "--format", "json")
        return parse(result.stdout), result.stderr


@pytest.fixture(params=["files", "clickhouse"])
def fleet(request, tusk, peer, network, tmp_path):
    if request.param == "files":
        yield Fleet(tusk, tmp_path)
        return
    server = ClickHouse(peer("clickhouse-server"), network.host("database"), tmp_path)
    with server.host.entered():
        yield Fleet(tusk, tmp_path, server.URL)


def hop(number, packets):
    return [(time + number / 1e4, data[:22] + bytes([64 - number]) + data[23:])
            for time, data in packets]


def test_a_change_of_hash_is_named_and_is_no_loss(fleet):
    packets = list(bulk_tcp(4000))
    fleet.observe("old", packets, *MODULAR)
    fleet.observe("upgraded", hop(1, packets[:2000]), *MODULAR)
    assert fleet.paths()[1] == ""

    fleet.observe("upgraded", hop(1, packets[2000:]))
    fleet.observe("new", hop(2, packets))
    records, warnings = fleet.paths()
    assert "hashes differ: mixed on new, upgraded; modular or keyed on old, upgraded" in warnings
    assert {record["site"]: record["hashes"] for record in records if record["type"] == "site"} == {
        "new/capture": ["mixed"], "old/capture": ["modular"],
        "upgraded/capture": ["mixed", "modular"]}
    assert [record["loss"]["est"] for record in records if record["type"] == "link"] == [0, 0]
    assert {record["outcome"] for record in records if record["type"] == "path"} == {"partial"}


def test_hosts_that_share_another_key_are_named(tusk, tmp_path):
    fleet = Fleet(tusk, tmp_path)
    packets = list(bulk_tcp(200))
    for number, (host, key) in enumerate(zip("abcde", "11122")):
        (tmp_path / "key").write_text(32 * key)
        fleet.observe(host, hop(number, packets), "--trajectory-key-file", tmp_path / "key")
    warnings = fleet.paths()[1]
    assert "a packet that d, e saw" in warnings and "same key" in warnings
