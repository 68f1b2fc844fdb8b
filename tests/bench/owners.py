"""What owners cost: the daemon on a host with many sockets, and the hook for each connection.

Both ends of every connection are on this machine, so the hook sees twice the sockets that the
watched host has.
"""

import argparse
import ctypes
import json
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
BPF_STATS_RUN_TIME = 0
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


def daemon_share(name: str, windows: int) -> tuple[float, float]:
    """Prints a row. Returns the percent of a core, and that of the bytes without an owner."""
    with Network() as network, tempfile.TemporaryDirectory() as directory:
        if name == "behind NAT":
            nat = NatHost(network, containers=1)
            watched, clients = nat.uplink, nat.containers[0].host
        else:
            watched, _ = network.link()
            clients = watched.host
            clients.ip(f"route add default via {watched.peer.ipv4}")
        clients.sysctl("ipv4/tcp_tw_reuse", 1)
        rate = PER_SECOND // SERVERS
        count = rate * INTERVAL * (windows + 10)
        callers = [call(clients, address, SOCKETS // SERVERS, count, rate)
                   for address in serve(watched.peer)]
        if name == "server":
            watched = watched.peer
            watched.host.ip(f"route add default via {watched.peer.ipv4}")
        agent = Agent(watched.host, "-i", watched.name, "--by", "process", "--store",
                      Path(directory) / "tusk.db")
        agent.next_window()
        agent.next_window()
        started, cpu = time.monotonic(), usage.cpu_seconds(agent.pid)
        watched_windows = [agent.next_window() for _ in range(windows)]
        seconds = time.monotonic() - started
        percent = 100 * (usage.cpu_seconds(agent.pid) - cpu) / seconds
        memory = usage.peak_memory(agent.pid) / usage.MIB
        for caller in callers:
            caller.kill()
    sums = bytes_by_group(watched_windows)
    unnamed = 100 * sums[""] / sum(sums.values())
    connections = sum(window["new_flows"]["est"] for window in watched_windows) / 2 / seconds
    print(f"{name:14}{percent:14.2f}{memory:14.0f}{connections:14.0f}{unnamed:14.2f}", flush=True)
    return percent, unnamed


def hook_nanoseconds(connections: int) -> float:
    """By the kernel's own clock around each run of the programs, which adds to what it times.

    The time of a connection varies by more than this, so it cannot be had as a difference.
    """
    def run_times() -> dict[str, tuple[int, int]]:
        listed = json.loads(subprocess.check_output(["bpftool", "--json", "prog"]))
        return {program["name"]: (program.get("run_time_ns", 0), program.get("run_cnt", 0))
                for program in listed if program.get("name") in ("tusk_created", "tusk_closed")}

    libbpf = ctypes.CDLL("libbpf.so.1")
    with Network() as network:
        near, far = network.link()
        near.host.ip(f"route add default via {far.ipv4}")
        near.host.sysctl("ipv4/tcp_max_tw_buckets", 0)
        [address, *_] = serve(far)
        Agent(near.host, "-i", near.name)
        with open(libbpf.bpf_enable_stats(BPF_STATS_RUN_TIME), "rb"):
            whole = int(call(near.host, address, 0, connections, 0).communicate()[0])
            each = {name: total / runs for name, (total, runs) in run_times().items()}
    print(f"Of a connection's {whole} ns, opening its socket takes {each['tusk_created']:.0f} in "
          f"the hook, and closing it {each['tusk_closed']:.0f}")
    return sum(each.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=4)
    parser.add_argument("--connections", type=int, default=100_000)
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    print(f"The daemon with --store and --by, at {SOCKETS} sockets")
    print(f"{'':14}" + "".join(f"{name:>14}" for name in (
        "% of a core", "peak MiB", "connections/s", "% unnamed")))
    runs = [daemon_share(role, arguments.windows) for role in ("client", "server")]
    daemon_share("behind NAT", arguments.windows)
    return 0 if all([
        at_most("ns for a connection", hook_nanoseconds(arguments.connections), 1000),
        at_most("% of a core", max(percent for percent, _ in runs), 5),
        at_most("% of the bytes without an owner", max(unnamed for _, unnamed in runs), 1),
    ]) else 1


if __name__ == "__main__":
    sys.exit(main())
