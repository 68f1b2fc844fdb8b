"""On each kind of device, each packet counts once in each direction, as the peer counts it."""

import os
import socket

import pytest

from lab import overlays
from lab.agent import EVERY_FLOW, Agent
from lab.machine import wait_until
from lab.neighbours import link_state, wire_counts
from lab.network import Interface
from lab.overlays import NAME, enslaving, inner_pair, plain
from lab.pcap import frame
from lab.raw import ETHERNET_HEADER
from lab.records import Count, Flow, source_sums, sum_elephants, total
from lab.traffic import bound_socket, send_tcp, send_udp

kernel, vm_only = pytest.mark.kernel, pytest.mark.vm_only
ENDS = "local {local} remote {remote}"

# The set-up of an end, and the IP versions that it then carries.
TUNNELS = {
    "xfrm": (overlays.xfrm, [4]),
    "vti": (overlays.vti, [4]),
    "wireguard": (overlays.wireguard, [4, 6]),
    "gre": (plain(f"type gre {ENDS}"), [4]),
    "multipoint-gre": (overlays.multipoint_gre, [4]),
    "ipip": (plain(f"type ipip {ENDS}"), [4]),
    "ip6tnl": (plain(f"type ip6tnl mode any {ENDS}", version=6, ipv6=True), [4, 6]),
}
STACKED = [
    pytest.param(plain("link eth0 type vlan id 7"), id="vlan", marks=vm_only),
    pytest.param(enslaving("bond mode active-backup"), id="bond", marks=vm_only),
    pytest.param(enslaving("bridge mcast_snooping 0"), id="bridge", marks=kernel),
    pytest.param(plain("link eth0 type macvlan"), id="macvlan", marks=kernel),
]


def watch(end, interfaces, hooks=("auto", "tc", "socket")):
    """The same traffic, seen by an agent on each hook."""
    return {hook: Agent(end.host, "-i", interfaces, "--hook", hook, "--interval", 0, *EVERY_FLOW)
            for hook in hooks}


def exchange(near, far, versions=(4,)):
    """Returns the truth at the far end, by direction."""
    truth = {"ingress": {}, "egress": {}}
    for version in versions:
        # The port makes the flow look like IPsec in UDP.
        truth["ingress"] |= send_udp(near, 30, 600, sport=4500, version=version)
        truth["egress"] |= send_udp(far, 20, 0, version=version)
    return truth


def flows_on(windows, interface, **fields):
    return {direction: sum_elephants(windows, interface=interface, direction=direction, **fields)
            for direction in ("ingress", "egress")}


def finish(agents):
    for hook, agent in agents.items():
        windows = agent.finish()
        assert total(windows, "malformed") == total(windows, "dropped") == 0, hook
        yield hook, windows


def as_the_peer_counts(end, before):
    """What crossed the link since `before`, by the direction that it has at this end."""
    now = wire_counts(end.peer)
    return {ours: Count(*(new - old for new, old in zip(now[theirs], before[theirs])))
            for ours, theirs in (("ingress", "egress"), ("egress", "ingress"))}


@vm_only
@pytest.mark.parametrize("kind", TUNNELS)
def test_a_tunnel_and_the_link_beneath_it(link, kind):
    set_up, versions = TUNNELS[kind]
    for end in link:
        set_up(end)
    before = wire_counts(link[0])
    agents = watch(link[1], f"{NAME},eth0")
    truth = exchange(*inner_pair(link), versions)
    for end in link:
        end.host.ip(f"link set {NAME} down")  # or WireGuard sends a keepalive later
    for hook, windows in finish(agents):
        assert flows_on(windows, NAME) == truth, hook
        assert source_sums(windows, "eth0") == as_the_peer_counts(link[1], before), hook


@pytest.mark.parametrize("set_up", STACKED)
def test_a_stacked_device_and_its_port(link, set_up):
    for end in link:
        set_up(end)
    near, far = inner_pair(link)
    for end in near, far:
        wait_until(lambda: link_state(end)["operstate"] == "UP", f"{NAME} to come up")
        end.host.ip(f"neighbour replace {end.peer.ipv4} dev {NAME} "
                    f"lladdr {link_state(end.peer)['address']}")
    agents = watch(far, f"{NAME},eth0")
    truth = exchange(near, far)
    for hook, windows in finish(agents):
        for name in NAME, "eth0":
            assert flows_on(windows, name, proto=socket.IPPROTO_UDP) == truth, (hook, name)


@vm_only
@pytest.mark.parametrize("options", [{}, {"version": 6}, {"in_udp": True}],
                         ids=["esp", "esp-in-ipv6", "esp-in-udp"])
def test_policy_ipsec_counts_only_what_was_on_the_wire(network, link, options):
    for end in link:
        overlays.policy_ipsec(end, **options)
        network.enter_context(overlays.esp_in_udp_socket(end))
    before = wire_counts(link[0])
    agents = watch(link[1], "eth0", hooks=("auto", "tc"))
    near, far = inner_pair(link, "eth0")
    exchange(near, far)
    send_tcp(near, 100_000)
    clear = send_udp(link[0], 10)
    for hook, windows in finish(agents):
        assert source_sums(windows, "eth0") == as_the_peer_counts(link[1], before), hook
        assert sum_elephants(windows, src=near.ipv4) == {}, hook
        assert sum_elephants(windows, dport=5000) == clear, hook


@vm_only
def test_ipsec_in_transport_mode_hides_no_other_packet(link):
    near, far = link
    for end in link:
        overlays.add_security_associations(end, "mode transport")
        end.host.ip(f"xfrm policy add src {end.ipv4} dst {end.peer.ipv4} dir out "
                    "tmpl proto esp mode transport")
    before = wire_counts(near)
    agents = watch(far, "eth0", hooks=["auto"])
    exchange(near, far, versions=(4, 6))
    for _, windows in finish(agents):
        assert source_sums(windows, "eth0") == as_the_peer_counts(far, before)


@vm_only
def test_esp_that_gro_decrypts_counts_once_as_the_inner_packet(link):
    # The guest's modules are found from the root of its kernel threads.
    link[1].host.run("chroot", "/proc/2/root", "/sbin/modprobe", "esp4_offload")
    for end in link:
        overlays.policy_ipsec(end)
    link[0].set_offloads(False)  # or veth passes GRO by
    link[1].set_offloads(True)
    agents = watch(link[1], "eth0", hooks=["auto"])
    # These look like IKE and a keepalive, which nothing decrypted follows.
    truth = send_udp(link[0], 1, dport=4500) | send_udp(link[0], 1, 1, sport=4500)
    truth |= send_udp(inner_pair(link, "eth0")[0], 30)
    for _, windows in finish(agents):
        assert sum_elephants(windows, direction="ingress") == truth


ARPHRD_ETHER, ARPHRD_NONE = 1, 0xfffe


@pytest.mark.parametrize("is_tap, stated_type, hooks", [
    pytest.param(False, ARPHRD_NONE, ["socket"], id="tun-socket", marks=pytest.mark.vm),
    pytest.param(False, ARPHRD_NONE, ["auto", "tc"], id="tun", marks=kernel),
    pytest.param(False, ARPHRD_ETHER, ["auto", "tc"], id="tun-as-ethernet", marks=kernel),
    pytest.param(True, ARPHRD_NONE, ["auto", "tc", "socket"], id="tap-as-none", marks=kernel),
])
def test_the_network_header_is_found_whatever_the_devices_type(network, is_tap, stated_type, hooks):
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("this user may not open /dev/net/tun")
    host = network.host("vpn")
    tun = network.enter_context(overlays.open_tun(host, is_tap=is_tap, stated_type=stated_type))
    end = Interface(host, "tun0", 0, "", "198.18.0.1", "")
    agents = watch(end, "tun0", hooks)

    arriving = [Flow("198.18.0.2", "198.18.0.1", socket.IPPROTO_UDP, 7000, 5000),
                Flow("2001:db8::2", "2001:db8::1", socket.IPPROTO_TCP, 7000, 80)]
    with bound_socket(end, 5000, socket.SOCK_DGRAM) as local:
        for _ in range(5):
            for flow in arriving:
                tun.write(frame(flow, 200)[0 if is_tap else ETHERNET_HEADER:])
            local.sendto(bytes(72), ("198.18.0.2", 7000))
        leaving = Flow("198.18.0.1", "198.18.0.2", socket.IPPROTO_UDP, 5000, 7000)
        for hook, windows in finish(agents):
            assert flows_on(windows, "tun0") == {
                "ingress": dict.fromkeys(arriving, Count(5, 1000)),
                "egress": {leaving: Count(5, 500)}}, hook
