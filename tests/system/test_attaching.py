"""Hooks go on any kind of device, beside other programs, and leave no trace."""

import signal
import socket

import pytest

from lab.agent import EVERY_FLOW, Agent, egress_hook
from lab.machine import TUSK, wait_until
from lab.neighbours import (HAS_TCX, KERNEL, TC_ACT_SHOT, XDP_PASS, foreign_program, link_state,
                            tc_filters)
from lab.network import Interface
from lab.records import Count, sum_elephants, total
from lab.traffic import bound_socket, send_udp

kernel = pytest.mark.kernel
SKB_HOOKS = [pytest.param("tc", marks=kernel), "socket"]


def watch(end, *flags, **options):
    return Agent(end.host, "-i", end.name, "--interval", "100ms", *EVERY_FLOW, *flags, **options)


def hooks_of(windows):
    return {(source["interface"], source["direction"]): source["hook"]
            for source in windows[-1]["sources"]}


def refusal(end, *flags):
    result = end.host.run(TUSK, "run", "-i", end.name, *flags, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    return result.stderr


@pytest.mark.no_vm
def test_both_directions_are_exact_on_every_hook(link, hook):
    near, far = link
    agent = watch(far, "--hook", hook)
    down = send_udp(near, 50) | send_udp(near, 60, version=6)
    up = send_udp(far, 70) | send_udp(far, 80, version=6)
    windows = agent.finish()
    assert sum_elephants(windows, direction="ingress") == down
    assert sum_elephants(windows, direction="egress") == up
    assert hooks_of(windows) == {("eth0", "ingress"): hook, ("eth0", "egress"): egress_hook(hook)}
    assert agent.log.count("attached") == 1


@pytest.mark.parametrize("direction", ["ingress", "egress"])
def test_one_direction_alone(link, direction):
    near, far = link
    agent = watch(far, "--direction", direction)
    truth = {"ingress": send_udp(near, 20), "egress": send_udp(far, 30)}
    assert sum_elephants(agent.finish()) == truth[direction]


@kernel
def test_xdp_takes_jumbo_frames_and_changes_no_setting(network):
    near, far = network.link(mtu=9000)
    before = link_state(far)
    agent = watch(far, "--hook", "xdp")
    assert link_state(far)["mtu"] == 9000
    assert "--hook tc avoids" in agent.log
    truth = send_udp(near, 20, payload=8900)
    assert sum_elephants(agent.finish()) == truth
    assert link_state(far) == before


@kernel
def test_xdp_that_the_kernel_refuses_is_an_error_with_its_reason(network):
    host = network.host("uneven")
    host.ip("link add name eth0 up numrxqueues 1 numtxqueues 2 type veth peer name other")
    host.run("ethtool", "-L", "other", "tx", 2)
    result = host.run(TUSK, "run", "-i", "eth0", "--hook", "xdp", "--duration", "1ms", check=False)
    assert (result.returncode, result.stdout) == (1, "")
    # Newer kernels say so beforehand.
    assert ("has no native XDP" if KERNEL >= (6, 3)
            else "refused xdp on eth0 at MTU 1500: No space left") in result.stderr


@kernel
@pytest.mark.no_vm
def test_xdp_under_a_device_that_runs_it_is_refused_unattempted(link):
    _, far = link
    far.host.ip("link add br0 index 7 type bridge", "link set eth0 master br0")
    with foreign_program(Interface(far.host, "br0", 7, "", "", ""), "xdp", XDP_PASS):
        assert "another XDP program is running on br0" in refusal(far, "--hook", "xdp")


@kernel
def test_another_xdp_program_is_left_alone(link):
    near, far = link
    with foreign_program(far, "xdp", XDP_PASS):
        theirs = link_state(far)["xdp"]
        assert "another XDP program" in refusal(far, "--hook", "xdp")
        agent = watch(far)
        truth = send_udp(near, 20)
        windows = agent.finish()
        assert link_state(far)["xdp"] == theirs
    assert "ingress by tc (another XDP program" in agent.log
    assert sum_elephants(windows) == truth


def assert_counted_but_dropped(agent, near):
    with (bound_socket(near, 40000, socket.SOCK_DGRAM) as sender,
          bound_socket(near.peer, 5000, socket.SOCK_DGRAM) as receiver):
        for _ in range(20):
            sender.sendto(b"x", receiver.getsockname())
        agent.wait_for_packets(20)
        assert total(agent.finish()) == 20
        receiver.setblocking(False)
        with pytest.raises(BlockingIOError):
            receiver.recv(1)


@kernel
def test_goes_before_another_tc_filter_and_passes_on_to_it(link):
    near, far = link
    far.host.run("tc", "qdisc", "add", "dev", "eth0", "clsact")
    far.host.run(*"tc filter add dev eth0 ingress prio 1 handle 1 bpf da bytecode".split(),
                 f"1,6 0 0 {TC_ACT_SHOT}")
    theirs = tc_filters(far)
    assert_counted_but_dropped(watch(far), near)
    assert len(theirs) == 1 and tc_filters(far) == theirs
    assert tc_filters(far, "egress") == []


@kernel
@pytest.mark.no_vm
def test_goes_before_another_tcx_program_and_passes_on_to_it(link):
    if not HAS_TCX:
        pytest.skip("tcx needs Linux 6.6")
    near, far = link
    with foreign_program(far, "tcx", TC_ACT_SHOT):
        assert_counted_but_dropped(watch(far), near)


@kernel
def test_an_ingress_qdisc_with_another_kind_of_filter_survives(link):
    near, far = link
    far.host.run("tc", "qdisc", "add", "dev", "eth0", "ingress")
    far.host.run(*"tc filter add dev eth0 ingress prio 1 u32 match ip protocol 1 0xff".split())
    theirs = tc_filters(far)
    if not HAS_TCX:
        assert "ingress qdisc" in refusal(far, "--hook", "tc")
    agent = watch(far)
    truth = send_udp(near, 20) | send_udp(far, 30)
    assert sum_elephants(agent.finish()) == truth
    assert ("holds priority 1" in agent.log) != HAS_TCX
    assert theirs and tc_filters(far) == theirs


@kernel
def test_after_kill_9_traffic_flows_and_a_restart_spares_a_running_tusk(link):
    near, far = link
    bystander = watch(far, "--hook", "tc")
    watch(far, "--hook", "tc").stop(signal.SIGKILL)
    filters_each = 0 if HAS_TCX else 1
    assert len(tc_filters(far, "egress")) == 2 * filters_each
    watch(far, "--hook", "xdp").stop(signal.SIGKILL)
    wait_until(lambda: "xdp" not in link_state(far), "the XDP link to go")
    earlier = send_udp(far, 10, sport=1)

    restarted = watch(far, "--hook", "tc")
    assert len(tc_filters(far, "egress")) == 2 * filters_each
    later = send_udp(near, 20) | send_udp(far, 30)
    assert sum_elephants(restarted.finish()) == later
    last = send_udp(far, 10, sport=2)
    assert sum_elephants(bystander.finish()) == earlier | later | last
    assert tc_filters(far) == tc_filters(far, "egress") == []


@pytest.mark.parametrize("hook", SKB_HOOKS)
def test_loopback_counts_each_packet_once(network, hook):
    loopback = Interface(network.host("alone"), "lo", 1, "", "127.0.0.1", "::1")
    agent = watch(loopback, "--hook", hook)
    truth = send_udp(loopback, 25, to=loopback)
    windows = agent.finish()
    assert sum_elephants(windows) == truth
    assert total(windows) == 25


@pytest.mark.parametrize("signum", [signal.SIGTERM, signal.SIGKILL])
def test_promiscuous_mode_ends_with_the_process(link, signum):
    _, far = link
    agent = watch(far, "--promiscuous")
    assert link_state(far)["promiscuity"] == 1
    agent.stop(signum)
    wait_until(lambda: link_state(far)["promiscuity"] == 0, "promiscuous mode to end")


def test_a_bridge_and_its_port_are_kept_apart_with_a_warning(link):
    near, far = link
    far.host.ip(f"link add br0 address {far.mac} type bridge mcast_snooping 0",
                "address flush dev eth0", "link set eth0 master br0", "link set br0 arp off up",
                f"address add {far.ipv4}/24 dev br0")
    wait_until(lambda: link_state(far)["linkinfo"]["info_slave_data"]["state"] == "forwarding",
               "the port to forward")
    agent = Agent(far.host, "--interface", "br0,eth0", "--direction", "ingress", *EVERY_FLOW)
    truth = send_udp(near, 20)
    windows = agent.finish()
    assert agent.log.count("br0 is stacked on eth0") == 1
    for name in "br0", "eth0":
        assert sum_elephants(windows, interface=name) == truth


def test_the_socket_hook_reports_what_its_ring_dropped(link):
    near, far = link
    agent = watch(far, "--hook", "socket")
    agent.process.send_signal(signal.SIGSTOP)
    send_udp(near, 15_000, payload=500)
    agent.process.send_signal(signal.SIGCONT)
    agent.next_window(lambda window: window["totals"]["packets"] == 0 and total(agent.windows))
    later = send_udp(near, 100, sport=1)
    windows = agent.finish()
    assert total(windows, "dropped") > 0
    assert total(windows) + total(windows, "dropped") == 15_100
    assert sum_elephants(windows, sport=1) == later


@pytest.mark.vm
def test_the_socket_hook_counts_an_aggregate_as_its_segments_or_as_dropped(link):
    near, far = link
    agent = watch(near, "--hook", "socket")
    with (bound_socket(near, 1, socket.SOCK_DGRAM) as sender,
          bound_socket(far, 5000, socket.SOCK_DGRAM) as receiver):
        sender.setsockopt(socket.SOL_UDP, 103, 1000)  # UDP_SEGMENT
        sender.sendto(bytes(10_000), receiver.getsockname())
    later = send_udp(near, 100)
    windows = agent.finish()
    # Before Linux 6.2 the ring cannot describe a UDP aggregate.
    aggregate = list(sum_elephants(windows, sport=1).values())
    assert (aggregate, total(windows, "dropped")) in (([Count(10, 10_280)], 0), ([], 1))
    assert sum_elephants(windows, sport=40000) == later
    assert total(windows, "malformed") == total(windows, "non_ip") == 0
