"""Small captures for `tusk read`."""

import ipaddress
import socket
import struct
from pathlib import Path
from typing import Iterable

from .records import Flow

LINKTYPE_ETHERNET = 1


def frame(flow: Flow, ip_bytes: int = 100, *, tcp_flags: int = 0x10, payload: bytes = b"") -> bytes:
    """An Ethernet frame with `ip_bytes` from the IP header on, or more if its parts need it."""
    src, dst = ipaddress.ip_address(flow.src), ipaddress.ip_address(flow.dst)
    room = ip_bytes - (20 if src.version == 4 else 40)
    if flow.proto == socket.IPPROTO_TCP:
        header = struct.pack("!HH8xBB6x", flow.sport, flow.dport, 0x50, tcp_flags)
    else:
        header = struct.pack("!HHH2x", flow.sport, flow.dport, max(room, 8 + len(payload)))
    body = (header + payload).ljust(room, b"\0")
    if src.version == 4:
        network = struct.pack("!HBxH4xBB2x", 0x0800, 0x45, 20 + len(body), 64, flow.proto)
    else:
        network = struct.pack("!HIHBB", 0x86DD, 6 << 28, len(body), flow.proto, 64)
    return bytes.fromhex("020000000002 020000000001") + network + src.packed + dst.packed + body


def write_pcap(path: Path, packets: Iterable[tuple[float, bytes]],
               link_type: int = LINKTYPE_ETHERNET, *, snap: int | None = None) -> Path:
    """Writes (seconds since 1970, frame) pairs as a classic pcap, each cut to `snap` bytes."""
    with path.open("wb") as file:
        file.write(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 262144, link_type))
        for time, data in packets:
            seconds, microseconds = divmod(round(time * 1e6), 1_000_000)
            kept = data[:snap]
            file.write(struct.pack("<IIII", seconds, microseconds, len(kept), len(data)) + kept)
    return path
