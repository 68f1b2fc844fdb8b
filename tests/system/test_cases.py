"""The table of packet cases gives the same answers on every hook, and from a capture."""

import pytest

from lab.agent import EVERY_FLOW, Agent, egress_hook
from lab.neighbours import KERNEL
from lab.pcap import write_pcap
from lab.raw import PAGE, packet_cases, paged, send_frames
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


def expected_rejects(cases):
    return {verdict: sum(case["verdict"] == verdict for case in cases)
            for verdict in ("non_ip", "malformed")}


def readable_on_egress(hook, cases):
    """A packet socket leaves only the Ethernet header of a frame over a page in the linear area."""
    if egress_hook(hook) != "tracepoint" or KERNEL >= (6, 12):
        return cases
    return [case for case in cases if len(case["frame"]) < PAGE]


def check_both_ways(network, hook, cases, key, flags, virtio=False):
    near, far = network.link(mtu=JUMBO)
    agent = Agent(far.host, "-i", far.name, "--hook", hook, "--interval", 0, *EVERY_FLOW, *flags)
    fences = {}
    for end in near, far:
        send_frames(end, (case["frame"] for case in cases), virtio=virtio)
        fences |= fence(end)
    windows = agent.finish()

    readable = {"ingress": cases, "egress": readable_on_egress(hook, cases)}
    for direction, expected in readable.items():
        listed = [flow for flow in elephants(windows, direction=direction)
                  if Flow.of(flow) not in fences]
        wrong = mistakes(expected, key, listed)
        assert not wrong, f"on {direction}:\n{wrong}"
    assert rejects(windows) == expected_rejects(cases + readable["egress"])
    assert total(windows, "dropped") == len(cases) - len(readable["egress"])
    assert windows[0]["exact"] == (readable["egress"] == cases)


@pytest.mark.vm
@pytest.mark.parametrize("key, flags", KEYS)
def test_every_case_on_every_hook(network, hook, cases, key, flags):
    check_both_ways(network, hook, cases, key, flags)


@pytest.mark.vm
def test_headers_outside_the_linear_area(network, hook, cases):
    # Padding would change the cases whose length comes from the frame's.
    padded = [{**case, "frame": paged(case["frame"])} for case in cases
              if case["verdict"] != "malformed" and "zero_length" not in case["name"]]
    check_both_ways(network, hook, padded, "inner", ["--inner"], virtio=True)


@pytest.mark.parametrize("key, flags", KEYS)
def test_every_case_from_a_capture(tusk, tmp_path, cases, key, flags):
    capture = write_pcap(tmp_path / "cases.pcap", ((1, case["frame"]) for case in cases))
    windows = parse(tusk("read", capture, "--format", "json", *EVERY_FLOW, *flags).stdout)
    wrong = mistakes(cases, key, elephants(windows))
    assert not wrong, wrong
    assert rejects(windows) == expected_rejects(cases)
