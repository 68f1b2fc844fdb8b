"""TCP throughput over veth, bare and with a default tusk on either end, in alternating runs."""

import argparse
import json
import statistics
import subprocess
import sys

from lab.agent import Agent
from lab.machine import REAL_ROOT
from lab.network import Interface, Network
from lab.records import total

TARGET = 0.97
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


def watched_transfer(source: Interface, watched: Interface, seconds: int) -> float:
    agent = Agent(watched.host, "-i", watched.name)
    rate, size = transfer(source, seconds)
    if total(agent.finish(), "bytes") < size:
        raise RuntimeError("tusk saw less than was received")
    return rate


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=41)
    parser.add_argument("--seconds", type=int, default=1)
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    rates: dict[str, list[float]] = {"bare": [], "receiver": [], "sender": []}
    with Network() as network:
        source, sink = network.link()
        for _turn in range(arguments.turns):
            rates["receiver"].append(watched_transfer(source, sink, arguments.seconds))
            rates["bare"].append(transfer(source, arguments.seconds)[0])
            rates["sender"].append(watched_transfer(source, source, arguments.seconds))

    print(f"iperf3 over veth, Gbit/s, {arguments.turns} runs of {arguments.seconds} s each")
    print(f"{'':10}{'median':>8}{'least':>8}{'most':>8}")
    for name, of_case in rates.items():
        print(f"{name:10}{statistics.median(of_case):8.2f}{min(of_case):8.2f}{max(of_case):8.2f}")
    # Each run is set against the bare one next to it, since the machine's speed drifts.
    kept = {end: statistics.median(ours / bare for ours, bare in zip(rates[end], rates["bare"]))
            for end in ("receiver", "sender")}
    for end, share in kept.items():
        print(f"tusk on the {end} keeps {share:.1%} (target: at least {TARGET:.0%})")
    return 0 if min(kept.values()) >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
