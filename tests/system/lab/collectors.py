"""The far ends of tusk's exports, on a test host's loopback."""

import contextlib
import http.client
import socket
import struct
from typing import Iterator

from .machine import PATIENCE
from .network import Host
from .records import Count

IPFIX, SFLOW, METRICS = 4739, 6343, 9464
SO_RCVBUFFORCE, SO_MEMINFO = 33, 55


def get(host: Host, port: int, path: str) -> str:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    with host.entered():
        connection.request("GET", path, headers={"Connection": "close"})
    with connection.getresponse() as answer:
        return answer.read().decode()


def metrics(host: Host) -> dict[str, float]:
    lines = get(host, METRICS, "/metrics").splitlines()
    pairs = (line.rsplit(" ", 1) for line in lines if line.startswith("tusk_"))
    return {series: float(value) for series, value in pairs}


class _Inbox:
    """Datagrams wait in the kernel until asked for, and cost no CPU meanwhile. Needs root."""

    def __init__(self, host: Host, port: int) -> None:
        self.address = f"127.0.0.1:{port}"
        self._socket = host.open_socket(kind=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 29)
        self._socket.setblocking(False)
        self._socket.bind(("127.0.0.1", port))

    def _waiting(self) -> Iterator[bytes]:
        (drops,) = struct.unpack("32xI", self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))
        if drops:
            raise RuntimeError(f"the receiver on {self.address} lost {drops} datagrams")
        with contextlib.suppress(BlockingIOError):
            while True:
                yield self._socket.recv(1 << 16)


class IpfixReceiver(_Inbox):
    """Adds up any exporter's flow records, if their fields are standard and of fixed size."""

    _TEMPLATES = 2
    _OCTETS, _PACKETS = 1, 2

    def __init__(self, host: Host) -> None:
        super().__init__(host, IPFIX)
        self._layouts: dict[int, tuple[struct.Struct, list[int]]] = {}
        self._sums = {self._PACKETS: 0, self._OCTETS: 0}

    def total(self) -> Count:
        for message in self._waiting():
            offset = 16
            while offset < len(message):
                kind, size = struct.unpack_from("!HH", message, offset)
                body = message[offset + 4:offset + size]
                if kind == self._TEMPLATES:
                    self._learn(body)
                elif kind in self._layouts:
                    self._add(body, *self._layouts[kind])
                offset += size
        return Count(self._sums[self._PACKETS], self._sums[self._OCTETS])

    def _learn(self, templates: bytes) -> None:
        while len(templates) > 4:
            template, count = struct.unpack_from("!HH", templates)
            fields = list(struct.iter_unpack("!HH", templates[4:4 + 4 * count]))
            codes = ({4: "I", 8: "Q"}[size] if element in self._sums else f"{size}x"
                     for element, size in fields)
            self._layouts[template] = (struct.Struct("!" + "".join(codes)),
                                       [element for element, _ in fields if element in self._sums])
            templates = templates[4 + 4 * count:]

    def _add(self, records: bytes, layout: struct.Struct, elements: list[int]) -> None:
        unpadded = records[:len(records) - len(records) % layout.size]
        for element, column in zip(elements, zip(*layout.iter_unpack(unpadded))):
            self._sums[element] += sum(column)


class SflowReceiver(_Inbox):
    """Counts the flow samples of an agent that has an IPv4 address."""

    _FLOW_SAMPLE = 1

    def __init__(self, host: Host) -> None:
        super().__init__(host, SFLOW)
        self._samples = 0

    def samples(self) -> int:
        for datagram in self._waiting():
            offset = 28
            while offset < len(datagram):
                kind, size = struct.unpack_from("!II", datagram, offset)
                self._samples += kind == self._FLOW_SAMPLE
                offset += 8 + size
        return self._samples
