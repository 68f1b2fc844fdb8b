"""tusk top, in a real terminal."""

import csv
import html
import os
import signal
from pathlib import Path
from socket import SOCK_DGRAM

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.collectors import METRICS, metrics
from lab.machine import TUSK, wait_until
from lab.processes import Talker, Terminal
from lab.records import elephants, parse
from lab.traffic import send_udp

# Says whether the terminal's modes are as before, and stays so that the screen can be read.
WRAPPER = ('trap : INT; echo before; modes=$(stty -g); "$@"; status=$?; '
           '[ "$modes" = "$(stty -g)" ] && echo "restored with $status"; exec cat')


def open_top(host, directory, *flags, prefix=(), **options):
    return Terminal(host, directory, ["sh", "-c", WRAPPER, "sh", *prefix, TUSK, "top", *flags],
                    **options)


def top_pid(terminal):
    shell = int(terminal.tmux("display", "-p", "#{pane_pid}"))
    return int(Path(f"/proc/{shell}/task/{shell}/children").read_text())


def assert_restored(terminal, status=0):
    assert "before" in terminal.wait_for(f"restored with {status}")
    assert terminal.tmux("display", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n"


def test_live_view_with_keys_and_resizes(link, tmp_path):
    near, far = link
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000))
    terminal = open_top(near.host, tmp_path, near.name, "--interval", "500ms")
    terminal.wait_for("exact", "eth0 in", "eth0 out")

    def pause_on_flow():
        talker.send(50)
        if "talker[" not in terminal.screen():
            return False
        terminal.press("p")
        if "talker[" in terminal.wait_for("PAUSED"):
            return True
        terminal.press("p")
        terminal.wait_for("p pause")

    wait_until(pause_on_flow, "the talker on the screen")
    flow = f"udp {near.ipv4}:4000 > {far.ipv4}:5000"
    terminal.wait_for(flow, "bit/s", "▇", "FLOW SIZES", f"talker[{talker.pid}] root")
    terminal.press("4")
    terminal.wait_for("[processes]", "PROCESS")
    terminal.press("Enter")
    terminal.wait_for("flows of process talker", flow)
    terminal.press("Left", "Left")
    terminal.wait_for("[peers]", far.ipv4)
    terminal.press("g", "g", "s")
    terminal.wait_for(f"from {near.ipv4}", "group: src", "sort: packets")
    terminal.press("f", "tcp", "Enter")
    terminal.wait_for("No flow that passes the filter")
    terminal.press("f", "C-u", "Enter", "?")
    terminal.wait_for("KEYS", "Press any key")
    terminal.press("x")
    for width, height in (10, 3), (150, 40), (80, 24):
        terminal.tmux("resize-window", "-x", width, "-y", height)
        wait_until(lambda: terminal.screen().splitlines()[height - 1].startswith("q quit"),
                   "a redraw")
    terminal.press("q")
    assert_restored(terminal)


def test_the_first_figures_do_not_wait_for_the_interval(link, tmp_path):
    terminal = open_top(link[0].host, tmp_path, "eth0", "--interval", "1h")
    terminal.wait_for("eth0 in", "bit/s", "peak")


def test_a_tall_screen_is_filled_also_with_small_flows(link, tmp_path):
    near, far = link
    terminal = open_top(near.host, tmp_path, near.name)
    terminal.tmux("resize-window", "-x", 200, "-y", 50)

    def rows():
        for port in range(40000, 40150):
            send_udp(near, 1, sport=port)
        return terminal.screen().count(f" > {far.ipv4}:5000")

    wait_until(lambda: rows() > 40, "over 40 rows")


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT])
def test_a_signal_restores_the_terminal(link, tmp_path, signum):
    terminal = open_top(link[0].host, tmp_path, "-i", "eth0")
    terminal.wait_for("q quit")
    os.kill(top_pid(terminal), signum)
    assert_restored(terminal)


@pytest.mark.parametrize("flags, prefix, status, cause", [
    (["-i", "eth0", "--duration", "200ms"], [], 0, ""),
    (["-i", "nosuch0"], [], 1, "nosuch0"),
    (["--store", "none.db"], [], 1, "none.db"),
    (["-i", "eth0"], ["env", "TERM=dumb"], 1, "type 'dumb'")])
def test_an_end_or_an_error_restores_the_terminal(link, tmp_path, flags, prefix, status, cause):
    terminal = open_top(link[0].host, tmp_path, *flags, prefix=prefix)
    assert_restored(terminal, status)
    assert cause in terminal.screen()


def test_without_a_terminal_it_asks_for_a_format(link):
    host = link[0].host
    refused = host.run(TUSK, "top", "-i", "eth0", check=False)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "needs a terminal" in refused.stderr
    records = parse(host.run(TUSK, "top", "-i", "eth0", "--format=json", "--duration=10ms").stdout)
    assert [record["type"] for record in records] == ["window"]


def test_an_export_that_lists_more_elephants_adds_no_rows(link, tmp_path):
    near, far = link
    terminal = open_top(far.host, tmp_path, "-i", far.name, "--direction", "ingress", "--interval",
                        "500ms", "--top", 2, "--elephant-packets", 1, "--prometheus", METRICS)
    terminal.wait_for("eth0 in")
    talkers = [Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, port), (far.ipv4, 5000))
               for port in range(4000, 4004)]

    def rows():
        for talker in talkers:
            talker.send(1)
        return sum(f" > {far.ipv4}:5000" in line and "%" in line
                   for line in terminal.screen().splitlines())

    wait_until(lambda: rows() >= 2, "two rows")
    closed = metrics(far.host)["tusk_windows_total"]
    while metrics(far.host)["tusk_windows_total"] < closed + 3:
        assert rows() <= 2


def test_it_follows_the_store_of_a_running_agent(link, tmp_path):
    near, far = link
    store = tmp_path / "tusk.db"
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000))
    Agent(near.host, "-i", near.name, "--interval", "300ms", "--store", store)
    terminal = open_top(near.host, tmp_path, "--store", store, locale="C")
    terminal.wait_for("eth0 out")
    wait_until(lambda: talker.send(50) or "talker[" in terminal.screen(), "the talker")
    assert terminal.screen().isascii()
    terminal.press("C-c")
    assert_restored(terminal)
    printed = near.host.run(TUSK, "top", "--store", store, "--format=json", "--duration=1ms").stdout
    assert {record["type"] for record in parse(printed)} == {"window"}


@pytest.mark.parametrize("name, shown", [
    ("=1+1,\"<b>&x", "=1+1,\"<b>&x"),
    ("\x1b[2J\r\n\x9b\u202e", r"\x1b[2J\x0d\x0a\xc2\x9b\xe2\x80\xae")])
def test_a_process_name_stays_text_in_every_output(tusk, link, tmp_path, name, shown):
    near, far = link
    store = tmp_path / "tusk.db"
    talker = Talker(near.host, name, SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000))
    flags = ["-i", near.name, "--interval", "300ms", *EVERY_FLOW]
    agents = {
        "json": Agent(near.host, *flags, "--store", store),
        "csv": Agent(near.host, *flags, output_format="csv"),
        "table": Agent(near.host, *flags, output_format="table"),
        "alert": Agent(near.host, *flags, "--quiet", "--alert", "bits > 1 per flow",
                       output_format="table")}
    terminal = open_top(near.host, tmp_path, *flags)
    wait_until(lambda: talker.send(5) or f"{shown}[{talker.pid}]" in terminal.screen(), "the name")
    outputs = {}
    for kind, agent in agents.items():
        agent.wait_for(lambda: talker.send(5) or str(talker.pid) in "".join(agent.lines), kind)
        agent.stop()
        outputs[kind] = ["".join(agent.lines)]
    for kind in "json", "csv", "table", "html":
        report = tusk("report", "--store", store, "--format", kind)
        outputs.setdefault(kind, []).append(report.stdout)

    for text in sum(outputs.values(), []):
        assert not set(text) & set("\x1b\r\x9b\u202e")
    for text in outputs["table"] + outputs["alert"]:
        assert shown in text
    for text in outputs["json"]:
        assert shown in [flow.get("owner", {}).get("process") for flow in elephants(parse(text))]
    for text in outputs["csv"]:
        cells = {cell for row in csv.reader(text.splitlines()) for cell in row}
        assert "'" * name.startswith("=") + shown in cells
    [page] = outputs["html"]
    assert "<b>&x" not in page and shown in html.unescape(page)
