"""The daemon's own CPU and memory, idle and in a flood of one-packet flows over veth.

All settings but --memory are the defaults. The targets are for 16 MiB, but that for a flood holds
for both. The hooks run in the sender's time, and are not counted here.
"""

import argparse
import sys
import time
from typing import NamedTuple

from lab import usage
from lab.agent import Agent
from lab.machine import REAL_ROOT
from lab.network import Network
from lab.raw import Rounds
from lab.records import total
from lab.targets import at_most

INTERVAL = 5
MOST_PACKETS_PER_SECOND = 10_000_000  # bounds the flood, and is more than one sender can reach


class Phase(NamedTuple):
    cpu_percent: float
    bursts_percent: float
    resident_mib: float
    peak_mib: float
    million_packets_per_second: float


class Run(NamedTuple):
    attached: float
    first_window: float
    idle: Phase
    flood: Phase


def watch(agent: Agent, windows: int) -> Phase:
    """Call it just after a window, so that it spans whole ones."""
    started, cpu = time.monotonic(), usage.cpu_seconds(agent.pid)
    bursts = usage.thread_seconds(agent.pid, "tusk-bursts")
    packets = total([agent.next_window() for _ in range(windows)])
    seconds = time.monotonic() - started
    return Phase(100 * (usage.cpu_seconds(agent.pid) - cpu) / seconds,
                 100 * (usage.thread_seconds(agent.pid, "tusk-bursts") - bursts) / seconds,
                 usage.resident_memory(agent.pid) / usage.MIB,
                 usage.peak_memory(agent.pid) / usage.MIB, packets / seconds / 1e6)


def measure(memory: str, idle_windows: int, flood_windows: int) -> Run:
    """Prints two rows."""
    with Network() as network:
        near, far = network.link()
        started = time.time()
        agent = Agent(far.host, "-i", far.name, "--memory", memory)
        attached = time.time() - started
        agent.next_window()
        first_window = time.time() - started
        idle = watch(agent, idle_windows)
        sender = Rounds(MOST_PACKETS_PER_SECOND * INTERVAL * flood_windows).start(near)
        flood = watch(agent, flood_windows)
        if sender.poll() is not None:
            raise RuntimeError(f"the flood ended early, with status {sender.returncode}")
        maps = usage.kernel_memory(agent.pid) / usage.MIB
    for name, phase in ("idle", idle), ("flood", flood):
        print(f"{memory:8}{name:6}" + "".join(
            f"{figure:14.2f}" for figure in (*phase, maps, first_window)), flush=True)
    return Run(attached, first_window, idle, flood)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", nargs="+", default=["16MiB", "160MiB"],
                        help="the first is held to the targets")
    parser.add_argument("--idle-windows", type=int, default=2)
    parser.add_argument("--flood-windows", type=int, default=4)
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    print("The daemon, all threads; resident and peak memory are beyond the maps")
    print(f"{'memory':14}" + "".join(f"{name:>14}" for name in (
        "% of a core", "% for bursts", "resident MiB", "peak MiB", "Mpackets/s", "maps MiB",
        "1st window s")))
    runs = [measure(memory, arguments.idle_windows, arguments.flood_windows)
            for memory in arguments.memory]
    run = runs[0]
    print(f"At {arguments.memory[0]}, attached after {run.attached:.2f} s:")
    return 0 if all([
        at_most("% of a core, idle", run.idle.cpu_percent, 1),
        at_most("% of a core, in a flood", run.flood.cpu_percent, 5),
        at_most(f"the same at {arguments.memory[-1]}", runs[-1].flood.cpu_percent, 5),
        at_most("% of a core for bursts",
                max(run.idle.bursts_percent, run.flood.bursts_percent), 0.5),
        at_most("peak MiB beyond the maps", run.flood.peak_mib, 30),
        at_most("seconds from launch to the first report", run.first_window, INTERVAL),
    ]) else 1


if __name__ == "__main__":
    sys.exit(main())
