"""The other tests compare exact counts, so the lab's own must be right."""

import json

import pytest

from lab.traffic import send_tcp, send_udp


def sent(end):
    link, = json.loads(end.host.run("ip", "-json", "-stats", "link", "show", end.name).stdout)
    return link["stats64"]["tx"]


@pytest.mark.vm
@pytest.mark.parametrize("version", [4, 6])
def test_a_link_carries_only_what_is_sent(link, version):
    near, far = link
    truth, = send_udp(near, 100, version=version).values()
    assert (sent(near)["packets"], sent(near)["bytes"]) == (100, truth.bytes + 100 * 14)
    assert sent(far)["packets"] == 0


def test_a_transfer_knows_its_packets_on_the_wire(link):
    near, _ = link
    near.set_offloads(False)
    transfer = send_tcp(near, 1_000_000)
    assert transfer.data_segments >= 1_000_000 / 1448
    assert sent(near)["packets"] == pytest.approx(transfer.segments, abs=1)
