"""Why a flow is slow, beside what TCP_INFO and ss say of the same socket."""

import re
import signal
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.containers import NatHost, start_sink
from lab.machine import wait_until
from lab.neighbours import only_capabilities
from lab.records import elephants, parse, seconds
from lab.traffic import bound_socket, send_tcp, tcp_info, tcp_pair

PORT, OWN_PORT = 5201, 40000
SO_SNDBUFFORCE = 32
SHAPER = "qdisc add dev eth0 root tbf rate 8mbit burst 16kb latency 200ms"
AMPLE_BUFFER = "4096 16000000 16000000"  # so that the shaper is the only limit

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
if float(sys.argv[1]):
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64_000)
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
    receiver.host.sysctl("ipv4/tcp_rmem", AMPLE_BUFFER)
    receiver.host.spawn(sys.executable, "-IS", "-c", READER, read_pause)
    receiver.host.wait_for_port(PORT)
    return sender.host.spawn(sys.executable, "-IS", "-c", SENDER, receiver.ipv4, write_pause)


def healths_of(windows):
    return [flow["tcp"] for flow in elephants(windows, dport=PORT) if "tcp" in flow]


def steady_health(agent):
    """Of the transfer, in three windows that lie wholly within it."""
    def found():
        flows = healths_of(agent.windows)
        return len(flows) >= 4 and flows[1:4]

    return agent.wait_for(found, "four windows of the transfer")


def limits(healths):
    return {health.get("limited_by") for health in healths}


def ss(host, field):
    output = host.run("ss", "-Htni", f"dport = :{PORT}").stdout
    return float(re.search(rf"\b{field}:([\d.]+)", output)[1])


def lose_one_in(count, end, *, of_the_first=None):
    early = f"numgen inc mod 1000000 < {of_the_first}" if of_the_first else ""
    end.host.run("nft", "-f", "-", input=f"""table inet loss {{ chain inbound {{
        type filter hook input priority 0
        meta length > 1000 tcp dport {PORT} {early} numgen inc mod {count} == 0 drop
    }}; }}\n""")


def pass_on(size, sender, receiver):
    """Sends and reads these bytes. Returns the retransmits so far and the time, at each read."""
    sender.sendall(bytes(size))
    progress = []
    while size:
        size -= len(receiver.recv(size))
        progress.append((tcp_info(sender).total_retrans, time.time()))
    return progress


def test_the_windows_of_a_lossy_transfer_add_up_to_the_sockets_own_counts(link, watch):
    near, far = link
    near.set_offloads(False)
    # Each buffer holds the whole transfer, so no process can hold it up and only nft drops.
    near.host.run("tc", *SHAPER.replace("latency 200ms", "limit 8mb").split())
    near.host.sysctl("ipv4/tcp_wmem", AMPLE_BUFFER)
    far.host.sysctl("ipv4/tcp_rmem", AMPLE_BUFFER)
    # A loss at the very end could leave a window without a packet, and so without a sample.
    lose_one_in(40, far, of_the_first=2000)
    agents = watch(near, *EVERY_FLOW), watch(far, *EVERY_FLOW)
    with tcp_pair(near, OWN_PORT, PORT) as (sender, receiver):
        # A count needs a sample from the window before, so a trickle comes first.
        def is_sampled():
            pass_on(1, sender, receiver)
            return all(healths_of(agent.windows) for agent in agents)

        wait_until(is_sampled, "a sample at both ends")
        progress = pass_on(3_200_000, sender, receiver)
        pass_on(1, sender, receiver)  # behind any needless retransmit that the shaper still holds
        sent, received = (healths_of(agent.finish()) for agent in agents)
        retransmits, out_of_order = tcp_info(sender).total_retrans, tcp_info(receiver).rcv_ooopack
    counted = 0
    for window in agents[0].windows:
        counted += sum(health["retransmits"] for health in healths_of([window]))
        end = seconds(window, "end")
        assert counted >= max((count for count, when in progress if when < end), default=0)
    assert counted == retransmits >= 2000 / 40
    assert sum(health["out_of_order"] for health in received) == out_of_order > retransmits / 2
    lossy = [number for number, health in enumerate(sent) if health["retransmits"]]
    within = sent[lossy[0] + 1:lossy[-1]]
    assert len(within) >= 3 and limits(within) == {"network"}
    assert not any("retransmits" in health for health in received)


def test_a_reader_that_keeps_up_is_not_blamed_for_loss(link, watch):
    near, far = link
    near.set_offloads(False)
    near.host.run("tc", *SHAPER.split())
    lose_one_in(40, far)
    agent = watch(far)
    with tcp_pair(near, OWN_PORT, PORT) as (sender, receiver):
        # However late this thread runs, less than 4 KiB lies unread, which is not yet a backlog.
        def has_five_lossy_windows():
            for _ in range(40):
                pass_on(4000, sender, receiver)
            return sum(health.get("out_of_order", 0) > 0
                       for health in healths_of(agent.windows)) >= 5

        wait_until(has_five_lossy_windows, "five windows with loss")
        received = healths_of(agent.finish())
    assert not any({"retransmits", "limited_by"} & set(health) for health in received)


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
    # ss prints whole microseconds as milliseconds, which a float holds only nearly.
    for field, name in ("rtt_us", "rtt"), ("min_rtt_us", "minrtt"):
        assert flow["tcp"][field] == round(1000 * ss(near.host, name))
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
