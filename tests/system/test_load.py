"""Counts and memory under contention and floods."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import IN_VM
from lab.raw import Rounds
from lab.records import elephants, parse, seconds, sum_elephants, total
from lab.traffic import fence, send_udp
from lab.usage import MIB, heap_memory, kernel_memory

pytestmark = pytest.mark.kernel

SCALE = 20 if IN_VM else 1
ELEPHANT = 5000 if IN_VM else 50_000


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
    traffic = Rounds(flows=4000 // SCALE, run=40, rounds=4, fin=True)
    windows = from_two_cpus(link, tmp_path, traffic, "--method", "exact", "--idle-timeout", "40ms")
    assert sum(window["flows"]["est"] for window in windows) > traffic.flows


@pytest.mark.parametrize("memory", [8 * MIB, 16 * MIB])
def test_memory_is_one_budget_for_all_interfaces_and_cpus(network, memory):
    host = network.host("router")
    host.ip(*(f"link add name eth{n}a up type veth peer name eth{n}b" for n in range(2)))
    agent = Agent(host, "-i", "eth*", "--hook", "tc", "--memory", memory)
    assert memory / 2 < kernel_memory(agent.pid) <= memory


def send_flood(source, least, enough):
    """Sends one-packet flows, `least` of them and then until `enough`. Returns how many."""
    sent, batch = 0, least // 4
    while sent < least or (sent < 20 * least and not enough.is_set()):
        assert Rounds(flows=batch, first=sent).start(source).wait() == 0
        sent += batch
    return sent


def packets_on(interface, windows):
    return sum(source["packets"] for window in windows for source in window["sources"]
               if source["interface"] == interface)


def check_a_new_elephant(agent, source, number):
    """The first window to end after its last packet must have listed it, to within 1%.

    That is its first window, unless one closed while it was being sent. Totals cannot tell which
    window a packet is in: they are read after the flows, and on a busy machine long after.
    """
    elephant = Rounds(flows=1, run=ELEPHANT, first=(1 << 30) + number)
    before = len(agent.windows)
    elephant.send(source, cpu=min(os.sched_getaffinity(0)))
    fence(source)
    arrived = time.time()
    last = agent.wait_for(lambda: [window for window in agent.windows[before:]
                                   if seconds(window, "end") > arrived], "the elephant's window")[0]
    windows = agent.windows[before:agent.windows.index(last) + 1]

    assert total(windows, "untracked_packets") > 0, f"not in a flood: {windows}"
    listed = {flow: count.packets
              for flow, count in sum_elephants(windows, interface=source.name).items()}
    assert listed == pytest.approx(dict.fromkeys(elephant.truth(), ELEPHANT), rel=0.01), windows


def test_a_flood_hides_no_elephant_and_leaves_no_trace(network):
    memory, least = (MIB, 100_000) if IN_VM else (16 * MIB, 10_000_000)
    victim, sender = network.host("victim"), network.host("sender")
    flooded, _ = network.connect(sender, victim)
    # The elephants have a link to themselves, on which the flood cannot crowd out the fence.
    quiet, _ = network.connect(sender, victim, names=("eth1", "eth1"))
    window_length = "3s" if IN_VM else "1s"
    agent = Agent(victim, "-i", "eth*", "--hook", "xdp", "--memory", memory,
                  "--interval", window_length, "--idle-timeout", "3s")

    elephants_done = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        flood = pool.submit(send_flood, flooded, least, elephants_done)
        try:
            agent.next_window(lambda window: not window["exact"])
            heap_early = heap_memory(agent.pid)
            for number in range(3):
                check_a_new_elephant(agent, quiet, number)
        finally:
            elephants_done.set()
        mice = flood.result()
    assert kernel_memory(agent.pid) <= memory
    assert heap_memory(agent.pid) <= heap_early + 4 * MIB

    agent.next_window(lambda window: window["exact"] and window["totals"]["packets"] == 0)
    calm = len(agent.windows)
    afterwards = send_udp(flooded, 1000)
    windows = agent.finish()

    assert packets_on(flooded.name, windows) == mice + 1000
    assert packets_on(quiet.name, windows) == 3 * (ELEPHANT + 1)
    assert total(windows) == total(windows, "tracked_packets") + total(windows, "untracked_packets")
    assert all(window["exact"] for window in windows[calm:])
    assert sum_elephants(windows[calm:]).keys() == afterwards.keys()
    assert total(windows[calm:], "untracked_packets") == 0
