"""tusk, softflowd and pmacctd on the same veth traffic, each exporting IPFIX to its loopback.

All three keep their default tables and timeouts, and count every packet by its 5-tuple. pmacctd
gets the buffering between its processes that its manual advises for heavy traffic.

The sender has one CPU and the monitor another. The kernel's share of monitoring, be it a BPF
program or a copy into a capture ring, falls on the sender's CPU. It is taken as the time that
sending takes beyond a run with no monitor. The monitor's own share runs from the first packet to
its exit, and so includes exporting every flow. Both are per packet sent, which flatters a monitor
that loses some, so their sum is also given per packet reported.

The sender is not paced, and its packets have 40 IP bytes. The peers may leave the last block of
their capture ring unread, some 2000 packets. Memory is the proportional set of all of a monitor's
processes, plus its BPF maps.
"""

import argparse
import contextlib
import os
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, ContextManager, Iterator, NamedTuple

from lab import usage
from lab.agent import Agent
from lab.collectors import IpfixReceiver
from lab.machine import PATIENCE, PEERS, REAL_ROOT, wait_until
from lab.network import Interface, Network
from lab.raw import Rounds
from lab.targets import at_most

CATCH_UP_SECONDS = 0.2

# Yields its processes once it is watching, and on leaving has exported all that it holds.
Monitor = Callable[[Interface, str, Path], ContextManager[list[int]]]


class Cost(NamedTuple):
    """Times are in ms per million packets, which is ns a packet."""

    sender: float
    monitor: float
    memory_mib: float
    percent_reported: float


@contextlib.contextmanager
def nothing(end: Interface, collector: str, directory: Path) -> Iterator[list[int]]:
    yield []


@contextlib.contextmanager
def tusk(end: Interface, collector: str, directory: Path) -> Iterator[list[int]]:
    agent = Agent(end.host, "-i", end.name, "--quiet", "--ipfix", collector)
    yield [agent.pid]
    agent.stop()


@contextlib.contextmanager
def softflowd(end: Interface, collector: str, directory: Path) -> Iterator[list[int]]:
    control = directory / "control"
    process = end.host.spawn(PEERS / "bin/softflowd", "-d", "-i", end.name, "-v", 10,
                             "-n", collector, "-c", control, "-p", directory / "pid",
                             stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_until(control.exists, "softflowd")
    yield [process.pid]
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(control))
        connection.sendall(b"shutdown\n")
        process.wait(PATIENCE)


@contextlib.contextmanager
def pmacctd(end: Interface, collector: str, directory: Path) -> Iterator[list[int]]:
    config, log = directory / "config", directory / "log"
    config.write_text(f"""
        pcap_interface: {end.name}
        logfile: {log}
        plugins: nfprobe
        aggregate: src_host, dst_host, proto, src_port, dst_port
        nfprobe_receiver: {collector}
        nfprobe_version: 10
        plugin_buffer_size: 10240
        plugin_pipe_size: 10240000
    """)
    process = end.host.spawn(PEERS / "bin/pmacctd", "-f", config, start_new_session=True,
                             stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: log.exists() and all(
            text in log.read_text() for text in ("link type is", "Exporting flows")), "pmacctd")
        yield usage.family(process.pid)
        process.send_signal(signal.SIGINT)
        process.wait(PATIENCE)
    finally:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)  # with its plugin's process


def measure(monitor: Monitor, traffic: Rounds, sender_cpu: int) -> Cost:
    with tempfile.TemporaryDirectory() as directory, Network() as network:
        near, far = network.link()
        collector = IpfixReceiver(far.host)
        with monitor(far, collector.address, Path(directory)) as processes:
            cpu_before = sum(map(usage.cpu_seconds, processes))
            started = time.perf_counter()
            sent = traffic.send(near, sender_cpu)
            sending = time.perf_counter() - started
            cpu_before += usage.reaped_cpu_seconds()
            time.sleep(CATCH_UP_SECONDS)
            memory = sum(usage.proportional_memory(pid) + usage.kernel_memory(pid)
                         for pid in processes)
        cpu = usage.reaped_cpu_seconds() - cpu_before
        reported = collector.total()
    return Cost(1e9 * sending / sent.packets, 1e9 * cpu / sent.packets, memory / usage.MIB,
                100 * reported.bytes / sent.bytes)


def compare(name: str, traffic: Rounds, runs: int, sender_cpu: int) -> list[bool]:
    monitors: list[Monitor] = [nothing, tusk, softflowd, pmacctd]
    turns = [[measure(monitor, traffic, sender_cpu) for monitor in monitors] for _ in range(runs)]
    bare, *costs = (Cost._make(statistics.median(column) for column in zip(*each))
                    for each in zip(*turns))
    alone = [turn[0].sender for turn in turns]
    print(f"\n{name}: the sender alone takes {bare.sender:.0f} ms"
          f" ({min(alone):.0f} to {max(alone):.0f})")
    print(f"{'':10}" + "".join(f"{title:>14}" for title in (
        "kernel ms", "own ms", "total ms", "per reported", "MiB", "% of bytes")))
    totals = [cost.sender - bare.sender + cost.monitor for cost in costs]
    for monitor, cost, both in zip(monitors[1:], costs, totals):
        figures = (cost.sender - bare.sender, cost.monitor, both,
                   100 * both / cost.percent_reported, cost.memory_mib, cost.percent_reported)
        print(f"{monitor.__name__:10}" + "".join(f"{figure:14.1f}" for figure in figures))
    return [at_most("tusk's total ms, against the cheaper peer's", totals[0], min(totals[1:])),
            at_most("tusk's error in bytes, %", abs(100 - costs[0].percent_reported), 0)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    cpus = sorted(os.sched_getaffinity(0))
    if not REAL_ROOT or len(cpus) < 2:
        print("skipped: needs root and two CPUs")
        return 0

    os.sched_setaffinity(0, cpus[:1])  # which the monitors inherit
    workloads = {"1000 flows": Rounds(1000, rounds=arguments.packets // 1000),
                 "A flood of one-packet flows": Rounds(arguments.packets)}
    print(f"CPU per million packets; medians of {arguments.runs} alternating runs"
          f" of {arguments.packets} packets")
    met = [each for name, traffic in workloads.items()
           for each in compare(name, traffic, arguments.runs, cpus[-1])]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
