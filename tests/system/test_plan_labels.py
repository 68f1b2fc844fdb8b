"""`plan labels` against what tusk writes when it is run as the plan says."""

import json
import re

import pytest

from lab.agent import Agent
from lab.clickhouse import ClickHouse
from lab.pcap import frame, write_pcap
from lab.records import Flow

START = 1_800_000_000
HOST = "router-17.ams.eu"
ADDRESSES = {"none": ("10.0.0.1", "10.0.0.2"), "ipv4": ("192.168.100.101", "198.51.100.200"),
             "ipv6": ("2001:db8:1234:5678:9abc:def0:1234:5678", "2001:db8:aaaa:bbbb:c:d:e:f")}


def plan(tusk, *flags):
    return json.loads(tusk("plan", "labels", *flags, "--format", "json").stdout)


def follow_plan(tusk, tmp_path, addresses, *flags):
    """A capture of one period, the flags that the plan names for it, and the plan."""
    flow = Flow(*ADDRESSES[addresses], 17, 40000, 50000)
    data = frame(flow, 1200)
    capture = write_pcap(tmp_path / "in.pcap", (
        (START + number / 2000, data[:62] + number.to_bytes(4, "big") + data[66:])
        for number in range(20_000)), snap=100)
    flags = ("--from", capture, "--addresses", addresses, *flags)
    advice = " ".join(tusk("plan", "labels", *flags).stdout.split())
    return capture, re.search(r"use (--.*?)\. ", advice)[1].split(), plan(tusk, *flags)


def assert_fills_budget(written, answer):
    """Some thousand samples vary by 3%. The plan allows for the widest fields."""
    assert answer["bytes_per_period"] == pytest.approx(answer["budget_bits"] / 8, rel=0.01)
    assert 0.8 < written / answer["bytes_per_period"] < 1.05


@pytest.mark.parametrize("addresses, hops", [("none", 1), ("none", 3), ("ipv4", 1), ("ipv6", 1)])
def test_the_files_fill_the_budget(tusk, tmp_path, addresses, hops):
    capture, flags, answer = follow_plan(tusk, tmp_path, addresses, "--hops", hops,
                                         "--budget-bits", 2e6 * hops)
    files = [tmp_path / f"{hop}.obs" for hop in range(hops)]
    for file in files:
        tusk("read", capture, "--host", HOST, "--trajectory-out", file, *flags)
    assert_fills_budget(sum(file.stat().st_size for file in files), answer)
    assert files[0].read_text().count("seen") == pytest.approx(answer["sampled_packets"], rel=0.08)


@pytest.mark.parametrize("addresses", ["none", "ipv6"])
def test_the_inserts_fill_the_budget(tusk, peer, network, tmp_path, addresses):
    capture, flags, answer = follow_plan(tusk, tmp_path, addresses, "--destination", "clickhouse",
                                         "--budget-bits", 4e6)
    server = ClickHouse(peer("clickhouse-server"), network.host("database"), tmp_path)
    with server.host.entered():
        tusk("read", capture, "--host", HOST, "--clickhouse", server.URL, *flags)
    rows = server.query("SELECT * FROM tusk.observations") + server.query("SELECT * FROM tusk.gaps")
    # The server prints as a date the time that it was sent as a number.
    assert_fills_budget(sum(len("\t".join([str(START), *row[1:]])) + 1 for row in rows), answer)


def test_an_idle_place_writes_what_the_plan_sets_aside_for_each_batch(tusk, link, tmp_path):
    file = tmp_path / "idle.obs"
    agent = Agent(link[0].host, "-i", link[0].name, "--host", HOST, "--trajectory-rate", "1/9999",
                  "--trajectory-out", file)
    agent.wait_for(lambda: file.read_text().count("watched") >= 4, "two batches")
    agent.stop()
    lines = file.read_text().splitlines(keepends=True)
    watches = [place + line for place, line in zip(lines, lines[1:]) if line.startswith("watched")]
    planned = plan(tusk, "--period", "500ms")["watch_bytes"]
    assert watches and all(0.9 * planned < len(watch) <= planned for watch in watches)


def test_a_budget_that_the_watches_use_up_gives_no_rate(tusk):
    flags = ("--places", 100, "--packets-per-second", 1000)
    answer = plan(tusk, *flags)
    assert answer["trajectory_rate"] is None and answer["watch_bytes"] > answer["budget_bits"] / 8
    assert "no rate is low enough" in tusk("plan", "labels", *flags).stdout
