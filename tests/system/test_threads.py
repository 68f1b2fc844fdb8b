"""Every thread of the agent at work at once, which is what TSan needs to see."""

import http.client

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.records import parse, sum_elephants, total
from lab.traffic import send_udp


@pytest.mark.sanitize
def test_outputs_side_by_side_agree(tusk, link, tmp_path):
    near, far = link
    store = tmp_path / "windows.db"
    agent = Agent(far.host, "-i", far.name, "--hook", "socket", "--interval", "50ms", *EVERY_FLOW,
                  "--store", store, "--prometheus", 9100, "--ipfix", "127.0.0.1:4739",
                  "--sflow", "127.0.0.1:6343")
    truth = {}
    for turn in range(1, 11):
        truth |= send_udp(near, 50, sport=turn)
        with far.host.entered():
            scraper = http.client.HTTPConnection("127.0.0.1", 9100)
            scraper.request("GET", "/metrics")
        assert scraper.getresponse().status == 200
        scraper.close()
        agent.wait_for_packets(50 * turn)

    assert sum_elephants(agent.finish()) == truth
    assert total(parse(tusk("report", "--store", store, "--format", "json").stdout)) == 500
