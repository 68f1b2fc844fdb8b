"""Owners from the kernel's hook: of processes that live for a moment, and through NAT."""

import json
import signal
import socket
import subprocess
from socket import SOCK_DGRAM, SOCK_STREAM

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.containers import INNER, PUBLISHED, NatHost, bytes_by_group, send_briefly, start_sink
from lab.machine import IN_VM, wait_until
from lab.processes import Talker
from lab.records import elephants, total

pytestmark = pytest.mark.kernel

AS_THE_SERVICE = ["setpriv", "--reuid=1", "--regid=1", "--clear-groups",
                  "--inh-caps=+bpf,+net_admin,+perfmon", "--ambient-caps=+bpf,+net_admin,+perfmon"]
PRIVILEGES = [] if IN_VM else AS_THE_SERVICE  # in a guest, only root can read the build


def by_process(host, interface, *flags):
    return Agent(host, "-i", interface, "--by", "process", *EVERY_FLOW, *flags, prefix=PRIVILEGES)


def owners(windows, **fields):
    return {flow.get("owner", {}).get("process") for flow in elephants(windows, **fields)}


@pytest.mark.parametrize("kind", [SOCK_STREAM, SOCK_DGRAM])
def test_short_lived_senders_are_each_named(link, tmp_path, kind):
    near, far = link
    clients = 20 if IN_VM else 200
    start_sink(far.host, 5000)
    agent = by_process(near.host, near.name, "--interval", "100ms")
    for number in range(clients):
        # A port of its own for each, so that no two are one flow.
        near.host.sysctl("ipv4/ip_local_port_range", f"{40000 + 2 * number} {40001 + 2 * number}")
        send_briefly(near.host, tmp_path, f"brief{number}", kind, far.address(4 + number % 2 * 2),
                     5000)
    windows = agent.finish()
    sums = bytes_by_group(windows)
    assert set(sums) == {f"brief{number}" for number in range(clients)}
    assert sum(sums.values()) == total(windows, "bytes")
    for flow in elephants(windows, direction="egress"):
        assert flow["owner"]["process"] == f"brief{(flow['sport'] - 40000) // 2}"
    assert "warning" not in agent.log


def test_a_server_that_is_older_than_tusk_is_named(link, tmp_path):
    near, far = link
    server = start_sink(near.host, 5000)
    agent = by_process(near.host, near.name)
    for kind in SOCK_STREAM, SOCK_DGRAM:
        send_briefly(far.host, tmp_path, "caller", kind, near.ipv4, 5000)
    flows = elephants(agent.finish())
    assert len(flows) == 3 and {flow["owner"]["pid"] for flow in flows} == {server.pid}


def test_a_process_is_named_by_what_it_has_become(link, tmp_path):
    near, far = link
    start_sink(far.host, 5000)
    agent = by_process(near.host, near.name)
    near.host.run("bash", "-c", f"exec head -c 100000 /dev/zero >/dev/tcp/{far.ipv4}/5000")
    assert set(bytes_by_group(agent.finish())) == {"head"}


@pytest.mark.parametrize("version", [4, 6])
def test_behind_nat_the_container_is_named_and_no_bystander(network, tmp_path, version):
    nat = NatHost(network)
    first, second = nat.containers
    world = nat.world.address(version)
    start_sink(nat.world.host, 5000)
    server = start_sink(first.host, INNER)
    Talker(nat.host, "bystander", SOCK_DGRAM, ("::", 4000))
    Talker(nat.host, "proxy", SOCK_STREAM, ("::", PUBLISHED))
    agent = by_process(nat.host, nat.uplink.name)

    # Both containers and the bystander have port 4000.
    for name, end in ("first", first), ("second", second):
        talker = Talker(end.host, name, SOCK_DGRAM, ("::" if version == 6 else "0.0.0.0", 4000),
                        (world, 5000))
        talker.send(3 if name == "first" else 5)
        talker.end()
    send_briefly(second.host, tmp_path, "client", SOCK_STREAM, world, 5000)
    send_briefly(nat.host, tmp_path, "native", SOCK_DGRAM, world, 5000)
    send_briefly(nat.world.host, tmp_path, "visitor", SOCK_STREAM, nat.uplink.address(version),
                 PUBLISHED)
    windows = agent.finish()

    datagrams = elephants(windows, proto=socket.IPPROTO_UDP)
    assert {(flow["owner"]["process"], flow["packets"]["est"]) for flow in datagrams} == {
        ("first", 3), ("second", 5), ("native", 1)}
    assert owners(windows, proto=socket.IPPROTO_TCP, dport=5000) == {"client"}
    assert owners(windows, sport=5000) == {"client"}
    published = elephants(windows, dport=PUBLISHED) + elephants(windows, sport=PUBLISHED)
    assert [flow["owner"]["pid"] for flow in published] == [server.pid] * 2
    assert not {"", "bystander", "proxy", "visitor"} & set(bytes_by_group(windows))


def test_another_machine_behind_nat_has_no_owner(network):
    nat = NatHost(network, containers=1)
    [gateway] = nat.containers
    gateway.host.sysctl("ipv4/ip_forward", 1)
    inward, laptop = network.connect(gateway.host, network.host("laptop"), names=("lan", "eth0"))
    laptop.host.ip(f"route add default via {inward.ipv4}")
    Talker(nat.host, "bystander", SOCK_DGRAM, ("0.0.0.0", 4000))
    start_sink(nat.world.host, 5000)
    agent = by_process(nat.host, nat.uplink.name)
    Talker(laptop.host, "far away", SOCK_DGRAM, ("0.0.0.0", 4000), (nat.world.ipv4, 5000)).send(3)
    assert owners(agent.finish(), src=nat.uplink.ipv4, sport=4000) == {None}


@pytest.mark.no_vm
def test_in_a_pid_namespace_pids_are_its_own(link, tmp_path):
    near, far = link
    start_sink(far.host, 5000)
    agent = Agent(near.host, "-i", near.name, "--duration", "1s", *EVERY_FLOW,
                  prefix=["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"])
    send_briefly(near.host, tmp_path, "outsider", SOCK_DGRAM, far.ipv4, 5000)
    [flow] = elephants([agent.next_window()])
    assert flow["owner"]["process"] == "outsider" and "pid" not in flow["owner"]


def test_the_hook_ends_with_the_process(link):
    def links():
        listed = json.loads(subprocess.check_output(["bpftool", "--json", "link"]))
        return {link["id"] for link in listed if link["type"] in ("cgroup", "iter")}

    before = links()
    agent = Agent(link[0].host, "-i", link[0].name)
    held = links() - before
    assert len(held) == 3
    agent.stop(signal.SIGKILL)
    wait_until(lambda: not held & links(), "the links to go")
