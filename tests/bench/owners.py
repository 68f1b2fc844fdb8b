"""What owners cost: the daemon on a host with many sockets, and the hook for each connection.

Both ends of every connection are on this machine, so the hook sees twice the sockets that the
watched host has.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from lab import usage
from lab.agent import Agent
from lab.containers import NatHost, bytes_by_group
from lab.machine import BUILD, REAL_ROOT
from lab.network import Host, Interface, Network
from lab.targets import at_most

TOOL = BUILD / "connections"
SOCKETS, PER_SECOND, INTERVAL = 50_000, 5000, 5
SERVERS = 4  # so that no process needs more than 20,000 descriptors


def serve(end: Interface) -> list[str]:
    addresses = [f"198.19.0.{number}" for number in range(1, SERVERS + 1)]
    for address in addresses:
        end.host.ip(f"address add {address} dev lo")
        end.host.spawn(TOOL, "serve", address)
    time.sleep(0.2)
    return addresses


def call(host: Host, address: str, held: int, count: int, rate: int) -> subprocess.Popen[Any]:
    caller = host.spawn(TOOL, "call", address, held, count, rate, stdout=subprocess.PIPE, text=True)
    if not (caller.stdout and caller.stdout.readline()):
        raise RuntimeError(f"the caller gave status {caller.wait()}")
    return caller


def daemon_share(name: str, windows: int, behind_nat: bool) -> tuple[float, float]:
    """Prints a row. Returns the percent of a core, and that of the bytes without an owner."""
    with Network() as network, tempfile.TemporaryDirectory() as directory:
        if behind_nat:
            nat = NatHost(network, containers=1)
            watched, clients = nat.uplink, nat.containers[0].host
        else:
            watched, _ = network.link()
            clients = watched.host
            clients.ip(f"route add default via {watched.peer.ipv4}")
        clients.sysctl("ipv4/tcp_tw_reuse", 1)
        rate = PER_SECOND // SERVERS
        for address in serve(watched.peer):
            call(clients, address, SOCKETS // SERVERS, rate * INTERVAL * (windows + 10), rate)
        agent = Agent(watched.host, "-i", watched.name, "--by", "process", "--store",
                      Path(directory) / "tusk.db")
        agent.next_window()
        agent.next_window()
        started, cpu = time.monotonic(), usage.cpu_seconds(agent.pid)
        watched_windows = [agent.next_window() for _ in range(windows)]
        seconds = time.monotonic() - started
        percent = 100 * (usage.cpu_seconds(agent.pid) - cpu) / seconds
        memory = usage.peak_memory(agent.pid) / usage.MIB
    sums = bytes_by_group(watched_windows)
    unnamed = 100 * sums[""] / sum(sums.values())
    connections = sum(window["new_flows"]["est"] for window in watched_windows) / 2 / seconds
    print(f"{name:14}{percent:14.2f}{memory:14.0f}{connections:14.0f}{unnamed:14.2f}", flush=True)
    return percent, unnamed


def hook_nanoseconds(turns: int) -> float:
    """What the hook adds to a client's CPU time, which includes the server's side of the stack."""
    with Network() as network:
        near, far = network.link()
        near.host.ip(f"route add default via {far.ipv4}")
        near.host.sysctl("ipv4/tcp_max_tw_buckets", 0)
        [address, *_] = serve(far)
        idle, _ = network.link()

        def cost(*flags: str) -> int:
            agent = Agent(idle.host, "-i", idle.name, "--direction", "ingress", *flags)
            costs = [int(call(near.host, address, 0, 2000, 0).communicate()[0]) for _ in range(5)]
            agent.stop()
            return min(costs)

        pairs = [(cost("--no-owners"), cost()) for _ in range(turns)]
    added = statistics.median(hooked - bare for bare, hooked in pairs)
    print(f"A connection takes {statistics.median(bare for bare, _ in pairs):.0f} ns, and "
          f"{added:.0f} ns more with the hook: the median of {turns} alternating turns")
    return added


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=4)
    parser.add_argument("--turns", type=int, default=21)
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    print(f"The daemon with --store and --by, at {SOCKETS} sockets")
    print(f"{'':14}" + "".join(f"{name:>14}" for name in (
        "% of a core", "peak MiB", "connections/s", "% unnamed")))
    percent, unnamed = daemon_share("on the host", arguments.windows, behind_nat=False)
    daemon_share("behind NAT", arguments.windows, behind_nat=True)
    return 0 if all([
        at_most("microseconds for a connection", hook_nanoseconds(arguments.turns) / 1000, 1),
        at_most("% of a core", percent, 5),
        at_most("% of the bytes without an owner", unnamed, 1),
    ]) else 1


if __name__ == "__main__":
    sys.exit(main())
