"""Trajectory sampling on real interfaces, and `tusk paths` on what the agents observed."""

import contextlib
import select
import socket
import threading

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.clickhouse import ClickHouse
from lab.diamond import LOSS, LOSSY_LINK, LOWER_PORT, UPPER_PORT, Diamond, hops
from lab.records import elephants, parse
from lab.traffic import bound_socket, fence, send_tcp, send_udp

IP_MTU_DISCOVER, IP_PMTUDISC_DO = 10, 2
UDP_SEGMENT = 103


def of_type(records, kind, **fields):
    return [record for record in records if record["type"] == kind
            and all(record[name] == value for name, value in fields.items())]


def link_record(records, start, end):
    return of_type(records, "link", **{"from": start, "to": end})[0]


def assert_near(estimate, truth):
    """A 95% interval misses one time in twenty; three times as wide, once in a hundred million."""
    below, above = estimate["est"] - estimate["lo"], estimate["hi"] - estimate["est"]
    assert -3 * below <= truth - estimate["est"] <= 3 * above, (estimate, truth)


def counted(windows, interface, direction):
    """Packets to the server, by the flow counters, which owe nothing to trajectory sampling."""
    return sum(flow["packets"]["est"] for flow in elephants(
        windows, interface=interface, direction=direction) if flow["dport"] < 40000)


def run_diamond(diamond, protocol, version, packets, *flags, directory=None):
    """Sends two thirds of the traffic by the upper path, and returns the truth."""
    agents = diamond.watch(*EVERY_FLOW, *flags, directory=directory)
    for port, count in (UPPER_PORT, 2 * packets // 3), (LOWER_PORT, packets // 3):
        if protocol == "udp":
            send_udp(diamond.source, count, dport=port, version=version, to=diamond.target,
                     lossy=port == UPPER_PORT)
        else:
            send_tcp(diamond.source, 1400 * count, dport=port, version=version, to=diamond.target)
    windows = {name: agent.finish() for name, agent in agents.items()}
    return {"upper": counted(windows["server"], "upper", "ingress"),
            "lower": counted(windows["server"], "lower", "ingress"),
            "lost": counted(windows["upper"], "edge", "ingress")
            - counted(windows["upper"], "server", "egress")}


def check_diamond(records, truth):
    sent = sum(truth.values())
    for middle in "upper", "lower":
        path, = of_type(records, "path", hops=hops(middle), outcome="complete")
        assert_near(path["packets"], truth[middle])
        assert_near(path["share"], truth[middle] / sent)
        assert path["share"]["hi"] - path["share"]["lo"] < 0.08
    lossy = link_record(records, *LOSSY_LINK)
    assert_near(lossy["loss"], truth["lost"] / (truth["lost"] + truth["upper"]))
    assert 0 < lossy["loss"]["lo"] and lossy["loss"]["hi"] < 3 * LOSS
    assert [link for link in of_type(records, "link") if link["loss"]["est"] > 0] == [lossy]
    assert all(link["delay_us"] > 0 for link in of_type(records, "link"))
    assert not of_type(records, "loop")


@pytest.mark.parametrize("protocol, version", [("udp", 4), ("tcp", 4), ("tcp", 6)])
def test_a_diamond_shows_its_paths_their_split_and_its_loss(network, tusk, tmp_path, protocol,
                                                            version):
    truth = run_diamond(Diamond(network), protocol, version, 15000, "--trajectory-rate", "1/4",
                        directory=tmp_path)
    result = tusk("paths", *tmp_path.glob("*.obs"), "--format", "json")
    check_diamond(parse(result.stdout), truth)
    assert result.stderr == ""


def test_with_every_packet_sampled_no_lost_segment_goes_unseen(network, tusk, tmp_path):
    truth = run_diamond(Diamond(network), "tcp", 4, 1500, "--trajectory-rate", 1,
                        directory=tmp_path)
    records = parse(tusk("paths", *tmp_path.glob("*.obs"), "--format", "json").stdout)
    found = {tuple(path["hops"]): path["samples"] for path in of_type(records, "path")
             if path["hops"][0] == "client/edge"}
    assert found == {tuple(hops("upper")): truth["upper"], tuple(hops("lower")): truth["lower"],
                     tuple(hops("upper")[:4]): truth["lost"]}


@contextlib.contextmanager
def relay_to(server, hosts):
    """Makes the server answer on each host's loopback, without a packet on the hosts' links."""
    listeners = [host.open_socket() for host in hosts]
    for listener in listeners:
        listener.bind(("127.0.0.1", server.PORT))
        listener.listen()
    partners = {}
    done = threading.Event()

    def serve():
        while not done.is_set():
            for ready in select.select([*listeners, *partners], [], [], 0.05)[0]:
                if ready in listeners:
                    client, upstream = ready.accept()[0], server.host.open_socket()
                    upstream.connect(("127.0.0.1", server.PORT))
                    partners.update({client: upstream, upstream: client})
                elif ready in partners and (data := ready.recv(1 << 16)):
                    partners[ready].sendall(data)
                elif ready in partners:
                    partners.pop(partners.pop(ready)).close()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_clickhouse_gives_the_same_answer_as_the_files(network, tusk, peer, tmp_path):
    diamond = Diamond(network)
    server = ClickHouse(peer("clickhouse-server"), network.host("database"), tmp_path)
    with relay_to(server, diamond.hosts):
        truth = run_diamond(diamond, "udp", 6, 15000, "--trajectory-rate", "1/4",
                            "--trajectory-flows", "--clickhouse", server.URL, directory=tmp_path)
    questions = ("--format", "json", "--since", "1h", "--prefix", "2001:db8:1::/48",
                 "--victim", diamond.target.ipv6)
    with server.host.entered():
        records = parse(tusk("paths", "--clickhouse", server.URL, *questions).stdout)
        earlier = parse(tusk("paths", "--clickhouse", server.URL, "--until", "1h",
                             "--format", "json").stdout)
    check_diamond(records, truth)
    from_files = parse(tusk("paths", *tmp_path.glob("*.obs"), *questions).stdout)
    # Each takes the median of its own subsample of the delays.
    for link in of_type(records + from_files, "link"):
        del link["delay_us"], link["median_delay_us"]
    assert records == from_files
    assert of_type(records, "entry")[0]["from"] == "client/edge"
    assert [record["samples"] for record in earlier] == [0]


def observe_link(link, tusk, tmp_path, send, near_flags, far_flags, rate=1):
    agents = [Agent(end.host, "-i", end.name, "--host", end.host.name, "--trajectory-rate", rate,
                    "--trajectory-out", tmp_path / f"{end.host.name}.obs", *flags)
              for end, flags in zip(link, (near_flags, far_flags))]
    send()
    fence(link[0])
    for agent in agents:
        agent.stop()
    return parse(tusk("paths", *tmp_path.glob("*.obs"), "--format", "json").stdout)


def send_aggregates(source):
    for version in 4, 6:
        send_tcp(source, 100_000, version=version)
        with (bound_socket(source, 40000, socket.SOCK_DGRAM, version) as sender,
              bound_socket(source.peer, 5000, socket.SOCK_DGRAM, version) as receiver):
            sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
            sender.sendto((bytes(range(251)) * 40)[:9005], receiver.getsockname())
            assert sum(len(receiver.recv(1000)) for _ in range(10)) == 9005


@pytest.mark.parametrize("sender, receiver", [
    ("socket", "socket"),
    pytest.param("tc", "xdp", marks=pytest.mark.kernel),
    pytest.param("socket", "tc", marks=[pytest.mark.kernel, pytest.mark.no_vm])])
def test_an_aggregate_gets_the_labels_of_its_segments(link, tusk, tmp_path, sender, receiver):
    """The sender's hook sees aggregates and the receiver's segments, or the other way round."""
    near, far = link
    near.set_offloads(False)
    near.host.run("ethtool", "-K", near.name, "gso", "on")
    far.set_offloads(receiver == "tc")
    (tmp_path / "key").write_text("000102030405060708090a0b0c0d0e0f\n")
    common = ("--trajectory-key-file", tmp_path / "key")
    records = observe_link(link, tusk, tmp_path, lambda: send_aggregates(near),
                           (*common, "--hook", sender, "--direction", "egress"),
                           (*common, "--hook", receiver, "--direction", "ingress"))
    path, = of_type(records, "path")
    assert path["hops"] == ["near/eth0", "far/eth0"]
    assert path["samples"] > 2 * (100_000 / 1448 + 10)


@pytest.mark.kernel
@pytest.mark.no_vm
def test_aggregates_that_a_hook_cannot_cut_are_skipped_and_never_lost(link, tusk, tmp_path):
    records = observe_link(link, tusk, tmp_path, lambda: send_aggregates(link[0]),
                           ("--hook", "tc"), ("--hook", "xdp-generic"))
    assert of_type(records, "site", site="far/eth0", site_direction="ingress")[0]["skipped"] > 100
    assert not of_type(records, "path", outcome="lost")


def test_a_probe_is_sampled_with_the_label_that_was_printed(link, tusk, tmp_path):
    near, far = link
    labels = []

    def send():
        for version in 4, 6:
            probe, = parse(tusk("paths", "--probe", "--src", near.address(version), "--dst",
                                far.address(version), "--format", "json").stdout)
            labels.append(probe["label"])
            with (bound_socket(near, probe["sport"], socket.SOCK_DGRAM, version) as sender,
                  bound_socket(far, probe["dport"], socket.SOCK_DGRAM, version) as receiver):
                sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)
                sender.sendto(bytes.fromhex(probe["payload"]), receiver.getsockname())
                receiver.recv(100)

    observe_link(link, tusk, tmp_path, send, (), (), rate="1/10000")
    for file in tmp_path.glob("*.obs"):
        assert [file.read_text().count(label) for label in labels] == [1, 1]
