"""A host whose containers are behind NAT, and programs that live for a moment."""

import os
import shutil
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any, Iterable

from .network import Host, Interface, Network
from .records import Record

PUBLISHED, INNER = 8080, 80

_SINK = """
import socket, sys
listener = socket.create_server(("::", int(sys.argv[1])), family=socket.AF_INET6, backlog=512,
                                dualstack_ipv6=True)
datagrams = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
datagrams.bind(("::", int(sys.argv[1])))
while True:
    with listener.accept()[0] as connection:
        while connection.recv(1 << 16):
            pass
"""


def start_sink(host: Host, port: int) -> subprocess.Popen[Any]:
    """Takes whatever comes, over TCP and UDP."""
    sink = host.spawn(sys.executable, "-IS", "-c", _SINK, port)
    host.wait_for_port(port, "udp")
    return sink


def send_briefly(host: Host, directory: Path, name: str, kind: int, to: str, port: int) -> None:
    """A process of this name sends a kilobyte and ends, within a millisecond or two."""
    program = directory / name
    if not program.exists():
        os.symlink(str(shutil.which("bash")), program)
    protocol = "tcp" if kind == socket.SOCK_STREAM else "udp"
    host.run(program, "-c", f"printf %1000s >/dev/{protocol}/{to}/{port}")


def bytes_by_group(windows: Iterable[Record]) -> Counter[str]:
    sums: Counter[str] = Counter()
    for window in windows:
        for group in window["groups"]:
            sums[group["name"]] += group["bytes"]["est"]
    return sums


class NatHost:
    """Masquerades all that leaves by its uplink, and publishes a port of its first container."""

    def __init__(self, network: Network, containers: int = 2) -> None:
        self.host = network.host("host")
        self.host.sysctl("ipv4/ip_forward", 1)
        self.host.sysctl("ipv6/conf/all/forwarding", 1)
        self.uplink, self.world = network.connect(self.host, network.host("world"),
                                                  names=("uplink", "eth0"))
        _route_through(self.uplink)
        self.containers = [
            network.connect(self.host, network.host(f"c{i}"), names=(f"veth{i}", "eth0"))[1]
            for i in range(containers)]
        for container in self.containers:
            _route_through(container)
        first = self.containers[0]
        self.host.run("nft", "-f", "-", input=f"""table inet nat {{
            chain outbound {{ type nat hook postrouting priority 100; oif uplink masquerade; }}
            chain inbound {{
                type nat hook prerouting priority -100
                iif uplink tcp dport {PUBLISHED} dnat ip to {first.ipv4}:{INNER}
                iif uplink tcp dport {PUBLISHED} dnat ip6 to [{first.ipv6}]:{INNER}
            }}
        }}\n""")


def _route_through(end: Interface) -> None:
    end.host.ip(*(f"route add default via {gateway}" for gateway in (end.peer.ipv4, end.peer.ipv6)))
