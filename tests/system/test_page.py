"""The HTML report, as a real browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess
from socket import SOCK_DGRAM

import pytest

from lab.agent import Agent
from lab.machine import IN_CI, PATIENCE
from lab.processes import Talker
from lab.traffic import send_udp

# The page may run no script, so one beside it looks in through a frame.
INSPECTOR = """<iframe src="report.html" style="width: %dpx; height: 800px; border: 0"></iframe>
<pre></pre><script>onload = () => {
  const page = frames[0].document, style = node => frames[0].getComputedStyle(node);
  const shown = [...page.querySelectorAll("td, th, text, h2, p, .tile, figcaption span")]
      .filter(node => node.getClientRects().length && node.textContent);
  const boxes = shown.map(node => node.getBoundingClientRect());
  const texts = selector => [...page.querySelectorAll(selector)].map(node => node.textContent);
  document.querySelector("pre").textContent = JSON.stringify({
    left: Math.min(...boxes.map(box => box.left)), right: Math.max(...boxes.map(box => box.right)),
    lowest: Math.min(...boxes.map(box => box.height)), width: page.documentElement.scrollWidth,
    paper: style(page.body).backgroundColor, ink: style(page.body).color,
    headings: texts("h2"), legends: texts("figcaption span"),
    cells: shown.filter(node => node.tagName == "TD").map(node => node.textContent),
    requests: frames[0].performance.getEntriesByType("resource").length});
};</script>"""
LIGHT, DARK = 1, 0


@pytest.fixture
def inspect(tusk, tmp_path):
    browser = shutil.which("chromium")
    if not browser:
        (pytest.fail if IN_CI else pytest.skip)("no chromium")

    def run(*flags, width=1200, scheme=LIGHT):
        (tmp_path / "report.html").write_text(
            tusk("report", "--store", tmp_path / "tusk.db", "--format", "html", *flags).stdout)
        (tmp_path / "frame.html").write_text(INSPECTOR % width)
        dump = subprocess.run(
            [browser, "--headless", "--disable-gpu", "--disable-background-networking",
             *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={tmp_path}/browser",
             "--allow-file-access-from-files", f"--blink-settings=preferredColorScheme={scheme}",
             "--dump-dom", tmp_path / "frame.html"], env={**os.environ, "HOME": str(tmp_path)},
            capture_output=True, text=True, timeout=2 * PATIENCE, check=True).stdout
        return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dump)[1]))

    return run


@pytest.fixture
def traffic(link, tmp_path):
    near, far = link
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 53))
    agent = Agent(near.host, "-i", near.name, "--interval", "200ms", "--store",
                  tmp_path / "tusk.db", "--host", "a-long-name-" * 6)
    agent.next_window()
    talker.send(100)
    agent.next_window()
    send_udp(far, 200, 952, version=6, dport=443)
    agent.next_window()
    agent.stop()
    return link


def brightness(colour):
    return sum(map(int, re.findall(r"\d+", colour))) / 3


@pytest.mark.parametrize("scheme", [LIGHT, DARK])
def test_a_phone_shows_every_figure_at_a_readable_size(traffic, inspect, scheme):
    page = inspect(width=390, scheme=scheme)
    assert page["left"] >= 0 and page["right"] <= 390 and page["width"] <= 390
    assert page["lowest"] >= 12 and page["requests"] == 0
    assert {"200 kB", "22.8 kB"} <= set(page["cells"])
    contrast = brightness(page["paper"]) - brightness(page["ink"])
    assert contrast > 150 if scheme == LIGHT else contrast < -150


def test_in_and_out_are_apart_and_the_filter_holds_for_all(traffic, inspect):
    near, far = traffic
    page = inspect()
    assert page["headings"][:5] == ["Traffic in by peer", "Traffic out by peer", "By peer",
                                    "By service", "By process"]
    assert {far.ipv4, far.ipv6} <= set(page["legends"])
    assert {"udp/53", "udp/443", "talker"} <= set(page["cells"])
    page = inspect("--filter", "port 53", "--by", "process")
    assert page["headings"][:2] == ["Matching traffic out by process", "By process"]
    assert "talker" in page["legends"] and not {"udp/443", far.ipv6, "200 kB"} & set(page["cells"])
