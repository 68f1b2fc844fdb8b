"""On real drivers the default changes nothing about the device, and counts what the peer does."""

import json
import socket

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.guest import wired_nics
from lab.machine import TUSK
from lab.neighbours import HAS_TCX, link_state
from lab.records import sum_elephants
from lab.traffic import IP_HEADER, bound_socket, fence, send_tcp, send_udp

pytestmark = pytest.mark.vm_only

LARGEST_FRAME = 1514
SO_RCVBUFFORCE = 33


def watch(end, *flags):
    return Agent(end.host, "-i", end.name, "--interval", 0, *EVERY_FLOW, *flags)


def statistics(end):
    listing = end.host.run("ip", "-j", "-s", "-s", "link", "show", end.name).stdout
    return json.loads(listing)[0]["stats64"]


def device_state(end):
    state = link_state(end)
    qdiscs = end.host.run("tc", "qdisc", "show", "dev", end.name).stdout.splitlines()
    return {"carrier changes": statistics(end)["tx"]["carrier_changes"],
            "features": end.host.run("ethtool", "-k", end.name).stdout,
            # Without tcx, tc's hook needs a clsact, and tusk says that it adds one.
            "qdiscs": [qdisc for qdisc in qdiscs if HAS_TCX or "clsact" not in qdisc],
            **{name: state.get(name) for name in ("xdp", "flags", "mtu", "promiscuity")}}


def mean_buffer(end, sport):
    """The bytes in each buffer that the driver receives of a TCP transfer, before any GRO.

    Left alone, TCP sizes its aggregates by the speed of the machine. So each block is sent only
    once the last has been read, into open windows, and nothing is resent for being late.
    """
    peer, block = end.peer, bytes(60_000)
    peer.host.sysctl("ipv4/tcp_min_tso_segs", 44)
    peer.host.sysctl("ipv4/tcp_early_retrans", 0)
    peer.host.ip(f"route replace {end.ipv4} dev {peer.name} initcwnd 200 rto_min 30s")

    with (bound_socket(end, 5000, socket.SOCK_STREAM) as listener,
          bound_socket(peer, sport, socket.SOCK_STREAM) as sender):
        listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20)
        listener.listen()
        sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sender.connect(listener.getsockname())
        with listener.accept()[0] as receiver:
            def received_after(blocks):
                for _ in range(blocks):
                    sender.sendall(block)
                    assert receiver.recv(len(block), socket.MSG_WAITALL) == block
                return statistics(end)["rx"]

            before, after = received_after(20), received_after(100)
    mean = (after["bytes"] - before["bytes"]) / (after["packets"] - before["packets"])
    print(f"mean buffer: {mean:.0f} bytes")
    return mean


@pytest.mark.parametrize("driver", ["virtio_net", "e1000e"])
def test_the_default_changes_nothing_about_the_device(network, driver):
    _, far = wired_nics(network, driver)
    before = device_state(far)
    assert before["xdp"] is None
    agent = watch(far)
    assert device_state(far) == before
    agent.stop()
    assert device_state(far) == before


def test_the_default_keeps_virtios_large_buffers(network):
    _, far = wired_nics(network, "virtio_net")
    alone = mean_buffer(far, sport=1)
    assert alone > 10 * LARGEST_FRAME
    agent = watch(far)
    assert mean_buffer(far, sport=2) == pytest.approx(alone, rel=0.05)
    agent.stop()


def test_xdp_takes_virtios_large_buffers_until_it_goes(network):
    _, far = wired_nics(network, "virtio_net")
    agent = watch(far, "--hook", "xdp")
    assert mean_buffer(far, sport=1) <= LARGEST_FRAME
    agent.stop()
    assert mean_buffer(far, sport=2) > 10 * LARGEST_FRAME


@pytest.mark.parametrize("driver, flags", [
    ("virtio_net", []), ("virtio_net", ["--hook", "xdp"]), ("e1000e", []),
], ids=["virtio_net", "virtio_net-xdp", "e1000e"])
def test_counts_match_the_peers(network, driver, flags):
    size, tcp_header = 1_000_000, 32
    near, far = wired_nics(network, driver)
    agent = watch(far, *flags)
    assert ("xdp" in link_state(far)) == ("xdp" in flags)
    datagrams, transfers = {}, {}
    for direction, end, sport in ("ingress", near, 1), ("egress", far, 2):
        transfers[direction] = send_tcp(end, size, sport=sport)
        datagrams[direction] = send_udp(end, 200, 1400) | send_udp(end, 50, version=6) | fence(end)
    windows = agent.finish()

    for direction, transfer in transfers.items():
        seen = sum_elephants(windows, direction=direction, proto=socket.IPPROTO_UDP)
        assert seen == datagrams[direction]
        packets, ip_bytes = sum_elephants(windows, direction=direction)[transfer.flow]
        data = ip_bytes - packets * (IP_HEADER[4] + tcp_header)
        # The last ACK may come after the sender's count was read; a SYN has more options.
        assert packets == pytest.approx(transfer.segments, abs=2), transfer
        assert size <= data <= size + 100 + 1500 * transfer.retransmitted, transfer


def test_xdp_on_a_driver_without_it_is_a_clear_error(network):
    _, far = wired_nics(network, "e1000e")
    before = device_state(far)
    result = far.host.run(TUSK, "run", "-i", far.name, "--hook", "xdp", check=False)
    assert (result.returncode, result.stdout) == (1, "")
    error = result.stderr.splitlines()[-1].lower()
    assert all(word in error for word in ("error", far.name, "xdp", "--hook tc")), result.stderr
    assert device_state(far) == before
