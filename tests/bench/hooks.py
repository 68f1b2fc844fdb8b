"""What a hook adds to a packet's whole way over veth, by the sender's CPU time.

BPF_PROG_TEST_RUN leaves out what the kernel does to call a program, and cannot run a tracepoint's.
"""

import contextlib
import socket
import statistics
import sys
from typing import Callable, ContextManager, Iterator

from lab.agent import Agent
from lab.machine import REAL_ROOT
from lab.neighbours import HAS_TCX, constant_program, foreign_program, libbpf, owned
from lab.network import Interface, Network
from lab.raw import Rounds
from lab.usage import reaped_cpu_seconds

TURNS = 31
TRAFFIC = Rounds(flows=1, run=100_000)
SOCKET_FILTER, RAW_TRACEPOINT, SO_ATTACH_BPF, ETH_P_ALL, TCX_NEXT = 1, 17, 50, 3, -1


@contextlib.contextmanager
def empty_tracepoint() -> Iterator[None]:
    with (constant_program(RAW_TRACEPOINT, 0) as program,
          owned(libbpf().bpf_raw_tracepoint_open(b"net_dev_start_xmit", program))):
        yield


@contextlib.contextmanager
def empty_socket_filter(end: Interface) -> Iterator[None]:
    with (constant_program(SOCKET_FILTER, 0) as program,
          end.host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as tap):
        tap.setsockopt(socket.SOL_SOCKET, SO_ATTACH_BPF, program)
        tap.bind((end.name, ETH_P_ALL))
        yield


@contextlib.contextmanager
def tusk_on_egress(end: Interface, hook: str) -> Iterator[None]:
    agent = Agent(end.host, "-i", end.name, "--direction", "egress", "--hook", hook, "--no-owners")
    yield
    agent.stop()


def nanoseconds_a_packet(source: Interface) -> float:
    before = reaped_cpu_seconds()
    sent = TRAFFIC.send(source, cpu=0)
    return (reaped_cpu_seconds() - before) * 1e9 / sent.packets


def main() -> int:
    if not REAL_ROOT or not HAS_TCX:
        print("skipped: it needs root, and Linux 6.6")
        return 0
    with Network() as network:
        near, far = network.link()
        cases: dict[str, Callable[[], ContextManager[None]]] = {
            "empty program, tc egress": lambda: foreign_program(near, "tcx-egress", TCX_NEXT),
            "empty program, tracepoint": empty_tracepoint,
            "empty socket filter, a packet that leaves": lambda: empty_socket_filter(near),
            "empty socket filter, a packet that arrives": lambda: empty_socket_filter(far),
            "tusk, tc egress": lambda: tusk_on_egress(near, "tc"),
            "tusk, tracepoint": lambda: tusk_on_egress(near, "auto"),
            "tusk, tracepoint, another namespace's packet": lambda: tusk_on_egress(far, "auto"),
        }
        bare: list[float] = []
        added: dict[str, list[float]] = {name: [] for name in cases}
        for _turn in range(TURNS):
            for name, hooked in cases.items():
                bare.append(nanoseconds_a_packet(near))
                with hooked():
                    added[name].append(nanoseconds_a_packet(near) - bare[-1])

    whole = statistics.median(bare)
    print(f"Added to the {whole:.0f} ns that a packet takes, medians of {TURNS} turns")
    for name, differences in added.items():
        median = statistics.median(differences)
        print(f"{name:46}{median:6.0f} ns{median / whole:8.1%}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
