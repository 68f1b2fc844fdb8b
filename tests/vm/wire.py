"""wire.py DRIVER... -- QEMU...: runs QEMU with two NICs for each driver, and a wire between them.

A wire is a veth pair in a new network namespace. QEMU has a packet socket on each end, which
socket_as_tap.c passes off as a tap.
"""

import os
import socket
import subprocess
import sys
from pathlib import Path

from lab import namespaces
from lab.raw import PACKET_VNET_HDR, SOL_PACKET

ETH_P_ALL = 3
QEMU_MODEL = {"virtio_net": "virtio-net-pci"}  # where it is not the driver's name


def open_end(name: str) -> int:
    end = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    end.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
    end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    end.bind((name, ETH_P_ALL))
    end.set_inheritable(True)
    return end.detach()


def wire(number: int, driver: str) -> list[str]:
    """Makes a wire and returns QEMU's arguments for it."""
    ends = f"wire{number}a", f"wire{number}b"
    index = 100 + 2 * number  # socket_as_tap.c finds the other end by flipping the lowest bit
    subprocess.run(["ip", "-batch", "-"], check=True, text=True, input=(
        f"link add name {ends[0]} index {index} type veth peer name {ends[1]} index {index + 1}\n"
        f"link set {ends[0]} up\nlink set {ends[1]} up\n"))
    model = QEMU_MODEL.get(driver, driver)
    return [word for end in ends for word in ("-netdev", f"tap,id={end},fd={open_end(end)}",
                                              "-device", f"{model},netdev={end},romfile=")]


def main() -> None:
    split = sys.argv.index("--")
    drivers, qemu = sys.argv[1:split], sys.argv[split + 1:]
    namespaces.isolate()
    Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")  # or the ends would talk
    for number, driver in enumerate(drivers):
        qemu += wire(number, driver)
    os.execvp(qemu[0], qemu)


if __name__ == "__main__":
    main()
