#!/usr/bin/python3
"""`tusk read` beside `softflowd -r` on generated captures: a dense one, one of ten times the
packets, one that lasts five minutes, and a week of one packet a minute.

Targets: at most a third of softflowd's time, and a quarter on the five minutes; at ten times the
packets at most 11 times the time, and flat memory; the week in 0.1 s at any --memory.
"""

import argparse
import os
import random
import re
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Sequence

from lab.machine import PEERS, TUSK
from lab.pcap import frame, write_pcap
from lab.records import Flow, parse, total
from lab.targets import at_most

SNAP_LENGTH = 96
PACKETS_PER_SECOND = 100_000
FIVE_MINUTES = 300
MINUTES_IN_WEEK = 7 * 24 * 60
START = 1_700_000_000


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


def shuffled_flows(packets: int) -> list[int]:
    """A flow's number for each packet. Flow sizes are Pareto with shape 1.1."""
    generator = random.Random(1)
    flows: list[int] = []
    number = 0
    while len(flows) < packets:
        number += 1
        flows += [number] * min(int(generator.paretovariate(1.1)), packets // 20 + 1)
    del flows[packets:]
    generator.shuffle(flows)
    return flows


def write_capture(path: Path, flows: list[int], rounds: int,
                  packets_per_second: int = PACKETS_PER_SECOND) -> Path:
    """Headers only, as traces are. Every round has new sources, so flows grow with packets."""
    templates = [frame(Flow("10.0.0.0", "192.0.2.1", proto, 40000, 443), size)
                 for proto, size in ((6, 1500), (6, 1500), (6, 120), (17, 500))]
    parts = [(struct.pack("<II", SNAP_LENGTH, len(whole)) + whole[:26], whole[30:SNAP_LENGTH])
             for whole in templates]
    tick = 1_000_000 // packets_per_second
    with write_pcap(path, []).open("ab") as file:
        for turn in range(rounds):
            for index, flow in enumerate(flows, turn * len(flows)):
                seconds, microseconds = divmod(index * tick, 1_000_000)
                before, after = parts[flow % len(parts)]
                source = ((10 + turn << 24) + flow).to_bytes(4, "big")
                file.write(struct.pack("<II", START + seconds, microseconds)
                           + before + source + after)
    return path


def write_week(path: Path) -> Path:
    beacon = frame(Flow("10.0.0.1", "192.0.2.1", 17, 40000, 123), 76)
    return write_pcap(path, [(START + 60 * minute, beacon) for minute in range(MINUTES_IN_WEEK)])


def run(command: list[str]) -> tuple[Cost, str]:
    """time(1) starts the command, because a child of ours would inherit our peak memory."""
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        result = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", peak.name, *command],
                                capture_output=True, text=True, check=True)
        return Cost(time.perf_counter() - started, int(peak.read()) / 1024), result.stdout


def tusk_read(capture: Path, packets: int, *flags: str) -> Cost:
    cost, output = run([str(TUSK), "read", str(capture), "--format", "json", "--seed", "1", *flags])
    if total(parse(output)) != packets:
        sys.exit(f"tusk did not count {packets} packets")
    return cost


def softflowd_read(capture: Path, packets: int) -> Cost:
    """With no collector named, softflowd sends nothing."""
    cost, output = run([str(PEERS / "bin/softflowd"), "-d", "-r", str(capture)])
    if not re.search(rf"Packets processed: {packets}\b", output):
        sys.exit(f"softflowd did not count {packets} packets: {output}")
    return cost


def median_cost(costs: Sequence[Cost]) -> Cost:
    return Cost(statistics.median(cost.seconds for cost in costs),
                statistics.median(cost.peak_mib for cost in costs))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=2_000_000)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    packets = arguments.packets
    flows = shuffled_flows(packets)

    with tempfile.TemporaryDirectory() as directory:
        small = write_capture(Path(directory, "small.pcap"), flows, 1)
        large = write_capture(Path(directory, "large.pcap"), flows, 10)
        long = write_capture(Path(directory, "long.pcap"), flows, 1, packets // FIVE_MINUTES)
        week = write_week(Path(directory, "week.pcap"))
        os.sync()
        runs = [(softflowd_read(small, packets), tusk_read(small, packets),
                 tusk_read(large, 10 * packets),
                 softflowd_read(long, packets), tusk_read(long, packets),
                 tusk_read(week, MINUTES_IN_WEEK),
                 tusk_read(week, MINUTES_IN_WEEK, "--memory", "1GiB"))
                for _ in range(arguments.runs)]

    peer, once, tenfold, peer_long, ours_long, idle, idle_large = (
        median_cost(costs) for costs in zip(*runs))
    print(f"{packets} packets in {max(flows)} flows, medians of {arguments.runs} alternating runs")
    for name, cost, count in (("softflowd -r", peer, packets), ("tusk read", once, packets),
                              ("tusk read, ten times the packets", tenfold, 10 * packets),
                              ("softflowd -r, five minutes", peer_long, packets),
                              ("tusk read, five minutes", ours_long, packets)):
        print(f"{name:34} {cost.seconds:7.3f} s {1e9 * cost.seconds / count:6.0f} ns a packet"
              f" {cost.peak_mib:6.1f} MiB")
    return 0 if all([
        at_most("time, as a share of softflowd's", once.seconds / peer.seconds, 1 / 3),
        at_most("the same over five minutes", ours_long.seconds / peer_long.seconds, 1 / 4),
        at_most("seconds for the week", idle.seconds, 0.1),
        at_most("the same at 1 GiB", idle_large.seconds, 0.1),
        at_most("time at ten times the packets", tenfold.seconds / once.seconds, 11),
        at_most("memory at ten times the packets", tenfold.peak_mib / once.peak_mib, 1.25),
    ]) else 1


if __name__ == "__main__":
    sys.exit(main())
