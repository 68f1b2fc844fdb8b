"""Tunnels and stacked devices. Each function sets up one end."""

import fcntl
import socket
import struct
from dataclasses import replace
from typing import IO, Callable

from .network import Host, Interface
from .traffic import bound_socket

NAME = "over0"
ESP_IN_UDP_PORT = 4500
_AEAD = f"aead 'rfc4106(gcm(aes))' 0x{'5a' * 20} 128"
_WIREGUARD_KEYS = {1: "YF" + "A" * 40 + "E=", 2: "YG" + "B" * 40 + "E="}


def side_of(end: Interface) -> int:
    return int(end.ipv4[-1])


def inner_of(end: Interface, name: str = NAME) -> Interface:
    """The overlay's end, with its addresses."""
    side = side_of(end)
    return replace(end, name=name, ipv4=f"198.19.0.{side}", ipv6=f"2001:db8:ffff::{side}")


def inner_pair(link: tuple[Interface, Interface], name: str = NAME) -> tuple[Interface, Interface]:
    near, far = (inner_of(end, name) for end in link)
    near.peer, far.peer = far, near
    return near, far


def add_device(end: Interface, kind: str, *, version: int = 4, ipv6: bool = False) -> None:
    """`kind` is what follows the name in `ip link add`, with {local} and {remote} to fill in."""
    inner = inner_of(end)
    words = kind.format(local=end.address(version), remote=end.peer.address(version))
    end.host.ip(f"link add name {NAME} {words}", f"address add {inner.ipv4}/24 dev {NAME}",
                *([f"address add {inner.ipv6}/64 dev {NAME} nodad"] if ipv6 else []),
                f"link set {NAME} up")


def add_security_associations(end: Interface, options: str, version: int = 4) -> None:
    end.host.ip(*(f"xfrm state add src {source.address(version)} dst {source.peer.address(version)}"
                  f" proto esp spi {256 + side_of(source)} {_AEAD} {options}"
                  for source in (end, end.peer)))


def add_tunnel_policies(end: Interface, options: str = "", version: int = 4) -> None:
    end.host.ip(*(
        f"xfrm policy add src {inner_of(source).ipv4} dst {inner_of(source.peer).ipv4} dir {way} "
        f"{options} tmpl src {source.address(version)} dst {source.peer.address(version)} "
        "proto esp mode tunnel" for way, source in (("out", end), ("in", end.peer))))


def policy_ipsec(end: Interface, *, version: int = 4, in_udp: bool = False) -> None:
    """The inner addresses are on the link's own device."""
    encapsulation = f"encap espinudp {ESP_IN_UDP_PORT} {ESP_IN_UDP_PORT} 0.0.0.0" if in_udp else ""
    add_security_associations(end, f"mode tunnel flag af-unspec {encapsulation}", version)
    add_tunnel_policies(end, version=version)
    end.host.ip(f"address add {inner_of(end).ipv4}/32 dev {end.name}",
                f"route add {inner_of(end.peer).ipv4} via {end.peer.ipv4}")


def esp_in_udp_socket(end: Interface) -> socket.socket:
    """While it is open, the kernel decrypts what comes to its port."""
    udp_encap, esp_in_udp = 100, 2
    listener = bound_socket(end, ESP_IN_UDP_PORT, socket.SOCK_DGRAM)
    listener.setsockopt(socket.SOL_UDP, udp_encap, esp_in_udp)
    return listener


def xfrm(end: Interface) -> None:
    add_security_associations(end, "mode tunnel if_id 7")
    add_tunnel_policies(end, "if_id 7")
    add_device(end, "type xfrm dev eth0 if_id 7")


def vti(end: Interface) -> None:
    add_security_associations(end, "mode tunnel mark 7")
    end.host.ip(*(f"xfrm policy add src 0.0.0.0/0 dst 0.0.0.0/0 dir {way} mark 7 tmpl src "
                  f"{source.ipv4} dst {source.peer.ipv4} proto esp mode tunnel"
                  for way, source in (("out", end), ("in", end.peer))))
    add_device(end, "type vti local {local} remote {remote} key 7")


def wireguard(end: Interface) -> None:
    add_device(end, "type wireguard", ipv6=True)
    their_key = end.host.run("wg", "pubkey", input=_WIREGUARD_KEYS[side_of(end.peer)]).stdout
    end.host.run("wg", "set", NAME, "listen-port", 51820, "private-key", "/proc/self/fd/0", "peer",
                 their_key.strip(), "endpoint", f"{end.peer.ipv4}:51820", "allowed-ips",
                 "0.0.0.0/0,::/0", input=_WIREGUARD_KEYS[side_of(end)])


def multipoint_gre(end: Interface) -> None:
    add_device(end, "type gre local {local} key 7")
    end.host.ip(f"neighbour add {inner_of(end.peer).ipv4} lladdr {end.peer.ipv4} dev {NAME}")


def open_tun(host: Host, *, is_tap: bool = False, stated_type: int | None = None) -> IO[bytes]:
    """Makes tun0, up and with the address 198.18.0.1/24, until the file is closed."""
    tunsetiff, tunsetlink, no_prefix = 0x400454ca, 0x400454cd, 0x1000
    with host.entered():
        tun = open("/dev/net/tun", "r+b", buffering=0)
    fcntl.ioctl(tun, tunsetiff, struct.pack("16sH22x", b"tun0", (2 if is_tap else 1) | no_prefix))
    if stated_type is not None:
        fcntl.ioctl(tun, tunsetlink, stated_type)
    host.ip("link set tun0 arp off up", "address add 198.18.0.1/24 dev tun0")
    return tun


def enslaving(kind: str) -> Callable[[Interface], None]:
    def set_up(end: Interface) -> None:
        add_device(end, f"address {end.mac} type {kind}")
        end.host.ip(f"address flush dev {end.name}", f"link set {end.name} down",
                    f"link set {end.name} master {NAME}", f"link set {end.name} up")

    return set_up


def plain(kind: str, *, version: int = 4, ipv6: bool = False) -> Callable[[Interface], None]:
    return lambda end: add_device(end, kind, version=version, ipv6=ipv6)
