"""Counts and memory under contention and floods."""

import os
import re
from pathlib import Path

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import IN_VM
from lab.raw import Rounds
from lab.records import Flow, elephants, parse, sum_elephants, total
from lab.traffic import fence, send_udp

pytestmark = pytest.mark.kernel

MIB = 1 << 20
SCALE = 20 if IN_VM else 1


def from_two_cpus(link, tmp_path, traffic, *flags):
    """Each CPU sends all of `traffic`. The egress hook runs on the CPU that sends."""
    near, _ = link
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("needs two CPUs")
    output = tmp_path / "windows.json"
    with output.open("w") as file:
        agent = Agent(near.host, "-i", near.name, "--hook", "tc", "--interval", "10ms",
                      *EVERY_FLOW, *flags, stdout=file)
    senders = [traffic.start(near, cpu) for cpu in cpus]
    assert [sender.wait() for sender in senders] == [0, 0]
    agent.stop()
    windows = parse(output.read_text())

    truth = traffic._replace(rounds=2 * traffic.rounds).truth()
    assert total(windows) == total(windows, "tracked_packets") == sum(
        count.packets for count in truth.values()), agent.log
    assert sum_elephants(windows) == truth
    return windows


def test_two_cpus_on_one_flow(link, tmp_path):
    windows = from_two_cpus(link, tmp_path, Rounds(flows=1, run=500_000 // SCALE))
    assert all(len(window["elephants"]) <= 1 for window in windows)
    assert len(elephants(windows)) > 2
    assert sum(window["flows"]["est"] for window in windows) == 1


def test_two_cpus_on_flows_that_end_and_return(link, tmp_path):
    traffic = Rounds(flows=4000 // SCALE, run=10, rounds=12, fin=True)
    windows = from_two_cpus(link, tmp_path, traffic, "--method", "exact", "--idle-timeout", "10ms")
    assert sum(window["flows"]["est"] for window in windows) > traffic.flows


def kernel_memory(agent):
    """What the kernel charges for the agent's maps."""
    descriptors = [path.read_text() for path in Path(f"/proc/{agent.pid}/fdinfo").iterdir()]
    maps = {field(text, "map_id"): field(text, "memlock")
            for text in descriptors if "map_id:" in text}
    return sum(maps.values())


def heap_memory(agent):
    return 1024 * field(Path(f"/proc/{agent.pid}/status").read_text(), "RssAnon")


def field(text, name):
    return int(re.search(rf"^{name}:\s*(\d+)", text, re.MULTILINE)[1])


@pytest.mark.parametrize("memory", [4 * MIB, 16 * MIB])
def test_memory_is_one_budget_for_all_interfaces_and_cpus(network, memory):
    host = network.host("router")
    host.ip(*(f"link add name eth{n}a up type veth peer name eth{n}b" for n in range(2)))
    agent = Agent(host, "-i", "eth*", "--hook", "tc", "--memory", memory)
    assert memory / 2 < kernel_memory(agent) <= memory


def test_a_flood_hides_no_elephant_and_leaves_no_trace(network):
    memory, mice = (MIB, 300_000) if IN_VM else (16 * MIB, 10_000_000)
    elephant = Rounds(flows=1, run=100_000 // SCALE * 2, first=mice)
    victim, sender = network.host("victim"), network.host("sender")
    flooded, _ = network.connect(sender, victim)
    quiet, _ = network.connect(sender, victim, names=("eth1", "eth1"))
    agent = Agent(victim, "-i", "eth*", "--hook", "xdp", "--memory", memory,
                  "--interval", "2s" if IN_VM else "500ms", "--idle-timeout", "2s")

    flood = Rounds(flows=mice).start(flooded)
    agent.next_window(lambda window: not window["exact"])
    agent.next_window()  # so that the elephant starts early in one
    heap_early = heap_memory(agent)
    assert elephant.start(quiet).wait() == 0
    assert flood.wait() == 0
    assert kernel_memory(agent) <= memory
    assert heap_memory(agent) <= heap_early + 4 * MIB

    agent.next_window(lambda window: window["exact"] and window["totals"]["packets"] == 0)
    calm = len(agent.windows)
    afterwards = send_udp(flooded, 1000)
    fence(quiet)
    windows = agent.finish()

    assert total(windows) == mice + elephant.run + 1001
    assert total(windows) == total(windows, "tracked_packets") + total(windows, "untracked_packets")
    assert all(window["exact"] for window in windows[calm:])
    assert sum_elephants(windows[calm:]).keys() == afterwards.keys()
    assert total(windows[calm:], "untracked_packets") == 0

    # The elephant has a link to itself, whose exact total is its truth in each window.
    first, truth = next((window, source["packets"]) for window in windows
                        for source in window["sources"]
                        if source["interface"] == "eth1" and source["packets"])
    listed, = elephants([first], interface="eth1")
    assert first["totals"]["untracked_packets"] > 0, "the flood was over"
    assert Flow.of(listed) in elephant.truth()
    assert listed["packets"]["est"] == pytest.approx(truth, rel=0.01)
