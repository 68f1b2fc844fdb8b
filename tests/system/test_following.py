"""Interfaces are chosen by name, glob or route, and followed as they come and go."""

import signal

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import TUSK
from lab.records import parse, sum_elephants
from lab.traffic import send_udp

QUICK = ("--interval", "100ms", *EVERY_FLOW)


@pytest.fixture
def plug(network):
    """plug("wg0") gives `plug.host` a device of that name, and returns its other end."""
    host, other = network.host("watched"), network.host("other")

    def connect(name):
        return network.connect(other, host, names=(name, name))[0]

    connect.host = host
    return connect


def watched_names(window):
    return {source["interface"] for source in window["sources"]}


def test_a_device_that_returns_is_watched_again(plug, hook):
    end = plug("wg0")
    agent = Agent(plug.host, "-i", "wg0", "--hook", hook, *QUICK)
    truth = send_udp(end, 10)
    plug.host.ip("link delete wg0")
    agent.wait_for_log("wg0 is gone")
    end = plug("wg0")
    agent.wait_for_log("now watching wg0")
    truth |= send_udp(end, 20) | send_udp(end.peer, 30)
    windows = agent.finish()
    assert sum_elephants(windows, interface="wg0") == truth
    assert len(windows[-1]["sources"]) == 2
    assert agent.log.count("attached") == 1 and "warning" not in agent.log


def test_a_glob_waits_and_gives_the_room_of_those_that_left_to_others(plug):
    plug("eth0")
    agent = Agent(plug.host, "-i", "wg*", "--max-interfaces", 2, *QUICK)
    assert "no interface matches 'wg*' yet" in agent.log
    truths = {}
    for name in "wg0", "wg1", "wg2", "wg3", "wg4":
        end = plug(name)
        if len(truths) >= 2:
            agent.wait_for_log("raise --max-interfaces", times=len(truths) - 1)
            plug.host.ip(f"link delete wg{len(truths) - 2}")
        agent.wait_for_log(f"now watching {name}")
        truths[name] = send_udp(end, 10 + len(truths))
    agent.next_window(lambda window: watched_names(window) == {"wg3", "wg4"})
    windows = agent.finish()
    assert {name: sum_elephants(windows, interface=name) for name in truths} == truths


@pytest.mark.no_vm
def test_a_renamed_device_is_followed_under_its_new_name(plug, hook):
    end = plug("wg0")
    agent = Agent(plug.host, "-i", "wg*", "--hook", hook, *QUICK)
    before = send_udp(end, 10)
    plug.host.ip("link set wg0 down", "link set wg0 name wg1", "link set wg1 up")
    agent.wait_for_log("now watching wg1")
    agent.next_window(lambda window: watched_names(window) == {"wg1"})
    after = send_udp(end, 20, lossy=True)
    agent.wait_for(lambda: sum_elephants(agent.windows, interface="wg1", proto=17) == after, "wg1")
    assert sum_elephants(agent.finish(), interface="wg0", proto=17) == before


def lost_notifications(host):
    rows = [line.split() for line in host.run("cat", "/proc/net/netlink").stdout.splitlines()]
    return sum(int(row[rows[0].index("Drops")]) for row in rows[1:])


@pytest.mark.parametrize("hook", [pytest.param("tc", marks=pytest.mark.kernel), "socket"])
def test_changes_hidden_by_a_netlink_overflow_are_caught_up_with(plug, hook):
    plug("wg0")
    index = plug("wg1").peer.index
    agent = Agent(plug.host, "-i", "wg*", "--hook", hook, *QUICK)
    agent.process.send_signal(signal.SIGSTOP)
    while not lost_notifications(plug.host):
        plug.host.ip(*(f"link set lo mtu {mtu}" for mtu in range(2000, 2200)))
    plug.host.ip("link delete wg0", "link delete wg1", f"link add wg1 index {index} type veth")
    end = plug("wg2")
    agent.process.send_signal(signal.SIGCONT)
    for line in "wg0 is gone", "now watching wg1", "now watching wg2":
        agent.wait_for_log(line)
    truth = send_udp(end, 10)
    assert sum_elephants(agent.finish(), interface="wg2") == truth


def test_leaving_a_bridge_is_not_leaving(plug):
    end = plug("eth0")
    agent = Agent(plug.host, "-i", "eth0", *QUICK)
    plug.host.ip("link add br0 type bridge", "link set eth0 master br0", "link set eth0 nomaster")
    agent.next_window()
    agent.next_window()
    truth = send_udp(end, 10, lossy=True)
    agent.wait_for(lambda: sum_elephants(agent.windows, proto=17) == truth, "the flow")
    assert "gone" not in agent.log


def test_without_an_interface_the_default_route_decides(plug):
    first, second, third = plug("eth0"), plug("eth1"), plug("eth2")

    def chosen():
        output = plug.host.run(TUSK, "run", "--duration", "1ms", "--format", "json").stdout
        return watched_names(parse(output)[-1])

    result = plug.host.run(TUSK, "run", check=False)
    assert result.returncode == 1 and "no default route" in result.stderr
    plug.host.ip(f"route add default via {third.ipv6}")
    assert chosen() == {"eth2"}
    plug.host.ip(f"route add default via {first.ipv4} metric 20",
                 f"route add default via {second.ipv4} metric 10")
    assert chosen() == {"eth1"}
    plug.host.ip(f"route add default nexthop via {first.ipv4} nexthop via {third.ipv4}")
    assert chosen() == {"eth0", "eth2"}
