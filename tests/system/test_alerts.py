"""Alerts from captures and live, in each format and in the journal."""

import csv
import os
from socket import IPPROTO_UDP, SOCK_DGRAM

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.pcap import frame, write_pcap
from lab.processes import Talker
from lab.records import Flow, parse

RULE = "flood: packets > 500 per dst/24 where udp"


def flood_packets(per_second):
    """A trickle for five seconds, and one-packet flows to one prefix in the second and third."""
    trickle = frame(Flow("192.0.2.1", "192.0.2.2", IPPROTO_UDP, 1, 2))
    for tick in range(5 * per_second):
        if tick % (per_second // 10) == 0:
            yield tick / per_second, trickle
        if per_second <= tick < 3 * per_second:
            yield tick / per_second, frame(
                Flow("203.0.113.1", f"198.51.100.{tick % 250}", IPPROTO_UDP, tick % 60000, 53), 40)


@pytest.fixture(scope="module")
def flood(tmp_path_factory):
    return write_pcap(tmp_path_factory.mktemp("alerts") / "flood.pcap", flood_packets(1000))


def alerts_in(records):
    return [record for record in records if record["type"] == "alert"]


def test_records_tell_start_and_end(tusk, flood):
    start, end = alerts_in(parse(
        tusk("read", flood, "--interval", "1s", "--format", "json", "--alert", RULE).stdout))
    assert start["value"] == end["peak"] == {"est": 1000, "lo": 1000, "hi": 1000}
    assert (start["event"], start["rule"], start["dst"]) == ("start", "flood", "198.51.100.0/24")
    assert (end["event"], end["reason"], end["dst"]) == ("end", "cleared", "198.51.100.0/24")
    assert [start["since"], start["time"], end["time"]] == [
        f"1970-01-01T00:00:0{second}.000Z" for second in (1, 2, 4)]


def test_a_flood_far_beyond_the_memory_is_seen(tusk, tmp_path):
    capture = write_pcap(tmp_path / "flood.pcap", flood_packets(20000))
    records = parse(tusk("read", capture, "--interval", "1s", "--format", "json", "--memory", "64k",
                         "--seed", 1, "--alert", "prefix: packets > 10k per dst/24",
                         "--alert", "scan: new-flows > 10k",
                         "--alert", "never: packets > 30k per dst/24").stdout)
    starts = [alert for alert in alerts_in(records) if alert["event"] == "start"]
    assert sorted(alert["rule"] for alert in starts) == ["prefix", "scan"]
    assert all(10000 < alert["value"]["lo"] < alert["value"]["hi"] for alert in starts)


def test_words_go_beside_a_table_and_stay_out_of_csv(tusk, flood):
    line = "alert start [flood]: to 198.51.100.0/24: 1000 packets/s\n"
    assert line in tusk("read", "--alert", RULE, flood, "--interval", "1s").stdout
    result = tusk("read", flood, "--interval", "1s", "--format", "csv", "--alert", RULE)
    assert line in result.stderr
    assert len({len(row) for row in csv.reader(result.stdout.splitlines())}) == 1


def test_the_journal_gets_each_event_once_with_its_priority(tusk, flood, tmp_path):
    with (tmp_path / "journal").open("w") as journal:
        status = os.fstat(journal.fileno())
        tusk("read", flood, "--interval", "1s", "--quiet", "--alert", RULE, stdout=journal,
             stderr=journal, env={"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"})
    assert [line.split(" [")[0] for line in (tmp_path / "journal").read_text().splitlines()] == [
        "<4>alert start", "<5>alert end"]


@pytest.mark.parametrize("flags, cause", [
    (["--alert", "bits > lots"], "--alert: 'lots' is not a number of bits"),
    (["--alert", RULE, "--key", "src"], "what --key src leaves out")])
def test_a_wrong_rule_is_a_usage_error(tusk, flood, flags, cause):
    assert cause in tusk("read", flood, *flags, status=2).stderr


def test_a_live_alert_names_its_place_and_ends_with_the_agent(link):
    near, far = link
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000))
    agent = Agent(near.host, "-i", near.name, "--interval", "1h", *EVERY_FLOW,
                  "--alert", "share > 50% per flow where udp")
    talker.send(30)
    agent.stop()
    start, end = alerts_in(agent.records)
    assert (start["interface"], start["direction"], start["sport"]) == ("eth0", "egress", 4000)
    assert end["reason"] == "stopped"
