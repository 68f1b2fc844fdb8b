"""--config, --help, the man page and shell completion."""

import os
import re
import subprocess
from socket import IPPROTO_UDP

import pytest

from lab.pcap import frame, write_pcap
from lab.records import Flow, parse

SETTINGS = '''# Größe
host = "büro"
elephant-packets = 1
top = 1
interface = ["only", "for-run"]

[read]
top = 2
format = "json"
alert = ["a: packets > 1", "b: packets > 2"]

[report]
top = 3
since = 2026-01-05T03:00:00Z
'''


@pytest.fixture
def read(tusk, tmp_path):
    flows = (Flow("192.0.2.1", "192.0.2.2", IPPROTO_UDP, port, 9) for port in range(1, 6))
    capture = write_pcap(tmp_path / "five.pcap", [(0, frame(flow)) for flow in flows])

    def run(config, *flags, status=0):
        saved = config if isinstance(config, bytes) else config.encode()
        (tmp_path / "tusk.toml").write_bytes(saved)
        return tusk("read", capture, "--config", "tusk.toml", *flags, status=status, cwd=tmp_path)

    return run


def outcome(result):
    records = parse(result.stdout)
    [window] = [record for record in records if record["type"] == "window"]
    rules = {record["rule"] for record in records if record["type"] == "alert"}
    return window["host"], len(window["elephants"]), rules


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_config_works_however_it_was_saved(read, encoding, line_end):
    saved = SETTINGS.replace("\n", line_end).encode(encoding)
    assert outcome(read(saved)) == ("büro", 2, {"a", "b"})


def test_the_command_line_wins(read):
    assert outcome(read(SETTINGS, "--top", 4, "--alert", "c: packets > 3")) == ("büro", 4, {"c"})
    assert not read("quiet = true").stdout
    assert read("quiet = false").stdout
    assert read("quiet = true", "--quiet=false").stdout


@pytest.mark.parametrize("config, cause", [
    ("\nintervall = 5", "tusk.toml:2: unknown key 'intervall'; did you mean 'interval'?"),
    ("idle_timeout = 5", "did you mean 'idle-timeout'?"),
    ("[run]\nhok = 'tc'", "tusk.toml:2: unknown key 'hok' in [run]; did you mean 'hook'?"),
    ("[raed]", "unknown table [raed]; tables are named after commands, as in [read]"),
    ("memory = 'lots'", "tusk.toml:1: memory: 'lots' is not a size"),
    ("interval = 5s", 'needs straight quotes, as in interval = "5s"'),
    ("top = 1\ntop = 2", "tusk.toml:2: not valid TOML"),
    ("top = [1, 2]", "top takes one value"),
    ("inner = 'yes'", "inner takes true or false"),
    (SETTINGS.encode("latin-1"), "tusk.toml:1: this is not UTF-8 text"),
    pytest.param("a." * 100000 + "a = 1", "tusk.toml:1: keys and lists nest 16", id="deep"),
    pytest.param("a = [\n" + ("{" + "a." * 1900 + "a = [\n") * 240, ":2: keys and", id="deeper"),
    pytest.param('x = ["""\\""""", \'\\\', # "\n{' + '"a".' * 9999 + "a = 1}]", "16 deep",
                 id="deep-behind-quotes"),
    pytest.param("a = " + "[\n" * 999, "16 deep", id="deep-lists"),
    ("host = '" + "[a." * 20 + "' # " + "{." * 20 + "\ntpo = 1", "unknown key 'tpo'"),
    ("retain = '6M'", "minutes or months"),
    pytest.param("\n" * 2000000, "larger than 1 MiB", id="large"),
])
def test_a_mistake_is_one_line_with_its_place(read, config, cause):
    [line] = read(config, status=2).stderr.splitlines()
    assert cause in line


def test_a_missing_config_is_named(tusk, tmp_path):
    result = tusk("read", "-", "--config", tmp_path / "none.toml", status=1)
    assert "none.toml: No such file" in result.stderr


def test_the_manual_has_every_flag_of_the_help_and_no_roff_warning(tusk):
    rendered = subprocess.run(["man", "--warnings", "-l", "-"], input=tusk("manual").stdout,
                              capture_output=True, text=True, check=True,
                              env={**os.environ, "MANWIDTH": "120", "LC_ALL": "C"})
    assert not rendered.stderr
    commands = re.findall(r"^  (\w+)  ", tusk("--help").stdout, re.M)
    assert {"run", "read", "top", "report"} < set(commands)
    for command in *commands, "plan hold":
        flags = re.findall(r"^  (?:-\w, )?(--[\w-]+)", tusk("help", *command.split()).stdout, re.M)
        assert f"tusk {command}" in rendered.stdout
        assert [flag for flag in flags if flag not in rendered.stdout] == []
    assert "--rate" in flags


OFFERS = {
    "bash": 'source "$0"; read -ra COMP_WORDS <<<"$1"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); '
            '_tusk; printf "%s\\n" "${COMPREPLY[@]}"',
    "fish": "source $argv[1]; complete -C $argv[2]",
}


@pytest.mark.parametrize("shell", OFFERS)
def test_completion_offers_commands_flags_choices_and_files(tusk, tmp_path, shell):
    (tmp_path / "script").write_text(tusk("completion", shell).stdout)
    for typed, offer in [("tusk doc", "doctor"), ("tusk plan ho", "hold"),
                         ("tusk run -i x --prom", "--promiscuous"), ("tusk read scr", "script"),
                         ("tusk read --method ad", "adaptive")]:
        result = subprocess.run([shell, "-c", OFFERS[shell], "./script", typed],
                                capture_output=True, text=True, check=True, cwd=tmp_path,
                                env={"PATH": os.environ["PATH"], "HOME": str(tmp_path)})
        assert offer in result.stdout.split() and not result.stderr


@pytest.mark.parametrize("words, advice", [
    ("run --json", "did you mean --format json?"),
    ("report --html", "did you mean --format html?"),
    ("report --process", "did you mean --by process?"),
    ("run -n", "addresses are shown as numbers unless --resolve is given"),
    ("report --port 80", "select traffic with --filter, as in --filter 'tcp port 80'"),
    ("run --iface lo", "did you mean --interface?"),
    ("run --memroy=1M", "did you mean --memory?"),
    ("run --Top 3", "did you mean --top?"),
    ("run --dur 3", "did you mean --duration?"),
    ("run --since 1h", "--since belongs to tusk report"),
    ("run --frobnicate", "see tusk run --help"),
    ("run -x", "see tusk run --help"),
    ("run lo", "did you mean -i lo?"),
    ("lo", "did you mean tusk top lo?"),
    ("reprot", "did you mean report?")])
def test_a_suggestion_is_what_was_meant_or_none(tusk, words, advice):
    assert tusk(*words.split(), status=2).stderr.rstrip().endswith("; " + advice)
