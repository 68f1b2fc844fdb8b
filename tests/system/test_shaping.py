"""Behind a shaper, egress is what left, or is said to be offered load."""

import contextlib
import json
import os
import socket
import time
from dataclasses import replace

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.collectors import METRICS, metrics
from lab.machine import IN_VM, REAL_ROOT, TUSK, wait_until
from lab.neighbours import link_state, only_capabilities, wire_counts
from lab.network import Interface
from lab.overlays import NAME, add_device, inner_pair, open_tun
from lab.raw import aggregate, send_frames
from lab.records import Count, Flow, parse, seconds, source_sums, sources, sum_elephants
from lab.traffic import bound_socket, fence, send_udp

kernel, no_vm = pytest.mark.kernel, pytest.mark.no_vm
OFFERED = 2000 if IN_VM else 20_000
PACKET = 1028
TBF = "root tbf rate 200kbit burst 10kb limit 5kb"
DRAIN_SECONDS = 0.3  # a full queue takes 0.2
AFTER_THE_QUEUE = [pytest.param("auto", marks=kernel), "socket"]


def tc(host, *commands):
    host.run("tc", "-batch", "-", input="\n".join(commands) + "\n")


def watch(end, *flags, **options):
    return Agent(end.host, "-i", end.name, "--interval", "100ms", *EVERY_FLOW, *flags, **options)


@contextlib.contextmanager
def holding_one_cpu():
    """The shaper's timer then interrupts only this process, until its queue has drained.

    Some sandboxes' kernels run no tracing program while certain other tasks have the CPU. The
    guests' kernels always do, so there the timer is left to interrupt anything.
    """
    if IN_VM or not REAL_ROOT:
        yield
        return
    cpus = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(cpus)})
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        yield
        end = time.monotonic() + DRAIN_SECONDS
        while time.monotonic() < end:
            pass
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, cpus)


def overload(end):
    """Offers far more than the shaper lets through, and waits until the queues are empty."""
    with (bound_socket(end, 40000, socket.SOCK_DGRAM) as sender,
          bound_socket(end.peer, 5000, socket.SOCK_DGRAM) as receiver):
        with holding_one_cpu():
            for _ in range(OFFERED):
                sender.sendto(bytes(PACKET - 28), receiver.getsockname())
        wait_until(lambda: not any(qdisc["qlen"] for qdisc in json.loads(
            end.host.run("tc", "-j", "-s", "qdisc").stdout)), "the queues to drain")
    return Flow(end.ipv4, end.peer.ipv4, socket.IPPROTO_UDP, 40000, 5000)


def queue_drops(windows, interface="eth0"):
    return sum(source["queue_drops"] for source in sources(windows, interface, "egress"))


def assert_is_what_left(windows, flow, left, interface="eth0"):
    assert 0 < left.packets < OFFERED / 2
    assert source_sums(windows, interface)["egress"] == left
    assert sum_elephants(windows) == {flow: left}
    assert queue_drops(windows, interface) == OFFERED - left.packets
    assert all(window["exact"] for window in windows)
    assert not any(source["offered_load"] for window in windows for source in window["sources"])


@pytest.mark.parametrize("hook", [*AFTER_THE_QUEUE, pytest.param("xdp", marks=[kernel, no_vm])])
def test_behind_a_shaper_that_came_later(link, hook):
    near, far = link
    agent = watch(near, "--hook", hook)
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    flow = overload(near)
    assert_is_what_left(agent.finish(), flow, wire_counts(far)["ingress"])


@pytest.mark.parametrize("hook", AFTER_THE_QUEUE)
def test_through_an_ifb(link, hook):
    near, far = link
    near.host.ip("link add name shaper up type ifb")
    tc(near.host, f"qdisc add dev shaper {TBF}", "qdisc add dev eth0 clsact",
       "filter add dev eth0 egress u32 match u32 0 0 action mirred egress redirect dev shaper")
    agent = watch(near, "--hook", hook)
    flow = overload(near)
    assert_is_what_left(agent.finish(), flow, wire_counts(far)["ingress"])


@pytest.mark.vm_only
def test_a_bond_is_counted_after_the_queue_of_a_port_that_came_later(link):
    port, far = link
    port.host.ip("link set eth0 down", "address flush dev eth0",
                 f"link add {NAME} address {port.mac} arp off type bond mode active-backup",
                 f"address add {port.ipv4}/24 dev {NAME}")
    bond = replace(port, name=NAME)
    bond.peer = far
    agent = watch(bond, "--direction", "egress")
    tc(port.host, f"qdisc add dev eth0 {TBF}")
    port.host.ip(f"link set eth0 master {NAME}", f"link set {NAME} up",
                 f"neighbour replace {far.ipv4} lladdr {far.mac} dev {NAME}")
    wait_until(lambda: link_state(bond)["operstate"] == "UP", "the bond to come up")
    joined = time.time()
    agent.next_window(lambda window: seconds(window, "start") > joined)
    flow = overload(bond)
    assert_is_what_left(agent.finish(), flow, wire_counts(far)["ingress"], NAME)


@kernel
def test_ingress_through_an_ifb_counts_once(link):
    near, far = link
    far.host.ip("link add name shaper up type ifb")
    tc(far.host, "qdisc add dev eth0 ingress",
       "filter add dev eth0 ingress prio 2 u32 match u32 0 0 action mirred egress redirect "
       "dev shaper")
    agent = watch(far)
    truth = send_udp(near, 50) | send_udp(far, 30)
    assert sum_elephants(agent.finish()) == truth


def test_drops_from_before_the_start_are_not_reported(link):
    near, _ = link
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    overload(near)
    assert queue_drops(watch(near).finish()) == 0


def assert_is_offered_load(windows, interface, left):
    assert source_sums(windows, interface)["egress"] == Count(OFFERED, OFFERED * PACKET)
    assert queue_drops(windows, interface) == OFFERED - left > 0
    for window in windows:
        [source] = sources([window], interface, "egress")
        assert source["queue_drops"] == 0 or (source["offered_load"] and not window["exact"])


@kernel
@no_vm
@pytest.mark.parametrize("flags, prefix, reason", [
    (["--hook", "tc"], [], "asked for"),
    ([], only_capabilities("bpf", "net_admin"), "needs CAP_PERFMON"),
], ids=["tc", "no-perfmon"])
def test_before_the_queue_the_figures_are_called_offered_load(link, flags, prefix, reason):
    near, far = link
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    agent = watch(near, "--direction", "egress", *flags, prefix=prefix)
    overload(near)
    windows = agent.finish()
    assert "offered load" in agent.log and reason in agent.log
    assert_is_offered_load(windows, "eth0", wire_counts(far)["ingress"].packets)
    assert all(source["offered_load"] for source in sources(windows, "eth0", "egress"))


def test_so_are_those_of_a_device_above_the_queue_that_drops(link):
    for end in link:
        add_device(end, f"link eth0 address {end.mac.replace('6b', '6c')} arp off type macvlan")
    near, far = inner_pair(link)
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    agent = watch(near)
    overload(near)
    assert_is_offered_load(agent.finish(), NAME, wire_counts(link[1])["ingress"].packets)


@kernel
@no_vm
def test_so_are_those_of_a_driver_that_drops(network):
    host = network.host("vpn")
    network.enter_context(open_tun(host))
    host.ip("link set tun0 txqueuelen 10")
    end = Interface(host, "tun0", 0, "", "198.18.0.1", "")
    agent = watch(end)
    with bound_socket(end, 40000, socket.SOCK_DGRAM) as sender:
        for _ in range(OFFERED):  # nobody reads them
            sender.sendto(bytes(PACKET - 28), ("198.18.0.2", 5000))
    assert_is_offered_load(agent.finish(), "tun0", 10)


@kernel
def test_a_veth_whose_peer_is_busy_gives_no_exact_figure(link):
    near, far = link
    near.set_offloads(False)
    far.set_offloads(True)  # it then takes at most 256 packets at a time
    tc(near.host, "qdisc add dev eth0 root pfifo")
    agent = Agent(near.host, "-i", "eth0", "--direction", "egress", "--interval", 0)
    burst, _ = aggregate(Flow("192.0.2.1", "192.0.2.2", socket.IPPROTO_TCP, 1, 2), 60_000, 100)
    send_frames(near, [burst], virtio=True)
    fence(near)
    [window] = agent.finish()
    # Older kernels drop the rest of the burst, and newer ones try again.
    assert window["totals"]["packets"] > wire_counts(far)["ingress"].packets
    assert window["sources"][0]["offered_load"] and not window["exact"]


@pytest.mark.vm_only
def test_a_tunnel_reports_what_the_queue_beneath_refuses(link):
    for end in link:
        add_device(end, "type ip6tnl mode any local {local} remote {remote}", version=6)
    near, _ = inner_pair(link)
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    agent = watch(near, "--direction", "egress")
    overload(near)
    assert_is_offered_load(agent.finish(), NAME, wire_counts(link[1])["ingress"].packets)


def test_the_table_the_store_and_prometheus_have_the_drops(link, tmp_path):
    near, far = link
    tc(near.host, f"qdisc add dev eth0 {TBF}")
    store = tmp_path / "tusk.db"
    agent = watch(near, "--store", store, "--prometheus", METRICS)
    overload(near)
    dropped = OFFERED - wire_counts(far)["ingress"].packets
    series = 'tusk_interface_queue_drops_total{interface="eth0",direction="egress"}'
    wait_until(lambda: metrics(near.host).get(series) == dropped, "the drops in Prometheus")
    agent.stop()

    def report(*flags):
        return near.host.run(TUSK, "report", "--store", store, *flags).stdout

    assert queue_drops(parse(report("--format", "json"))) == dropped
    assert "eth0 out: this host's queues dropped" in report() and "what left" in report()
    assert any("queue_drops" in line and str(dropped) in line
               for line in report("--format", "csv").splitlines())


@kernel
def test_the_tracepoint_counts_no_other_namespace_and_no_other_device(network):
    near, far = network.link()
    second, _ = network.connect(near.host, far.host, names=("eth1", "eth1"))
    twin = network.host("twin")
    twin.ip(f"link add name eth0 index {near.index} arp off up type veth peer name other",
            "link set other up", "address add 198.18.9.1/24 dev eth0")
    agent = watch(near, "--direction", "egress")
    with twin.open_socket(kind=socket.SOCK_DGRAM) as sender:
        sender.sendto(b"x", ("198.18.9.2", 5000))
    send_udp(second, 10)
    truth = send_udp(near, 20)
    assert sum_elephants(agent.finish()) == truth


@kernel
def test_the_tracepoint_tells_apart_devices_that_share_a_hint(network):
    host = network.host("many")
    for number in range(3):
        host.ip(f"link add name eth{number} index {100 + 64 * number} arp off up type veth "
                f"peer name peer{number}", f"link set peer{number} up",
                f"address add 198.18.{number}.1/24 dev eth{number}")
    agent = Agent(host, "-i", "eth0,eth1", "--direction", "egress")
    with host.open_socket(kind=socket.SOCK_DGRAM) as sender:
        for number in 0, 1, 1, 2, 2, 2:
            sender.sendto(b"x", (f"198.18.{number}.2", 5000))
    windows = agent.finish()
    assert [source_sums(windows, name)["egress"].packets for name in ("eth0", "eth1")] == [1, 2]
