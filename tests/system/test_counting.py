"""Known traffic over a live link comes out as it was on the wire."""

import socket
import time

import pytest

from lab.agent import EVERY_FLOW, Agent, egress_hook
from lab.machine import IN_VM
from lab.raw import TCP_HEADER, aggregate, send_frames
from lab.records import Flow, elephants, seconds, sum_elephants, total
from lab.traffic import IP_HEADER, fence, send_tcp, send_udp

TC = pytest.param("tc", marks=pytest.mark.kernel)
SOCKET = pytest.param("socket", marks=pytest.mark.sanitize)
# Generic XDP is not told an aggregate's segment size, and has a test of its own.
OFFLOAD_HOOKS = [pytest.param("xdp", marks=[pytest.mark.kernel, pytest.mark.no_vm]), TC, SOCKET]


def watch(end, hook, *flags):
    return Agent(end.host, "-i", end.name, "--hook", hook, "--interval", 0, *flags)


@pytest.mark.sanitize
def test_known_flows_are_exact_both_ways(link, hook):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", "50ms", *EVERY_FLOW)
    truth = {"ingress": {}, "egress": {}}
    for direction, end in ("ingress", near), ("egress", far):
        for version in 4, 6:
            for sport, packets, payload in (1001, 1, 0), (1002, 19, 333), (1003, 200, 1400):
                truth[direction] |= send_udp(end, packets, payload, sport=sport, version=version)
    windows = agent.finish()

    for direction, flows in truth.items():
        assert sum_elephants(windows, interface=far.name, direction=direction) == flows
    assert all(window["exact"] for window in windows)
    assert all(flow[unit]["lo"] == flow[unit]["hi"]
               for flow in elephants(windows) for unit in ("packets", "bytes"))
    assert total(windows) == total(windows, "tracked_packets") == 4 * 220
    assert total(windows, "bytes") == sum(count.bytes for flows in truth.values()
                                          for count in flows.values())
    assert {(source["direction"], source["hook"]) for source in windows[-1]["sources"]} == {
        ("ingress", hook), ("egress", egress_hook(hook))}
    sizes = [(size["min"], size["flows"]["est"])
             for window in windows for size in window["size_distribution"] if size["flows"]["est"]]
    assert {least: sum(flows for size, flows in sizes if size == least)
            for least, _ in sizes} == {1: 4, 16: 4, 128: 4}


@pytest.mark.parametrize("hook", OFFLOAD_HOOKS)
def test_tcp_counts_the_same_with_offloads_on_and_off(network, hook):
    size, tcp_header = 300_000 if IN_VM else 2_000_000, 32
    server, client = network.host("server"), network.host("client")
    ends = []
    offloads = ("tso", True, True), ("gro", False, True), ("off", False, False)
    for name, at_client, at_server in offloads:
        near, far = network.connect(client, server, names=(f"eth-{name}",) * 2)
        near.set_offloads(at_client)
        far.set_offloads(at_server)
        ends += near, far
    agent = Agent(server, "-i", "eth-*", "--hook", hook, "--interval", 0, *EVERY_FLOW)
    transfers = {version: [send_tcp(end, size, version=version, sport=40000 + number)
                           for number, end in enumerate(ends)] for version in (4, 6)}
    seen = sum_elephants(agent.finish())

    for version, of_version in transfers.items():
        for transfer in of_version:
            packets, ip_bytes = seen[transfer.flow]
            data = ip_bytes - packets * (IP_HEADER[version] + tcp_header)
            # The last ACK may come after the sender's count was read; a SYN has more options.
            assert packets == pytest.approx(transfer.segments, abs=2), transfer
            assert size <= data <= size + 100 + 1500 * transfer.retransmitted, transfer


def tcp_flow(sport, version=4):
    hosts = ("192.0.2.1", "192.0.2.2") if version == 4 else ("2001:db8::1", "2001:db8::2")
    return Flow(*hosts, socket.IPPROTO_TCP, sport, 80)


@pytest.mark.parametrize("hook", OFFLOAD_HOOKS)
def test_aggregates_that_do_not_state_their_segments(link, hook):
    near, far = link
    agent = watch(far, hook, *EVERY_FLOW)
    frames, truth = [], {}
    for version in 4, 6:
        for payload in 1001, 10_000, 10_500, 60_000:
            flow = tcp_flow(payload, version)
            data, truth[flow] = aggregate(flow, payload, segment=1000)
            frames.append(data)
    for end in near, far:
        send_frames(end, frames, virtio=True)
        fence(end)
    windows = agent.finish()
    for direction in "ingress", "egress":
        assert sum_elephants(windows, direction=direction, proto=socket.IPPROTO_TCP) == truth


@pytest.mark.parametrize("hook", OFFLOAD_HOOKS)
def test_aggregates_with_the_ip_length_of_one_segment_as_under_partial_gso(link, hook):
    near, _ = link
    agent = watch(near, hook, *EVERY_FLOW)
    truth = {}
    for version in 4, 6:
        flow = tcp_flow(1, version)
        whole, truth[flow] = aggregate(flow, 10_000, segment=1000)
        first, _ = aggregate(flow, 1000, segment=1000)
        send_frames(near, [first.ljust(len(whole), b"\0")], virtio=True)
    fence(near)
    assert sum_elephants(agent.finish(), direction="egress", proto=socket.IPPROTO_TCP) == truth


@pytest.mark.kernel
def test_generic_xdp_splits_aggregates_by_the_mtu_of_the_moment(link):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", "xdp-generic", "--interval", "50ms",
                  *EVERY_FLOW)
    truth = {}
    for mtu in 1500, 1280:
        far.host.ip(f"link set {far.name} mtu {mtu}")
        changed = time.time()
        agent.next_window(lambda window: seconds(window, "start") > changed)
        for version in 4, 6:
            full = mtu - IP_HEADER[version] - TCP_HEADER
            for payload in full + 1, 10 * full, 60_000:
                flow = tcp_flow(len(truth), version)
                # Its own segment size differs, or a link that cut it up would pass this test.
                data, _ = aggregate(flow, payload, segment=500)
                _, truth[flow] = aggregate(flow, payload, segment=full)
                send_frames(near, [data], virtio=True)
        fence(near)
    assert sum_elephants(agent.finish(), direction="ingress", proto=socket.IPPROTO_TCP) == truth


@pytest.mark.no_vm
@pytest.mark.parametrize("hook", [TC, SOCKET])
@pytest.mark.parametrize("method, least, most", [
    # A flow is seen with chance 1 - 0.98^40 = 0.55. One toss for each aggregate would give 0.02.
    (["hold", "--rate", "1/50", "--elephant-packets", 1], 70, 150),
    (["random", "--rate", "1/50", "--elephant-packets", 1], 70, 150),
    (["periodic", "--rate", "1/50", "--elephant-packets", 1], 150, 170),
    (["filter", "--elephant-packets", 20], 200, 200),
], ids=["hold", "random", "periodic", "filter"])
def test_each_segment_of_an_aggregate_gets_its_chance(link, hook, method, least, most):
    _, far = link
    agent = watch(far, hook, "--top", 0, "--seed", 1, "--method", *method)
    send_frames(far, (aggregate(tcp_flow(sport), 4000, 100)[0] for sport in range(200)),
                virtio=True)
    windows = agent.finish()
    assert total(windows) == 200 * 40
    assert least <= len(elephants(windows)) <= most


@pytest.mark.vm_only
def test_a_clock_step_moves_the_times_and_ends_no_flow(link):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--interval", "200ms", "--idle-timeout", "1h")
    send_udp(near, 10)
    agent.wait_for_packets(10)
    day = 86400
    stepped = time.time() + day
    time.clock_settime(time.CLOCK_REALTIME, stepped)
    try:
        agent.next_window(lambda window: seconds(window, "end") >= stepped)
        agent.next_window()
    finally:
        time.clock_settime(time.CLOCK_REALTIME, time.time() - day)
    *earlier, last = agent.finish()
    assert all(0 <= seconds(window, "end") - seconds(window, "start") < 60
               for window in [*earlier, last])
    assert [sum(window["flows"]["est"] for window in earlier), last["flows"]["est"]] == [0, 1]
