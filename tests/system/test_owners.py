"""The process behind a flow, in tusk's own namespace and beyond; names of hosts and services."""

import re
from pathlib import Path
from socket import IPPROTO_UDP, SOCK_DGRAM, SOCK_STREAM

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import TUSK
from lab.pcap import frame, write_pcap
from lab.processes import Talker
from lab.records import Flow, elephants, parse
from lab.traffic import bound_socket, send_udp

NOBODY = 65534


def watch(host, *interfaces, **options):
    return Agent(host, "-i", *interfaces, "--interval", "100ms", *EVERY_FLOW, **options)


def owned(agent, send, **fields):
    """Sends until a flow with these fields is listed with an owner."""
    def attempt():
        send()
        agent.next_window()
        return next((flow for flow in elephants(agent.windows, **fields) if "owner" in flow), None)

    return agent.wait_for(attempt, f"an owner of {fields}")["owner"]


def test_senders_of_every_kind_are_found(link):
    near, far = link
    mapped = "::ffff:" + far.ipv4
    kinds = [(SOCK_DGRAM, near.ipv4, far.ipv4, True), (SOCK_DGRAM, "0.0.0.0", far.ipv4, False),
             (SOCK_DGRAM, near.ipv6, far.ipv6, False), (SOCK_DGRAM, "::", mapped, False),
             (SOCK_STREAM, near.ipv4, far.ipv4, True), (SOCK_STREAM, "::", far.ipv6, True),
             (SOCK_STREAM, "::", mapped, True)]
    servers = {kind: Talker(far.host, "server", kind, ("::", 5000))
               for kind in (SOCK_DGRAM, SOCK_STREAM)}
    here, there = watch(near.host, near.name), watch(far.host, far.name)
    for port, (kind, local, remote, connects) in enumerate(kinds, 4000):
        talker = Talker(near.host, f"talker{port}", kind, (local, port), (remote, 5000),
                        connects=connects)
        owner = owned(here, lambda: talker.send(1), sport=port)
        assert (owner["process"], owner["pid"]) == (f"talker{port}", talker.pid)
        assert owner["user"] == "root"
        assert f":{owner['cgroup']}\n" in Path(f"/proc/{talker.pid}/cgroup").read_text()
        there.wait_for(lambda: talker.send(1) or any(
            flow.get("owner", {}).get("pid") == servers[kind].pid
            for flow in elephants(there.windows, sport=port)), "the receiver")


@pytest.mark.parametrize("version", [4, 6])
def test_containers_with_one_5_tuple_are_told_apart(network, version):
    host = network.host("host")
    source, target = {4: ("198.19.0.2", "198.19.0.1"),
                      6: ("2001:db8:f::2", "2001:db8:f::1")}[version]
    wildcard = {4: "0.0.0.0", 6: "::"}[version]
    Talker(host, "bystander", SOCK_DGRAM, (wildcard, 4000))
    talkers = {}
    for name in "veth1", "veth2":
        outside, inside = network.connect(host, network.host(name), names=(name, "eth0"))
        inside.host.ip(f"address add {source} dev eth0" + " nodad" * (version == 6),
                       f"route add {target} via {outside.address(version)} src {source}")
        talkers[name] = Talker(inside.host, name, SOCK_DGRAM, (wildcard, 4000), (target, 5000))
    agent = watch(host, *talkers)
    for name, talker in talkers.items():
        owner = owned(agent, lambda: talker.send(1), interface=name, src=source, dst=target)
        assert owner["pid"] == talker.pid


def test_a_forwarded_flow_has_no_owner(network):
    router = network.host("router")
    router.sysctl("ipv4/ip_forward", 1)
    # Two hops away, since a namespace behind one of its veths counts as the router's container.
    ends = []
    for name, side in ("source", "in0"), ("target", "out0"):
        hop = network.host(f"before {name}")
        hop.sysctl("ipv4/ip_forward", 1)
        port, back = network.connect(router, hop, names=(side, "up0"))
        onward, end = network.connect(hop, network.host(name))
        router.ip(f"route add {end.ipv4} via {back.ipv4}")
        hop.ip(f"route add default via {port.ipv4}")
        end.host.ip(f"route add default via {onward.ipv4}")
        ends.append(end)
    source, target = ends
    Talker(router, "bystander", SOCK_DGRAM, ("0.0.0.0", 40000))
    local = Talker(router, "local", SOCK_DGRAM, ("0.0.0.0", 5000), (target.ipv4, 7))
    # A namespace that no interface of the router leads to, with the target's address and port.
    elsewhere = network.host("elsewhere")
    elsewhere.ip(f"address add {target.ipv4} dev lo")
    Talker(elsewhere, "stranger", SOCK_DGRAM, (target.ipv4, 5000))
    agent = watch(router, "in0", "out0")
    assert owned(agent, lambda: local.send(1), dport=7)["process"] == "local"
    send_udp(source, 30, to=target)
    forwarded = elephants(agent.finish(), src=source.ipv4, dport=5000)
    assert {flow["interface"] for flow in forwarded} == {"in0", "out0"}
    assert not any("owner" in flow for flow in forwarded)


def test_a_process_that_has_gone_is_named_in_its_last_window(link):
    near, far = link
    brief, marker = (Talker(near.host, "brief", SOCK_DGRAM, (near.ipv4, port), (far.ipv4, 5000))
                     for port in (4000, 4001))
    agent = Agent(near.host, "-i", near.name, "--interval", "1s", *EVERY_FLOW)
    owned(agent, lambda: marker.send(1), sport=4001)  # so there has been a survey
    brief.send(5)
    brief.end()
    assert {flow["owner"]["pid"] for flow in elephants(agent.finish(), sport=4000)} == {brief.pid}


@pytest.mark.kernel
@pytest.mark.no_vm
@pytest.mark.parametrize("extra, process", [("+perfmon", "talker"),
                                            ("+sys_ptrace,+dac_read_search", "talker"),
                                            ("+sys_ptrace", None), ("+dac_read_search", None)])
def test_another_users_process_takes_the_hook_or_two_capabilities(link, extra, process):
    near, far = link
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000),
                    uid=NOBODY)
    granted = f"+bpf,+net_admin,{extra}"
    agent = watch(near.host, near.name,
                  prefix=["setpriv", "--reuid=1", "--regid=1", "--clear-groups",
                          f"--inh-caps={granted}", f"--ambient-caps={granted}"])
    owner = owned(agent, lambda: talker.send(1), sport=4000)
    assert (owner.get("process"), owner["user"]) == (process, "nobody")
    if re.search(r" /sys/fs/cgroup(/unified)? cgroup2 ", Path("/proc/mounts").read_text()):
        assert f":{owner['cgroup']}\n" in Path(f"/proc/{talker.pid}/cgroup").read_text()
    assert "warning" not in agent.log


def test_no_owners_looks_for_none(link):
    near, far = link
    with bound_socket(near, 4000, SOCK_DGRAM) as sender:
        agent = Agent(near.host, "-i", near.name, "--no-owners", *EVERY_FLOW)
        sender.sendto(b"", (far.ipv4, 53))
        [flow] = elephants(agent.finish(), sport=4000)
    assert "owner" not in flow
    assert flow["service"] == "domain"


def test_hosts_are_named_only_on_request(network, tmp_path):
    (tmp_path / "hosts").write_text("198.18.0.1 alpha.test\n")
    (tmp_path / "nsswitch.conf").write_text("hosts: files\n")
    flow = Flow("198.18.0.1", "198.18.0.2", IPPROTO_UDP, 4000, 5000)
    write_pcap(tmp_path / "one.pcap", [(0, frame(flow))])
    private = ("mount --bind hosts /etc/hosts && mount --bind nsswitch.conf /etc/nsswitch.conf && "
               'exec "$@"')

    def names(*flags):
        result = network.host("reader").run(
            "unshare", "--mount", "sh", "-c", private, "sh", TUSK, "read", "one.pcap", "--format",
            "json", *EVERY_FLOW, *flags, cwd=tmp_path)
        [listed] = elephants(parse(result.stdout))
        return listed.get("src_host"), listed.get("dst_host")

    assert names() == (None, None)
    assert names("--resolve") == ("alpha.test", None)
