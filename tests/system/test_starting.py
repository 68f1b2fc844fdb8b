"""A start says what it will do to a device before it does it, and one that fails does nothing."""

import socket

import pytest

from lab.agent import Agent
from lab.machine import TUSK
from lab.neighbours import HAS_TCX, KERNEL, XDP_PASS, foreign_program, link_state

pytestmark = pytest.mark.kernel
RTMGRP_LINK, RTMGRP_TC = 1, 8


def listen_for_changes(host):
    """Gets a message for each change to a link, a qdisc or a filter."""
    with host.entered():
        listener = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    listener.bind((0, RTMGRP_LINK | RTMGRP_TC))
    listener.setblocking(False)
    return listener


def has_changed(listener):
    try:
        return bool(listener.recv(1 << 16))
    except BlockingIOError:
        return False


@pytest.fixture
def two_links(network, link):
    """The first link's ends, and the second's end on the far host."""
    near, far = link
    return near, far, network.connect(near.host, far.host, names=("eth1", "eth1"))[1]


@pytest.mark.no_vm
@pytest.mark.parametrize("flags, cause", [
    (["-i", "eth0,eth1"], "another XDP program"),
    (["-i", "eth0", "--prometheus", 9464], "9464"),
], ids=["second-interface", "port-in-use"])
def test_a_start_that_fails_has_touched_no_device(two_links, flags, cause):
    near, far, second = two_links
    # XDP on a veth shows as a change of the other end's offloads and largest MTU.
    with (foreign_program(second, "xdp", XDP_PASS), far.host.open_socket() as server,
          listen_for_changes(near.host) as at_the_peer, listen_for_changes(far.host) as here):
        server.bind(("127.0.0.1", 9464))
        server.listen()
        result = far.host.run(TUSK, "run", *flags, "--hook", "xdp", check=False)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1) and cause in result.stderr
        assert not has_changed(at_the_peer) and not has_changed(here)

        far.host.run(TUSK, "run", "-i", "eth0", "--hook", "xdp", "--duration", "1ms")
        assert has_changed(at_the_peer)


@pytest.mark.vm_only
def test_once_a_link_is_interrupted_a_refusal_no_longer_ends_the_start(link):
    host = link[1].host
    host.ip("link add bond0 type bond mode active-backup", "link set eth0 down",
            "link set eth0 master bond0", "link add bond1 type bond mode balance-alb")
    result = host.run(TUSK, "run", "-i", "bond0,bond1", "--hook", "xdp", "--duration", "1ms",
                      check=False)
    if KERNEL >= (6, 3):  # these say beforehand that bond1's mode has no XDP
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        return
    assert result.returncode == 0
    assert "bond1 is not watched: the kernel refused xdp" in result.stderr
    assert "attached to bond0 (ingress xdp" in result.stderr


def test_the_default_changes_nothing_but_what_it_announces(link):
    near, far = link

    def state():
        return link_state(far), far.host.run("ethtool", "-k", "eth0").stdout

    before = state()
    with listen_for_changes(near.host) as at_the_peer, listen_for_changes(far.host) as here:
        agent = Agent(far.host, "-i", "eth0")
        assert state() == before
        agent.stop()
        assert not has_changed(at_the_peer)
        assert has_changed(here) == ("clsact" in agent.log) == (not HAS_TCX)
    assert "clsact" not in Agent(far.host, "-i", "eth0").log, "it is there now"


def test_egress_alone_needs_no_qdisc_on_any_kernel(link):
    _, far = link
    with listen_for_changes(far.host) as here:
        Agent(far.host, "-i", "eth0", "--direction", "egress").stop()
        assert not has_changed(here)
