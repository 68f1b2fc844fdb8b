"""Packet sampling, per-size counts and lifetimes, from captures and live."""

import csv
import math
import random
import socket
import time

import pytest
from lab.agent import Agent
from lab.pcap import frame, write_pcap
from lab.records import Flow, parse, total
from lab.traffic import bound_socket, send_udp


def covers(estimate, truth):
    return estimate["lo"] <= truth <= estimate["hi"]


def frame_of(number):
    return frame(Flow("10.0.0.1", "10.0.0.2", 17, number, 53), 60)


@pytest.fixture
def read(tusk):
    return lambda path, flags: parse(
        tusk("read", path, "--format", "json", "--seed", 1, *flags.split()).stdout)[-1]


SIZES = [20000, 10000, 5000] + [2] * 1000 + [1] * 3000


@pytest.fixture(scope="module")
def mix(tmp_path_factory):
    frames = [data for number, size in enumerate(SIZES) for data in [frame_of(number)] * size]
    random.Random(1).shuffle(frames)
    return write_pcap(tmp_path_factory.mktemp("methods") / "mix.pcap",
                      ((1e9 + i / 1e4, data) for i, data in enumerate(frames)))


@pytest.mark.parametrize("method", ["random", "periodic"])
def test_sampling_finds_the_talkers_and_bounds_the_rest(read, mix, method):
    window = read(mix, f"--method {method} --rate 1/20 --top 3 --sort packets")
    assert window["totals"]["packets"] == sum(SIZES) and not window["exact"]
    assert [flow["sport"] for flow in window["elephants"]] == [0, 1, 2]
    for flow, size in zip(window["elephants"], SIZES):
        assert covers(flow["packets"], size) and covers(flow["bytes"], 60 * size)
        assert flow["packets"]["hi"] - flow["packets"]["lo"] < 0.3 * size
    assert covers(window["flows"], len(SIZES))
    assert covers(window["sampled"]["elephant_count"], 3)
    assert window["sampled"]["misrank_probability"] < 1e-3
    assert window["sampled"]["samples"] == pytest.approx(sum(SIZES) / 20, rel=0.1)


@pytest.mark.parametrize("method", ["random --rate 1", "periodic --rate 1", "adaptive"])
def test_counts_by_size_are_exact_when_every_packet_is_counted(read, mix, method):
    window = read(mix, f"--method {method} --size-counts 3")
    assert window["exact"]
    assert [size["flows"]["est"] for size in window["size_counts"]] == [3000, 1000, 0]


@pytest.mark.parametrize("method", ["hold --rate 0.03", "random --rate 0.03", "filter"])
def test_counts_by_size_add_up_to_their_bins(tusk, lives, tmp_path, method):
    store = tmp_path / "tusk.db"
    windows = parse(tusk("read", lives, "--method", *method.split(), "--size-counts", 63, "--seed",
                         1, "--interval", "20s", "--store", store, "--format", "json").stdout)
    for window in windows + parse(tusk("report", "--store", store, "--format", "json").stdout):
        counts = [size["flows"]["est"] for size in window["size_counts"]]
        bins = {size["min"]: size["flows"]["est"] for size in window["size_distribution"]}
        assert sum(counts) > 0
        for least in 1, 2, 4, 8, 16, 32:
            assert sum(counts[least - 1:2 * least - 1]) == bins.get(least, 0)


@pytest.fixture(scope="module")
def lives(tmp_path_factory):
    """Exponential lives with a mean of 5 s, 60 born a second. The capture cuts into both ends."""
    dice = random.Random(1)
    packets = []
    for number in range(9000):
        start = dice.uniform(-30, 120)
        end = start + dice.expovariate(1 / 5)
        times = [start + i * 0.8 for i in range(math.ceil((end - start) / 0.8))] + [end]
        data = frame_of(number)
        packets += [(1e9 + at, data) for at in times if 0 <= at < 120]
    return write_pcap(tmp_path_factory.mktemp("methods") / "lives.pcap", sorted(packets))


@pytest.mark.parametrize("flags, widest", [
    ("u-ride", 1.3),
    ("u-ride --interval 7s --idle-timeout 2s", 1.3),
    ("u-ride --idle-timeout 0", 1.3),
    ("u-ride --memory 64KiB", 1.5),
    ("u-ride --snapshot-rate 1/4 --lifetime-subsample 1/2", 4),
    ("ride", 2.2),
])
def test_lifetimes_from_a_capture(read, lives, flags, widest):
    found = read(lives, f"--lifetimes {flags}")["lifetimes"]
    mean = found["mean_seconds"]
    assert covers(mean, 6) and mean["hi"] < widest * mean["lo"]  # of those that outlive 1 s
    tolerance = 0.25 if flags == "ride" else 0.12
    assert len(found["survival"]) >= 4
    for point in found["survival"]:
        truth = math.exp((1 - point["seconds"]) / 5)
        assert point["share_longer"]["est"] == pytest.approx(truth, abs=tolerance)


def test_the_create_based_method_is_off_by_half_a_probe(read, lives):
    mean = read(lives, "--lifetimes cbm")["lifetimes"]["mean_seconds"]
    assert mean["est"] == pytest.approx(6.5, abs=0.25) and covers(mean, 6)


@pytest.mark.parametrize("flags, codes", [
    ("--lifetimes u-ride", []),
    ("--lifetimes cbm", ["cbm"]),
    ("--lifetimes ride", ["ride"]),
    ("--method random --rate 1/20", ["modelled", "split-flows"]),
    ("--method periodic --rate 1/20", ["periodic", "modelled", "split-flows"]),
])
def test_every_format_names_the_known_biases(tusk, lives, tmp_path, flags, codes):
    store = tmp_path / "tusk.db"
    reading = ["read", lives, "--seed", 1, *flags.split()]
    tusk(*reading, "--interval", "30s", "--store", store, "--quiet")
    for command in reading, ["report", "--store", store]:
        caveats = parse(tusk(*command, "--format", "json").stdout)[-1].get("caveats", [])
        assert [caveat["code"] for caveat in caveats] == codes
        rows = csv.DictReader(tusk(*command, "--format", "csv").stdout.splitlines())
        assert [(row["name"], row["group"]) for row in rows if row["type"] == "caveat"] == \
            [(caveat["code"], caveat["text"]) for caveat in caveats]
        table = tusk(*command).stdout
        assert all(caveat["text"] in table for caveat in caveats)
    page = tusk("report", "--store", store, "--format", "html").stdout
    assert all(caveat["text"] in page for caveat in caveats)


@pytest.mark.parametrize("flags, cause", [
    ("--lifetimes guess", "u-ride"),
    ("--probe-interval 2s", "--lifetimes"),
    ("--lifetimes ride --probe-interval 0", "--probe-interval"),
    ("--lifetimes ride --snapshot-rate 0.5", "u-ride"),
    ("--size-counts 1000000", "--size-counts"),
])
def test_wrong_usage(tusk, mix, flags, cause):
    assert cause in tusk("read", mix, *flags.split(), status=2).stderr


def test_lifetimes_live(link):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--filter", "udp", "--interval", "200ms",
                  "--lifetimes", "u-ride", "--probe-interval", "100ms")
    # A loaded machine stretches the lives, so the truth is what the clock said.
    sent = {port: [] for port in range(5000, 5060)}
    with bound_socket(near, 4000, socket.SOCK_DGRAM) as sender:
        for step in range(120):
            for port in range(5000 + max(step - 60, 0), 5000 + min(step + 1, 60)):
                sender.sendto(b"", (far.ipv4, port))
                sent[port].append(time.monotonic())
            time.sleep(0.02)
    for _ in range(3):
        agent.next_window()
    found = agent.finish()[-1]["lifetimes"]
    truth = sum(times[-1] - times[0] for times in sent.values()) / len(sent)
    assert found["samples"] == len(sent)
    assert found["mean_seconds"]["est"] == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("method", ["random", "periodic"])
def test_sampling_live(link, hook, method):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--filter", "udp", "--interval", "0",
                  "--method", method, "--rate", "1/10", "--sort", "packets")
    send_udp(near, 1500, sport=1)
    send_udp(near, 500, sport=2)
    windows = agent.finish()
    assert total(windows) == 2000
    assert 120 < windows[-1]["sampled"]["samples"] < 280
    assert [(flow["sport"], flow["packets"]["est"]) for flow in windows[-1]["elephants"]] == \
        [(1, pytest.approx(1500, abs=300)), (2, pytest.approx(500, abs=300))]
