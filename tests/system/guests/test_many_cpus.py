"""Counts are exact with a sender on each of 16 CPUs."""

import os

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.records import sum_elephants, total
from lab.senders import Sender, send_together

pytestmark = pytest.mark.vm_only


@pytest.mark.parametrize("hook", ["auto", "tc", "xdp"])
def test_a_shared_flow_and_one_of_each_cpus_own(link, hook):
    cpus = os.sched_getaffinity(0)
    assert len(cpus) >= 16
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", "100ms", *EVERY_FLOW)
    senders = [Sender(cpu, rounds=200 + cpu) for cpu in cpus]
    sent = {"ingress": send_together(near, senders).truth,
            "egress": send_together(far, senders).truth}
    windows = agent.finish()

    for direction, truth in sent.items():
        assert sum_elephants(windows, direction=direction) == truth
    counts = [count for truth in sent.values() for count in truth.values()]
    assert total(windows) == total(windows, "tracked_packets") == sum(c.packets for c in counts)
    assert total(windows, "bytes") == sum(count.bytes for count in counts)
    assert all(window["exact"] for window in windows)
