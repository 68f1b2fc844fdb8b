"""The peak rates that a window's mean hides, and when a report says that the link was busiest."""

import signal
import time

import pytest

from lab.agent import Agent
from lab.collectors import METRICS, metrics
from lab.pcap import frame, write_pcap
from lab.records import Flow, parse, sources
from lab.traffic import send_udp

START = 1767582000  # 2026-01-05 03:00 UTC
UTC = {"TZ": "UTC"}
STEADY = Flow("198.51.100.1", "192.0.2.9", 6, 443, 50000)
STEP = 0.01


def test_a_burst_in_a_capture_is_measured_and_raises_an_alert(tusk, tmp_path):
    data = frame(STEADY, 1350)
    trickle = [(START + i / 10, data) for i in range(150)]
    burst = [(START + 7.03 + i * 40e-6, data) for i in range(1500)]  # 270 Mbit/s for 60 ms
    capture = write_pcap(tmp_path / "burst.pcap", sorted(trickle + burst))
    flags = ["read", capture, "--interval", 5, "--alert", "peak > 200M", "--alert", "bits > 200M"]
    records = parse(tusk(*flags, "--format", "json").stdout)
    peaks = [record["sources"][0]["peak_bits_per_second"]
             for record in records if record["type"] == "window"]
    assert peaks == [1350 * 8 / STEP, 270e6, 1350 * 8 / STEP]
    assert [(record["rule"], record["event"], record["peak"]["est"])
            for record in records if record["type"] == "alert"] == [
        ("peak > 200M", "start", 270e6), ("peak > 200M", "end", 270e6)]
    assert "3.35 Mbit/s  peak 270 Mbit/s" in tusk(*flags).stdout
    assert "leave out 'per'" in tusk("read", capture, "--alert", "peak > 1M per src",
                                     status=2).stderr


@pytest.mark.parametrize("hook", [pytest.param("auto", marks=pytest.mark.kernel), "socket"])
def test_a_live_peak_is_one_burst_in_one_step(link, hook):
    """A step lasts STEP or longer. One that touches n of these bursts spans n - 1 pauses, which is
    n STEPs or more. So however tusk and the sender are delayed, no rate is above a burst a STEP.
    """
    near, _ = link
    agent = Agent(near.host, "-i", near.name, "--hook", hook, "--interval", "2s",
                  "--prometheus", METRICS)
    packets, size = 4, 1250

    def send_bursts(count):
        for _ in range(count):
            send_udp(near, packets, size - 28)
            time.sleep(3 * STEP)

    send_bursts(60)
    agent.process.send_signal(signal.SIGSTOP)  # makes one long step of several bursts
    send_bursts(5)
    agent.process.send_signal(signal.SIGCONT)
    agent.wait_for_packets(65 * packets)
    idle = agent.next_window()
    out, back = ([source["peak_bits_per_second"]
                  for source in sources(agent.windows, near.name, way)]
                 for way in ("egress", "ingress"))
    ceiling = round(8 * packets * size / STEP)
    if hook == "socket":
        assert max(out) == ceiling
    else:
        # The poller oversleeps. Of the sixty steps, one must be less than a quarter too long.
        assert 0.8 * ceiling < max(out) <= ceiling
    assert set(back) == {0}
    assert sources([idle], near.name, "egress")[0]["peak_bits_per_second"] == 0
    series = 'tusk_interface_peak_bytes_per_second{interface="eth0",direction="egress"}'
    assert metrics(near.host)[series] == max(out) // 8


def spike_store(tusk, directory, spike, *flags):
    """An hour at 2.4 kbit/s, in which `spike` sends 2.4 Mbit/s more from 03:20:10 for 5 s."""
    packets = [(START + 5 * i, frame(STEADY, 1500)) for i in range(720)]
    packets += [(START + 1210 + i / 200, frame(spike(i), 1500)) for i in range(1000)]
    store = directory / "tusk.db"
    tusk("read", write_pcap(directory / "hour.pcap", sorted(packets)), "--interval", 5, "--quiet",
         "--store", store, *flags)
    return lambda *more: tusk("report", "--store", store, *more, env=UTC).stdout


def test_a_report_says_when_the_link_was_busiest_and_who_was_largest(tusk, tmp_path):
    report = spike_store(tusk, tmp_path, lambda _: Flow("203.0.113.5", "192.0.2.9", 17, 53, 4000))
    text = report()
    assert ("Busiest: 2.40 Mbit/s for 5 s from 03:20:10. "
            "Largest then: udp 203.0.113.5:53 > 192.0.2.9:4000, with 99.9%.") in text
    rows = {line.split()[0]: line for line in text.splitlines() if line.startswith("  03:")}
    assert list(rows) == [f"03:{minute:02}" for minute in range(0, 60, 5)]
    assert all(word in rows["03:20"] for word in ("42.4 kbit/s", "03:20:10", "203.0.113.5"))
    assert "198.51.100.1" in rows["03:25"]
    assert "Busiest: 2.40 kbit/s" in report("--filter", "tcp")
    assert "Largest then: service udp/53" in report("--by", "service")
    assert parse(report("--format", "json"))[0]["busiest"] == [
        {"direction": "", "bits_per_second": 2402400, "start": "2026-01-05T03:20:10.000Z",
         "end": "2026-01-05T03:20:15.000Z"}]


def test_a_spike_of_small_flows_is_laid_to_their_service(tusk, tmp_path):
    report = spike_store(tusk, tmp_path,
                         lambda i: Flow("203.0.113.5", "192.0.2.9", 6, 2000 + i, 80))
    assert "Largest then: service tcp/80, with 99.9%." in report()


def test_the_time_of_a_spike_outlasts_the_merging_of_its_window(tusk, tmp_path):
    report = spike_store(tusk, tmp_path, lambda _: Flow("203.0.113.5", "192.0.2.9", 17, 53, 4000),
                         "--store-size", "256KiB")
    assert len(parse(report("--each", "--until", f"@{START + 1500}", "--format", "json"))) <= 6
    assert "2.40 Mbit/s for 5 s from 03:20:10. Largest then: udp 203.0.113.5:53" in report()
    rows = [line.split()[:3] for line in report("--since", "2026-01-05 03:21", "--until",
                                                "2026-01-05 03:34").splitlines()
            if line.startswith("  03:")]
    assert rows == [["03:20", "42.4", "kbit/s"], ["03:25", "2.40", "kbit/s"],
                    ["03:30", "2.40", "kbit/s"]]


def test_a_spike_in_a_short_last_window_has_its_own_rate(tusk, tmp_path):
    data = frame(STEADY, 1500)
    packets = [(START + i / 100, data) for i in range(2000)]
    packets += [(START + 20 + i / 500, data) for i in range(451)]
    tusk("read", write_pcap(tmp_path / "in.pcap", packets), "--interval", 5, "--store",
         tmp_path / "tusk.db")
    assert "Busiest: 6.01 Mbit/s for 900 ms" in tusk("report", "--store",
                                                     tmp_path / "tusk.db").stdout
