"""No count is lost when one sender preempts another on a PREEMPT_RT kernel."""

import os

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.records import sum_elephants, total
from lab.senders import Sender, send_together

pytestmark = pytest.mark.vm_only


@pytest.mark.parametrize("hook", ["auto", "tc", "xdp"])
def test_senders_of_two_priorities_on_one_cpu(link, hook):
    assert "PREEMPT_RT" in os.uname().version
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", "100ms", *EVERY_FLOW)
    steady = Sender(cpu=1, rounds=4000, fifo_priority=10)
    waking = Sender(cpu=1, rounds=1000, fifo_priority=20, pause=0.0003)
    sent = {"ingress": send_together(near, [steady, waking]),
            "egress": send_together(far, [steady, waking])}
    windows = agent.finish()

    for direction, (truth, preemptions) in sent.items():
        assert preemptions[0] >= 100, "the senders hardly met, so this shows nothing"
        assert sum_elephants(windows, direction=direction) == truth
    counts = [count for truth, _ in sent.values() for count in truth.values()]
    assert total(windows) == total(windows, "tracked_packets") == sum(c.packets for c in counts)
    assert total(windows, "bytes") == sum(count.bytes for count in counts)
    assert all(window["exact"] for window in windows)
