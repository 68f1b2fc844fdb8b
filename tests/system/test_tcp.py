"""Why a flow is slow, beside what iperf3 and ss say of the same socket."""

import json
import re
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from lab.agent import Agent
from lab.containers import NatHost, start_sink
from lab.machine import wait_until
from lab.neighbours import only_capabilities
from lab.records import elephants, parse
from lab.traffic import bound_socket, send_tcp

PORT, OWN_PORT = 5201, 40000
SO_SNDBUFFORCE = 32
SHAPER = "qdisc add dev eth0 root tbf rate 8mbit burst 16kb latency 200ms"

# Sends for as long as it lives, and pauses after each write.
SENDER = """
import socket, sys, time
sender = socket.socket()
sender.bind(("", 40000))
sender.connect((sys.argv[1], 5201))
while True:
    sender.sendall(bytes(20_000))
    time.sleep(float(sys.argv[2]))
"""
READER = """
import socket, sys, time
listener = socket.socket()
listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, int(sys.argv[2]))
listener.bind(("", 5201))
listener.listen()
connection = listener.accept()[0]
while connection.recv(20_000):
    time.sleep(float(sys.argv[1]))
"""


@pytest.fixture(params=[pytest.param("hook", marks=pytest.mark.kernel), "sock_diag"])
def watch(request):
    """Without BPF, tusk asks sock_diag."""
    prefix = [] if request.param == "hook" else only_capabilities("net_raw")
    return lambda end, *flags: Agent(end.host, "-i", end.name, "--interval", "500ms", *flags,
                                     prefix=prefix)


def transfer(sender, receiver, *, write_pause=0, read_pause=0):
    buffer = 64_000 if read_pause else 200_000
    receiver.host.spawn(sys.executable, "-IS", "-c", READER, read_pause, buffer)
    receiver.host.wait_for_port(PORT)
    return sender.host.spawn(sys.executable, "-IS", "-c", SENDER, receiver.ipv4, write_pause)


def steady_health(agent):
    """Of the transfer, in three windows that lie wholly within it."""
    def found():
        flows = [flow["tcp"] for flow in elephants(agent.windows, dport=PORT) if "tcp" in flow]
        return len(flows) >= 4 and flows[1:4]

    return agent.wait_for(found, "four windows of the transfer")


def limits(healths):
    return {health.get("limited_by") for health in healths}


def ss(host, field):
    output = host.run("ss", "-Htni", f"dport = :{PORT}").stdout
    return float(re.search(rf"\b{field}:([\d.]+)", output)[1])


def lose_one_in(count, end):
    end.host.run("nft", "-f", "-", input=f"""table inet loss {{ chain inbound {{
        type filter hook input priority 0
        meta length > 1000 tcp dport {PORT} numgen inc mod {count} == 0 drop
    }}; }}\n""")


@pytest.mark.no_vm
def test_a_lossy_transfer_has_the_retransmits_that_iperf3_counts(link, watch):
    near, far = link
    near.set_offloads(False)
    near.host.run("tc", *SHAPER.split())
    lose_one_in(40, far)
    far.host.spawn("iperf3", "-s", "-1", stdout=subprocess.DEVNULL)
    far.host.wait_for_port(PORT)
    agent, receiving = watch(near), watch(far)
    # BBR would overflow the shaper's queue, and lose hundreds of packets in one window.
    result = json.loads(near.host.run("iperf3", "-c", far.ipv4, "-t", 3, "--cport", OWN_PORT,
                                      "-C", "reno", "-J").stdout)
    healths = [flow["tcp"] for flow in elephants(agent.finish(), sport=OWN_PORT) if "tcp" in flow]
    counts = [health["retransmits"] for health in healths]
    truth = result["end"]["sum_sent"]["retransmits"]
    # The first window may close before its socket is listed, and the last after that has gone.
    assert truth >= 10 and abs(sum(counts) - truth) <= 2 * max(counts)
    assert len(counts) >= 5 and max(counts) < truth / 2
    assert limits(healths[1:-1]) == {"network"}
    received = [flow.get("tcp", {}) for flow in elephants(receiving.finish(), sport=OWN_PORT)]
    assert sum(health.get("out_of_order", 0) for health in received) > truth / 2
    assert not any("retransmits" in health for health in received)


def test_a_queue_shows_in_the_round_trip_time(link, watch):
    near, far = link
    near.host.run("tc", *SHAPER.split())
    agent, in_one_window = watch(near), watch(near, "--interval", "1h")
    sender = transfer(near, far)
    healths = steady_health(agent)
    assert limits(healths) == {"network"} and all(health["rtt_us"] > 2000 for health in healths)
    # The round trip moves with every ACK, so tusk and ss can agree only once all is acknowledged.
    sender.send_signal(signal.SIGSTOP)
    wait_until(lambda: "State:\tT" in Path(f"/proc/{sender.pid}/status").read_text(), "a stop")
    wait_until(lambda: near.host.run("ss", "-Htn", f"dport = :{PORT}").stdout.split()[2] == "0",
               "an empty send queue")
    [flow] = elephants(in_one_window.finish(), dport=PORT)
    for field, name in ("rtt_us", "rtt"), ("min_rtt_us", "minrtt"):
        assert flow["tcp"][field] == pytest.approx(1000 * ss(near.host, name), abs=1.5)
    sender.kill()


def test_a_slow_reader_is_blamed_at_both_ends(link, watch):
    near, far = link
    sending, receiving = watch(near), watch(far)
    transfer(near, far, read_pause=0.05)
    assert limits(steady_health(sending)) == {"receiver"}
    # The receiver has only its backlog to go by, and that is empty now and then.
    receiving.wait_for(lambda: "receiver" in limits(
        flow.get("tcp", {}) for flow in elephants(receiving.windows, dport=PORT)), "its verdict")
    assert ss(near.host, "rwnd_limited") > ss(near.host, "busy") / 2


def test_a_slow_writer_is_limited_by_the_application(link, watch):
    near, far = link
    agent = watch(near)
    transfer(near, far, write_pause=0.2)
    assert limits(steady_health(agent)) == {"application"}


def test_a_connection_that_is_older_than_tusk_has_figures_at_once(link, watch):
    near, far = link
    near.set_offloads(False)
    near.host.run("tc", *SHAPER.split())
    lose_one_in(20, far)
    transfer(near, far)
    wait_until(lambda: "retrans:" in near.host.run("ss", "-Htni").stdout, "a retransmit")
    agent = watch(near, "--interval", "1h")
    wait_until(lambda: ss(near.host, "bytes_retrans") > 50_000, "more retransmits")
    [flow] = elephants(agent.finish(), dport=PORT)
    assert 0 < flow["tcp"]["retransmits"] < ss(near.host, "bytes_retrans") / 1000


@pytest.mark.kernel
def test_a_finished_transfer_keeps_its_figures_in_the_store(tusk, link, tmp_path):
    near, far = link
    near.set_offloads(False)
    lose_one_in(50, far)
    agent = Agent(near.host, "-i", near.name, "--interval", "1h", "--store", tmp_path / "tusk.db")
    truth = send_tcp(near, 1_000_000, dport=PORT)
    [flow] = elephants(agent.finish(), dport=PORT)
    assert flow["tcp"]["retransmits"] == truth.retransmitted > 0
    report = ["report", "--store", tmp_path / "tusk.db"]
    [stored] = elephants(parse(tusk(*report, "--format", "json").stdout), dport=PORT)
    assert stored["tcp"] == flow["tcp"]
    assert f"{truth.retransmitted} retransmits" in tusk(*report).stdout


@pytest.mark.kernel
def test_a_socket_that_was_closed_with_data_queued_is_followed(link):
    near, far = link
    near.set_offloads(False)
    near.host.run("tc", *SHAPER.split())
    lose_one_in(40, far)
    start_sink(far.host, PORT)
    agent = Agent(near.host, "-i", near.name, "--interval", "500ms")
    with near.host.open_socket() as sender:
        sender.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 8 << 20)
        sender.connect((far.ipv4, PORT))
        sender.sendall(bytes(3_000_000))
    healths = steady_health(agent)
    assert limits(healths) == {"network"}
    assert all(health["retransmits"] > 0 for health in healths)


def test_over_loopback_the_sender_is_asked(link, watch):
    loopback = replace(link[0], name="lo", ipv4="127.0.0.1")
    agent = watch(loopback, "--elephant-packets", 1)
    transfer(loopback, loopback, write_pause=0.2)
    assert limits(steady_health(agent)) == {"application"}


@pytest.mark.kernel
def test_a_container_behind_nat_has_figures_on_the_uplink_and_on_its_veth(network):
    nat = NatHost(network, containers=1)
    agents = [Agent(nat.host, "-i", name, "--interval", "500ms") for name in ("uplink", "veth0")]
    transfer(nat.containers[0], nat.world, read_pause=0.05)
    for agent in agents:
        healths = steady_health(agent)
        assert limits(healths) == {"receiver"}
        assert all(health["rtt_us"] > 0 and "retransmits" in health for health in healths)


def test_a_flow_without_a_connection_has_no_figures(link, watch):
    near, far = link
    agent = watch(far, "--elephant-packets", 1)
    with bound_socket(near, OWN_PORT, socket.SOCK_STREAM) as caller:
        assert caller.connect_ex((far.ipv4, PORT)) != 0
    flows = elephants(agent.finish())
    assert len(flows) == 2 and not any("tcp" in flow for flow in flows)
