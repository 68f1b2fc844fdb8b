"""--by, and sums that include the flows that are too small to list."""

import csv
import io
from socket import IPPROTO_TCP

import pytest

from lab.agent import Agent
from lab.collectors import METRICS, metrics
from lab.machine import wait_until
from lab.pcap import frame, write_pcap
from lab.records import Flow, parse, total
from lab.traffic import send_udp

START = 1767582000
SERVER, CLIENT, BULK = "198.51.100.80", "192.0.2.9", "203.0.113.5"
SYN, ACK = 0x02, 0x10


def exactly(value):
    return {"est": value, "lo": value, "hi": value}


def adds_up(record, rows, whole):
    return all(sum(row[unit]["est"] for row in record[rows]) + record["other"][unit]["est"]
               == whole[unit] for unit in ("packets", "bytes"))


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    """3,000 connections of 3,000 bytes, one bulk flow, and a call from a low port to a high one."""
    packets = [(START + i / 200, frame(Flow(SERVER, CLIENT, IPPROTO_TCP, 80, 40000 + i), 1500))
               for i in range(3000) for _ in range(2)]
    packets += [(START + i / 20, frame(Flow(BULK, CLIENT, IPPROTO_TCP, 5201, 50000), 1500))
                for i in range(250)]
    packets += [(START + 1, frame(Flow(CLIENT, BULK, IPPROTO_TCP, 900, 50051), tcp_flags=SYN)),
                (START + 2, frame(Flow(BULK, CLIENT, IPPROTO_TCP, 50051, 900),
                                  tcp_flags=SYN | ACK))]
    return write_pcap(tmp_path_factory.mktemp("groups") / "web.pcap", sorted(packets))


@pytest.fixture(scope="module")
def report(tusk, web):
    store = web.with_suffix(".db")
    tusk("read", web, "--interval", 5, "--store", store, "--quiet", "--seed", 1)
    return lambda *flags, **options: tusk("report", "--store", store, *flags, **options)


def test_read_sums_by_the_servers_port(tusk, web):
    [window] = parse(tusk("read", web, "--by", "service", "--format", "json").stdout)
    assert [(group["name"], group["bytes"]) for group in window["groups"]] == [
        ("tcp/80", exactly(9_000_000)), ("tcp/5201", exactly(375_000)),
        ("tcp/50051", exactly(200))]
    assert [flow["src"] for flow in window["elephants"]] == [BULK]
    assert window["exact"] and adds_up(window, "groups", window["totals"])


def test_a_report_has_the_small_flows_in_every_sum(report):
    def ask(*flags):
        return parse(report("--format", "json", *flags).stdout)[0]

    by_source = ask("--key", "src", "--top", 1)
    assert [(row["src"], row["bytes"]) for row in by_source["elephants"]] == [
        (SERVER, exactly(9_000_000))]
    assert adds_up(by_source, "elephants", by_source["totals"])

    filtered = ask("--filter", "port 80")
    matched = filtered["matched"]["bytes"]
    assert 0.98 * 9e6 < matched["lo"] <= 9e6 <= matched["hi"] < 1.02 * 9e6
    assert filtered["other"]["bytes"] == matched

    [bulk] = ask()["elephants"]
    assert (bulk["bytes"], bulk["began"]) == (exactly(375_000), "2026-01-05T03:00:00.000Z")
    assert (bulk["ended"], bulk["peak_bits_per_second"]) == ("2026-01-05T03:00:13.000Z", 240_000)


def test_every_format_ends_in_everything_else(report):
    flags = "--by", "service", "--top", 1
    [table] = [part for part in report(*flags).stdout.split("\n\n") if part.startswith("SERVICE")]
    assert [line.split()[:3] for line in table.splitlines()] == [
        ["SERVICE", "PACKETS", "BYTES"], ["tcp/80", "6000", "9.00"], ["everything", "else", "252"]]
    assert "everything else" in report().stdout
    rows = csv.DictReader(io.StringIO(report(*flags, "--format", "csv").stdout))
    assert [(row["type"], row["group"], row["value"]) for row in rows
            if row["type"] in ("group", "other") and row["name"] == "bytes"] == [
        ("group", "tcp/80", "9000000"), ("other", "", "375200")]
    page = report(*flags, "--format", "html").stdout
    assert "tcp/80" in page and "everything else" in page


def test_an_alert_can_be_about_a_group(tusk, web):
    records = parse(tusk("read", web, "--interval", 5, "--format", "json", "--quiet",
                         "--alert", "share > 90% per service").stdout)
    assert [(record["event"], record["by"], record["name"]) for record in records] == [
        ("start", "service", "tcp/80"), ("end", "service", "tcp/80")]


def test_a_sum_that_cannot_be_had_is_one_line(tusk, web, report):
    for result, cause in [
            (tusk("read", web, "--by", "process", status=2), "by service"),
            (tusk("read", web, "--alert", "bits > 1 per peer", status=2), "--key src"),
            (tusk("read", web, "--by", "service", "--key", "src", status=2), "--key src leaves"),
            (tusk("run", "--by", "process", "--no-owners", status=2), "--no-owners"),
            (report("--by", "peer", status=2), "which end is the peer"),
            (report("--by", "host", status=2), "peer, service, process")]:
        [line] = result.stderr.splitlines()
        assert cause in line


def test_live_groups_add_up_in_every_window_and_in_prometheus(link, hook):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", "20ms", "--by", "peer",
                  "--prometheus", METRICS, "--prometheus-top", 1)
    for sport in range(1, 6):
        send_udp(near, 200, sport=sport, dport=sport)
    agent.wait_for_packets(1000)

    def counters():
        found = metrics(far.host)
        return found["tusk_packets_total"] == total(agent.windows) and found

    found = wait_until(counters, "the last packets")
    for by in "peer", "service", "process", "container":
        series = {name: value for name, value in found.items()
                  if f'by="{by}"' in name and "_bytes_total" in name}
        assert 2 <= len(series) <= 3 and sum(series.values()) == found["tusk_bytes_total"]
    windows = agent.finish()
    assert all(adds_up(window, "groups", window["totals"]) for window in windows)
    assert {group["name"] for window in windows for group in window["groups"]} == {near.ipv4}
