"""--store and `tusk report`, and every output of what they keep."""

import csv
import html.parser
import io
import json
import pty
import shutil
import signal
import subprocess

import pytest

from lab.machine import PATIENCE, ROOT, TUSK
from lab.pcap import frame, write_pcap
from lab.records import Flow, holds, parse
from lab.stores import ask

START = 1767582000  # 2026-01-05 03:00 UTC
WEB = Flow("198.51.100.1", "192.0.2.9", 6, 443, 50000)
DNS = Flow("198.51.100.2", "192.0.2.9", 17, 53, 40000)
SLOW = Flow("2001:db8::1", "2001:db8::2", 17, 123, 123)
HOSTILE = '=1+1\\x1b[2J<script>",\\x0a\\xff'  # the fixture's process, as it is shown


@pytest.fixture
def version_1(store):
    return shutil.copy(ROOT / "tests/history/version-1.db", store)


@pytest.fixture
def capture(tmp_path):
    """Four windows of 5 s. SLOW is an elephant in the first alone."""
    packets = [(START + 5 * window + i / 100, frame(flow, size))
               for window in range(4)
               for flow, count, size in [(WEB, 30, 1500), (DNS, 50, 100),
                                         (SLOW, 3 if window else 25, 100)]
               for i in range(count)]
    return write_pcap(tmp_path / "in.pcap", sorted(packets))


def test_a_report_repeats_and_merges_what_was_printed(tusk, capture, store, report):
    printed = parse(tusk("read", capture, "--interval", 5, "--format", "json",
                         "--store", store).stdout)
    assert holds(report("--each"), printed)
    [merged] = report()
    assert (merged["windows"], merged["totals"]["packets"]) == (4, 354)
    web, dns, slow = merged["elephants"]
    assert web["bytes"] == {"est": 180000, "lo": 180000, "hi": 180000}
    assert dns["packets"] == {"est": 200, "lo": 200, "hi": 200}
    assert slow["packets"] == {"est": 34, "lo": 34, "hi": 34} and merged["exact"]


def test_a_report_answers_narrower_questions(tusk, capture, store, report):
    assert tusk("read", capture, "--interval", 5, "--store", store, "--quiet").stdout == ""
    [late] = report("--since", "2026-01-05 04:00:05", "--until", "2026-01-05T03:00:15Z",
                    env={"TZ": "CET-1"})
    assert (late["windows"], late["start"]) == (2, "2026-01-05T03:00:05.000Z")
    assert Flow.of(*report("--top", 1, "--sort", "packets")[0]["elephants"]) == DNS
    network = report("--key", "src/24")[0]["elephants"][0]
    assert network["src"] == "198.51.100.0/24"
    assert network["packets"] == {"est": 320, "lo": 320, "hi": 320}
    [filtered] = report("--filter", "port 53")
    assert Flow.of(*filtered["elephants"]) == DNS
    assert (filtered["matched"]["packets"]["lo"], filtered["totals"]["packets"]) == (200, 354)
    assert report("--until", "2025-01-01")[0]["windows"] == 0


def test_the_store_keeps_more_than_is_printed_until_it_is_too_old(tusk, capture, store, report):
    printed = tusk("read", capture, "--interval", 5, "--top", 1, "--format", "json",
                   "--store", store, "--retain", "7s").stdout
    assert [len(window["elephants"]) for window in parse(printed)] == [1] * 4
    kept = report("--each")
    assert 0 < len(kept) < 4 and all(len(window["elephants"]) == 2 for window in kept)


def test_wrong_questions_get_one_line(tusk, capture, store):
    tusk("read", capture, "--key", "src", "--store", store)
    for flags, cause in [(["--key", "dst"], "stored with --key src"),
                         (["--filter", "port 53"], "this --filter needs"),
                         (["--since", "soon"], "not a time"),
                         (["--since", "1h", "--until", "2h"], "later than")]:
        [line] = tusk("report", "--store", store, *flags, status=2).stderr.splitlines()
        assert cause in line
    assert "198.51.100.2" in tusk("report", "--store", store, "--filter", "src 198.51.100.2").stdout
    missing = store.with_name("missing.db")
    assert "No such file" in tusk("report", "--store", missing, status=1).stderr
    assert not missing.exists()


def test_a_version_1_store_is_read_and_added_to(tusk, capture, version_1, report):
    assert holds(report("--each"), parse((ROOT / "tests/history/version-1.json").read_text()))
    tusk("read", capture, "--store", version_1)
    assert report()[0]["windows"] == 3


def test_a_version_2_store_is_read_whole(store, report):
    shutil.copy(ROOT / "tests/history/version-2.db", store)
    assert ask(store, "SELECT min(is_in_place), max(is_in_place) FROM summaries") == [(0, 1)]
    answers = [*report("--top", 3), *report("--by", "service"), *report("--key", "src", "--top", 3),
               *report("--filter", "port 80", "--top", 3)]
    assert holds(answers, parse((ROOT / "tests/history/version-2.json").read_text()))


def test_a_migration_survives_kill_9_at_any_moment(tusk, tmp_path, version_1, report):
    ask(version_1, """WITH RECURSIVE later(n) AS (SELECT 1 UNION SELECT n + 1 FROM later LIMIT 3000)
        INSERT INTO windows SELECT NULL, start_ns + n * 30000000000, end_ns + n * 30000000000, host,
        exact, packets, bytes, detail FROM later, windows WHERE id = 1""")
    rows = "SELECT * FROM windows WHERE id <= 3002"
    before, [whole] = ask(version_1, rows), report()
    capture = write_pcap(tmp_path / "later.pcap", [(START + 10**6, frame(WEB))])
    original, stages = version_1.read_bytes(), set()
    # Each run is killed at one of its writes, from the first on.
    for write in *range(1, 14), 40, 200, 900:
        for leftover in tmp_path.glob("tusk.db-*"):
            leftover.unlink()
        version_1.write_bytes(original)
        killed = subprocess.run(
            ["strace", "-o", "/dev/null", "-e", "trace=pwrite64", "-e",
             f"inject=pwrite64:signal=KILL:when={write}", TUSK, "read", capture, "--quiet",
             "--store", version_1], timeout=PATIENCE)
        assert killed.returncode == -signal.SIGKILL
        assert report("--until", f"@{START + 10**6 - 1}") == [whole]
        stages.add(ask(version_1, "PRAGMA user_version")[0][0])
        assert ask(version_1, rows) == before
    assert stages == {1, 2}
    tusk("read", capture, "--store", version_1)
    assert ask(version_1, "PRAGMA integrity_check") == [("ok",)] and ask(version_1, rows) == before
    assert ask(version_1, "SELECT sum(row_count) FROM summaries WHERE level = 1") >= [(3002,)]


def test_a_damaged_window_is_left_out(tusk, version_1):
    ask(version_1, "UPDATE windows SET detail = substr(detail, 1, 200) WHERE id = 1")
    result = tusk("report", "--store", version_1, "--format", "json", status=3)
    assert "1 damaged window" in result.stderr
    assert json.loads(result.stdout)["totals"]["packets"] == 1100


@pytest.mark.parametrize("kind", ["text", "sqlite", "newer"])
def test_other_files_are_refused_untouched(tusk, capture, version_1, kind):
    if kind == "newer":
        ask(version_1, "PRAGMA user_version = 3")
    elif kind == "sqlite":
        ask(version_1, "PRAGMA application_id = 0")
    else:
        version_1.write_text("notes\n")

    def files():
        return {path: (path.read_bytes(), path.stat().st_mode, path.stat().st_mtime_ns)
                for path in version_1.parent.iterdir()}

    before = files()
    for command in ["report"], ["read", capture]:
        [line] = tusk(*command, "--store", version_1, status=1).stderr.splitlines()
        assert ("newer" if kind == "newer" else "not a tusk store") in line
    assert files() == before


def test_a_hostile_process_name_stays_text(tusk, version_1):
    def output(name):
        text = tusk("report", "--store", version_1, "--format", name).stdout
        assert "\x1b" not in text
        return text

    assert HOSTILE in output("table")
    assert json.loads(output("json"))["elephants"][0]["owner"]["process"] == HOSTILE
    header, *rows = csv.reader(io.StringIO(output("csv")))
    assert {len(row) for row in rows} == {len(header)}
    assert rows[0][header.index("process")] == "'" + HOSTILE

    page, tags, texts = html.parser.HTMLParser(), [], []
    page.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    page.handle_data = texts.append
    page.feed(output("html"))
    assert HOSTILE in "".join(texts)
    assert "svg" in tags and not {"script", "src", "href"} & set(tags)


@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_needs_a_terminal_and_yields_to_no_color(tusk, version_1, no_color):
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stdout:
        tusk("report", "--store", version_1, "--since", "2026-01-05T03:00:05Z", stdout=stdout,
             env={"TERM": "xterm", "NO_COLOR": no_color})
        assert (b"\x1b[" in shown.read(4096)) == (not no_color)
