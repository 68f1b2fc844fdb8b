"""Frames put straight on a test link: the table of cases, floods, and offloaded aggregates."""

import socket
import struct
import subprocess
from typing import Iterable, NamedTuple

from .machine import BUILD
from .network import Interface
from .pcap import frame
from .records import Count, Flow, Record, parse

TRAFFIC = BUILD / "traffic"

SOL_PACKET = 263
PACKET_VNET_HDR = 15
ETHERNET_HEADER = 14
TCP_HEADER = 20
BARE_SEGMENT = 40
PAGE = 4096


def packet_cases() -> list[Record]:
    """The table in tests/support/cases.cpp."""
    cases = parse(subprocess.check_output([TRAFFIC, "cases"], text=True))
    return [{**case, "frame": bytes.fromhex(case["frame"])} for case in cases]


def send_frames(source: Interface, frames: Iterable[bytes], *, virtio: bool = False) -> None:
    """With `virtio`, each frame starts with a virtio_net_hdr, as a guest's would."""
    with source.host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.setsockopt(SOL_PACKET, PACKET_VNET_HDR, virtio)
        sender.bind((source.name, 0))
        for data in frames:
            sender.send(data)


def paged(data: bytes) -> bytes:
    """Pads a frame past a page, and asks that only its Ethernet header be in the linear area."""
    return struct.pack("BBHHHH", 0, 0, ETHERNET_HEADER, 0, 0, 0) + data.ljust(PAGE + 100, b"\0")


def aggregate(flow: Flow, payload: int, segment: int) -> tuple[bytes, Count]:
    """A TCP aggregate whose gso_segs the kernel leaves at 0, and what it is on the wire."""
    needs_checksum, checksum_offset = 1, 16
    gso_type, ip_header = (4, 40) if ":" in flow.src else (1, 20)
    transport = ETHERNET_HEADER + ip_header
    header = struct.pack("BBHHHH", needs_checksum, gso_type, transport + TCP_HEADER, segment,
                         transport, checksum_offset)
    segments = -(-payload // segment)
    return (header + frame(flow, ip_header + TCP_HEADER + payload),
            Count(segments, payload + segments * (ip_header + TCP_HEADER)))


class Rounds(NamedTuple):
    """`rounds` times over, `run` packets of each of `flows` flows, numbered from `first`."""

    flows: int
    run: int = 1
    rounds: int = 1
    first: int = 0
    fin: bool = False

    def start(self, source: Interface, cpu: int | None = None) -> "subprocess.Popen[bytes]":
        pin = [] if cpu is None else ["taskset", "--cpu-list", cpu]
        return source.host.spawn(*pin, TRAFFIC, "rounds", source.name, self.first, self.flows,
                                 self.run, self.rounds, *(["fin"] if self.fin else []))

    def send(self, source: Interface, cpu: int | None = None) -> Count:
        """Returns, once it has all left, how much that was."""
        if status := self.start(source, cpu).wait():
            raise RuntimeError(f"{self} gave status {status}")
        packets = self.flows * self.run * self.rounds
        return Count(packets, BARE_SEGMENT * packets)

    def truth(self) -> dict[Flow, Count]:
        packets = self.run * self.rounds
        return {Flow("198.19.0.1", "198.19.0.2", socket.IPPROTO_TCP, number % 65536,
                     number // 65536): Count(packets, BARE_SEGMENT * packets)
                for number in range(self.first, self.first + self.flows)}


def send_mix(source: Interface, seed: int, mice: int) -> dict[Flow, Count]:
    """Six transfers among flows of Pareto sizes. Returns the truth."""
    flows = parse(source.host.run(TRAFFIC, "mix", source.name, seed, mice).stdout)
    return {Flow.of(flow): Count(flow["packets"], flow["bytes"]) for flow in flows}
