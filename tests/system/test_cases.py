"""The table of packet cases gives the same answers on every hook, and from a capture."""

import pytest

from lab.agent import EVERY_FLOW, Agent, egress_hook
from lab.neighbours import KERNEL
from lab.pcap import write_pcap
from lab.raw import packet_cases, paged, send_frames
from lab.records import Count, Flow, elephants, parse, total
from lab.traffic import fence

pytestmark = pytest.mark.sanitize

KEYS = [pytest.param("key", [], id="outer"), pytest.param("inner", ["--inner"], id="inner")]
JUMBO = 9000


@pytest.fixture(scope="module")
def cases():
    return packet_cases()


def full_key(record):
    return (*Flow.of(record), record.get("fragment", False), record.get("tunnel", ""),
            record.get("tunnel_id", 0))


def mistakes(cases, key, listed):
    """The cases that are missing or miscounted, and the flows that no case explains."""
    seen = {full_key(flow): Count(flow["packets"]["est"], flow["bytes"]["est"]) for flow in listed}
    wrong = []
    for case in cases:
        if case["verdict"] == "counted":
            count = seen.pop(full_key(case[key]), None)
            if count != Count(1, case["bytes"]):
                wrong.append(f"{case['name']}: {count}, not {case['bytes']} bytes")
    return "\n".join(wrong + [f"unexpected {flow}: {count}" for flow, count in seen.items()])


def rejects(windows):
    return {verdict: total(windows, verdict) for verdict in ("non_ip", "malformed")}


def expected_rejects(cases, copies=1):
    return {verdict: copies * sum(case["verdict"] == verdict for case in cases)
            for verdict in ("non_ip", "malformed")}


def send_both_ways(network, hook, cases, flags, virtio=False):
    near, far = network.link(mtu=JUMBO)
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", 0, *EVERY_FLOW, *flags)
    fences = {}
    for end in near, far:
        send_frames(end, (case["frame"] for case in cases), virtio=virtio)
        fences |= fence(end)
    windows = agent.finish()
    return windows, {direction: [flow for flow in elephants(windows, direction=direction)
                                 if Flow.of(flow) not in fences]
                     for direction in ("ingress", "egress")}


def check_both_ways(network, hook, cases, key, flags, virtio=False):
    windows, flows = send_both_ways(network, hook, cases, flags, virtio)
    for direction, listed in flows.items():
        wrong = mistakes(cases, key, listed)
        assert not wrong, f"on {direction}:\n{wrong}"
    assert rejects(windows) == expected_rejects(cases, copies=2)


@pytest.mark.vm
@pytest.mark.parametrize("key, flags", KEYS)
def test_every_case_on_every_hook(network, hook, cases, key, flags):
    check_both_ways(network, hook, cases, key, flags)


@pytest.mark.vm
def test_headers_outside_the_linear_area(network, hook, cases):
    # Padding would change the cases whose length comes from the frame's.
    padded = [{**case, "frame": paged(case["frame"])} for case in cases
              if case["verdict"] != "malformed" and "zero_length" not in case["name"]]
    if egress_hook(hook) != "tracepoint" or KERNEL >= (6, 12):
        check_both_ways(network, hook, padded, "inner", ["--inner"], virtio=True)
        return
    # An older kernel's tracepoint cannot read pages. It must own up to each such packet.
    windows, flows = send_both_ways(network, hook, padded, ["--inner"], virtio=True)
    assert not mistakes(padded, "inner", flows["ingress"])
    assert flows["egress"] == [] and not windows[0]["exact"]
    unparsed = sum(rejects(windows).values()) - sum(expected_rejects(padded).values())
    assert total(windows, "dropped") + unparsed == len(padded)


@pytest.mark.parametrize("key, flags", KEYS)
def test_every_case_from_a_capture(tusk, tmp_path, cases, key, flags):
    capture = write_pcap(tmp_path / "cases.pcap", ((1, case["frame"]) for case in cases))
    windows = parse(tusk("read", capture, "--format", "json", *EVERY_FLOW, *flags).stdout)
    wrong = mistakes(cases, key, elephants(windows))
    assert not wrong, wrong
    assert rejects(windows) == expected_rejects(cases)
