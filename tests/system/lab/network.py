"""Hosts joined by veth pairs, on which no packet moves but those that a test sends."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ContextManager

from . import namespaces
from .machine import PATIENCE, wait_until

_SILENCE = {
    "ipv6/conf/default/addr_gen_mode": 1,
    "ipv6/conf/default/accept_dad": 0,
    "ipv6/conf/default/accept_ra": 0,
    "ipv6/conf/default/router_solicitations": 0,
    "ipv6/conf/default/mldv2_unsolicited_report_interval": 1,
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
}


class Host:
    """A network namespace with its loopback up."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._namespace = namespaces.create()
        self._processes: list[subprocess.Popen[Any]] = []
        self.path = f"/proc/{os.getpid()}/fd/{self._namespace}"  # as `ip ... netns` takes it
        for setting, value in _SILENCE.items():
            self.sysctl(setting, value)
        self.ip("link set lo up")

    def entered(self) -> ContextManager[None]:
        return namespaces.entered(self._namespace)

    def run(self, *command: object, check: bool = True,
            **options: Any) -> subprocess.CompletedProcess[str]:
        options.setdefault("timeout", PATIENCE)
        with self.entered():
            result = subprocess.run([str(word) for word in command], text=True,
                                    capture_output=True, **options)
        if check and result.returncode != 0:
            raise RuntimeError(f"{command} gave status {result.returncode}: {result.stderr}")
        return result

    def spawn(self, *command: object, **options: Any) -> subprocess.Popen[Any]:
        """Starts a process, which is killed with the host if it still runs."""
        options.setdefault("stdin", subprocess.DEVNULL)
        with self.entered():
            process = subprocess.Popen([str(word) for word in command],
                                       preexec_fn=namespaces.die_with_parent, **options)
        self._processes.append(process)
        return process

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", input="\n".join(commands) + "\n").stdout

    def sysctl(self, setting: str, value: int | str) -> None:
        """Sets a file under this namespace's /proc/sys/net."""
        with self.entered():
            Path("/proc/sys/net", setting).write_text(str(value))

    def open_socket(self, family: int = socket.AF_INET,
                    kind: int = socket.SOCK_STREAM) -> socket.socket:
        with self.entered():
            opened = socket.socket(family, kind)
        opened.settimeout(PATIENCE)
        return opened

    def wait_for_port(self, port: int, protocol: str = "tcp") -> None:
        """Waits until a server listens, without connecting to it."""
        listening = {"tcp": "0A", "udp": "07"}[protocol]

        def is_open() -> bool:
            with self.entered():
                tables = [Path("/proc/thread-self/net", protocol + family).read_text()
                          for family in ("", "6")]
            rows = (line.split() for line in "".join(tables).splitlines())
            return any(row[1].endswith(f":{port:04X}") and row[3] == listening for row in rows)

        wait_until(is_open, f"{protocol} port {port} on {self.name}")

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
        os.close(self._namespace)


@dataclass
class Interface:
    """One end of a veth pair."""

    host: Host
    name: str
    index: int
    mac: str
    ipv4: str
    ipv6: str
    peer: Interface = field(init=False, repr=False, compare=False)

    def address(self, version: int) -> str:
        return self.ipv6 if version == 6 else self.ipv4

    def set_offloads(self, on: bool) -> None:
        state = "on" if on else "off"
        self.host.run("ethtool", "-K", self.name, "tso", state, "gso", state, "gro", state,
                      "tx-udp-segmentation", state)

    def _configure(self, mtu: int) -> None:
        # Without ARP an interface joins no solicited-node group, and so reports none.
        self.host.ip(
            f"link set {self.name} address {self.mac} mtu {mtu} arp off up",
            f"address add {self.ipv4}/24 dev {self.name}",
            f"address add {self.ipv6}/64 dev {self.name} nodad",
            *(f"neighbour replace {address} lladdr {self.peer.mac} dev {self.name} nud permanent"
              for address in (self.peer.ipv4, self.peer.ipv6)))

    def _is_ready(self) -> bool:
        state = self.host.ip(f"address show dev {self.name}")
        return "state UP" in state and "tentative" not in state


class Network(contextlib.ExitStack):
    """Owns hosts. Link N has the addresses 198.18.N.1 and .2, and 2001:db8:N::1 and ::2."""

    def __init__(self) -> None:
        super().__init__()
        namespaces.isolate()
        self._links = 0

    def host(self, name: str) -> Host:
        host = Host(name)
        self.callback(host.close)
        return host

    def connect(self, first: Host, second: Host, names: tuple[str, str] = ("eth0", "eth0"),
                mtu: int = 1500) -> tuple[Interface, Interface]:
        self._links += 1
        link = self._links
        # The kernel puts off a carrier change by up to a second if both ends have one index.
        near, far = (
            Interface(host, name, 100 * link + side, f"02:74:6b:00:{link % 256:02x}:{side:02x}",
                      f"198.18.{link % 256}.{side}", f"2001:db8:{link}::{side}")
            for side, host, name in zip((1, 2), (first, second), names))
        near.peer, far.peer = far, near
        first.ip(f"link add name {near.name} index {near.index} type veth "
                 f"peer name {far.name} index {far.index} netns {second.path}")
        for end in near, far:
            end._configure(mtu)
        for end in near, far:
            wait_until(end._is_ready, f"{end.name} on {end.host.name} to come up")
        return near, far

    def link(self, mtu: int = 1500) -> tuple[Interface, Interface]:
        """Two new hosts, each with an eth0 that leads to the other."""
        return self.connect(self.host("near"), self.host("far"), mtu=mtu)
