"""What a virtual machine has of its own: its first network namespace, and its NICs."""

import json
import os
from pathlib import Path

from .machine import IN_VM, wait_until
from .network import _SILENCE, Host, Interface, Network


class GuestHost(Host):
    """The namespace that the guest booted with, where its NICs appear and its services run."""

    def __init__(self) -> None:
        if not IN_VM:
            raise RuntimeError("only a guest's own network may be changed")
        super().__init__("guest")
        with open("/proc/1/ns/net") as first:
            os.dup2(first.fileno(), self._namespace, inheritable=False)
        for setting, value in _SILENCE.items():
            self.sysctl(setting, value)


def guest_host(network: Network) -> Host:
    host = GuestHost()
    network.callback(host.close)
    return host


def wired_nics(network: Network, driver: str) -> tuple[Interface, Interface]:
    """The guest's two NICs of a driver, each lent to a new host. A wire joins them."""
    guest = guest_host(network)
    names = sorted(path.parents[1].name for path in Path("/sys/class/net").glob("*/device/driver")
                   if path.resolve().name == driver)
    if len(names) != 2:
        raise RuntimeError(f"this guest has {len(names)} {driver} NICs, not 2")
    ends = []
    for side, name in enumerate(names, 1):
        host = network.host(name)
        guest.ip(f"link set {name} netns {host.path}")
        network.callback(host.ip, f"link set {name} netns {guest.path}")
        state = json.loads(host.run("ip", "-j", "link", "show", name).stdout)[0]
        ends.append(Interface(host, name, state["ifindex"], state["address"], f"198.18.0.{side}",
                              f"2001:db8::{side}"))
    near, far = ends
    near.peer, far.peer = far, near
    for end in ends:
        end._configure(mtu=1500)
    for end in ends:
        wait_until(end._is_ready, f"{end.name} to have a carrier")
    return near, far
