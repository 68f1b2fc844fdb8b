"""Bounded traffic between two test hosts, through their own network stacks."""

import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Iterator, NamedTuple

from .network import Interface
from .records import Count, Flow

IP_HEADER = {4: 20, 6: 40}
UDP_HEADER = 8
_FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}
_BURST = 16  # datagrams in flight: few enough for every queue on the way
_RECEIVE_BUFFER = 100_000  # the same for TCP: under native XDP, veth queues only 256 packets


def bound_socket(end: Interface, port: int, kind: int, version: int = 4) -> socket.socket:
    bound = end.host.open_socket(_FAMILY[version], kind)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    bound.bind((end.address(version), port))
    return bound


def send_udp(source: Interface, packets: int, payload: int = 100, *, sport: int = 40000,
             dport: int = 5000, version: int = 4, to: Interface | None = None,
             lossy: bool = False) -> dict[Flow, Count]:
    """Sends distinct datagrams to the link's other end, or `to`, and returns the truth.

    Unless the path is `lossy`, every datagram has arrived by then.
    """
    target = to or source.peer
    with (bound_socket(source, sport, socket.SOCK_DGRAM, version) as sender,
          bound_socket(target, dport, socket.SOCK_DGRAM, version) as receiver):
        address = receiver.getsockname()
        for first in range(0, packets, _BURST):
            burst = range(first, min(first + _BURST, packets))
            for number in burst:
                sender.sendto(number.to_bytes(8, "little").ljust(payload)[:payload], address)
            if not lossy:
                for _ in burst:
                    receiver.recv(1)
    flow = Flow(source.address(version), target.address(version), socket.IPPROTO_UDP, sport, dport)
    return {flow: Count(packets, packets * (IP_HEADER[version] + UDP_HEADER + payload))}


def fence(source: Interface) -> dict[Flow, Count]:
    """One datagram. Once it has arrived, so has all that was sent on the link before."""
    return send_udp(source, 1, sport=9, dport=9)


class TcpInfo(NamedTuple):
    """Counts of struct tcp_info."""

    total_retrans: int
    segs_out: int
    data_segs_out: int
    rcv_ooopack: int


def tcp_info(connected: socket.socket) -> TcpInfo:
    info = connected.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 228)
    return TcpInfo(*(struct.unpack_from("I", info, offset)[0] for offset in (100, 136, 156, 224)))


@contextmanager
def tcp_pair(source: Interface, sport: int,
             dport: int) -> Iterator[tuple[socket.socket, socket.socket]]:
    """Both ends of a new TCP connection over the link, the source's first."""
    with (bound_socket(source, sport, socket.SOCK_STREAM) as caller,
          bound_socket(source.peer, dport, socket.SOCK_STREAM) as listener):
        listener.listen()
        caller.connect(listener.getsockname())
        with listener.accept()[0] as accepted:
            accepted.settimeout(listener.gettimeout())
            yield caller, accepted


class Transfer(NamedTuple):
    """A TCP transfer as the sender's kernel counted it, in packets on the wire."""

    flow: Flow
    segments: int
    data_segments: int
    retransmitted: int


def send_tcp(source: Interface, size: int, *, sport: int = 40000, dport: int = 5000,
             version: int = 4, to: Interface | None = None) -> Transfer:
    """Sends `size` bytes over a new connection and closes it."""
    target = to or source.peer
    with (bound_socket(source, sport, socket.SOCK_STREAM, version) as sender,
          bound_socket(target, dport, socket.SOCK_STREAM, version) as listener,
          ThreadPoolExecutor(1) as pool):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        listener.listen()
        sender.connect(listener.getsockname())
        received = pool.submit(_drain, listener)
        chunk = memoryview(bytes(range(251)) * 4096)
        for sent in range(0, size, len(chunk)):
            sender.sendall(chunk[:size - sent])
        sender.shutdown(socket.SHUT_WR)
        sender.recv(1)
        if received.result() != size:
            raise RuntimeError(f"{received.result()} of {size} bytes arrived")
        info = tcp_info(sender)
    flow = Flow(source.address(version), target.address(version), socket.IPPROTO_TCP, sport, dport)
    return Transfer(flow, info.segs_out, info.data_segs_out, info.total_retrans)


def _drain(listener: socket.socket) -> int:
    connection, _ = listener.accept()
    connection.settimeout(listener.gettimeout())
    with connection:
        return sum(iter(lambda: len(connection.recv(1 << 20)), 0))
