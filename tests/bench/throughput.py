"""TCP throughput over veth, bare and with a default tusk on the receiver, in alternating runs."""

import argparse
import json
import statistics
import subprocess
import sys

from lab.agent import Agent
from lab.machine import REAL_ROOT
from lab.network import Interface, Network
from lab.records import total

TARGET = 0.95
PORT = 5201


def transfer(source: Interface, seconds: int) -> tuple[float, int]:
    """Returns Gbit/s and bytes received."""
    sink = source.peer
    server = sink.host.spawn("iperf3", "--server", "--one-off", "--port", PORT,
                             stdout=subprocess.DEVNULL)
    sink.host.wait_for_port(PORT)
    report = source.host.run("iperf3", "--client", sink.ipv4, "--port", PORT, "--time", seconds,
                             "--json", timeout=seconds + 60).stdout
    server.wait()
    received = json.loads(report)["end"]["sum_received"]
    return received["bits_per_second"] / 1e9, received["bytes"]


def watched_transfer(source: Interface, seconds: int) -> float:
    agent = Agent(source.peer.host, "-i", source.peer.name)
    rate, size = transfer(source, seconds)
    if total(agent.finish(), "bytes") < size:
        raise RuntimeError("tusk saw less than was received")
    return rate


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=9)
    parser.add_argument("--seconds", type=int, default=3)
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    bare, watched = [], []
    with Network() as network:
        source, _ = network.link()
        for _pair in range(arguments.pairs):
            bare.append(transfer(source, arguments.seconds)[0])
            watched.append(watched_transfer(source, arguments.seconds))

    print(f"iperf3 over veth, Gbit/s, {arguments.pairs} runs of {arguments.seconds} s each")
    print(f"{'':10}{'median':>8}{'least':>8}{'most':>8}")
    for name, rates in ("bare", bare), ("with tusk", watched):
        print(f"{name:10}{statistics.median(rates):8.2f}{min(rates):8.2f}{max(rates):8.2f}")
    ratio = statistics.median(watched) / statistics.median(bare)
    print(f"tusk keeps {ratio:.1%} of the throughput (target: at least {TARGET:.0%})")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
