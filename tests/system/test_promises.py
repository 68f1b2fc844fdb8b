"""Scripts that were written against the last release, and what it stored, work with this tusk."""

import csv
import io
import re
import subprocess

import pytest

from lab.collectors import METRICS, get
from lab.machine import PATIENCE, TUSK, wait_until
from lab.pcap import frame, write_pcap
from lab.records import Flow, holds, parse
from lab.service import RELEASED
from lab.traffic import send_udp

pytestmark = pytest.mark.skipif(not RELEASED.exists(),
                                reason="the last release is not built; make test builds it")

START = 1767582000
FLOWS = [Flow("198.51.100.1", "192.0.2.9", 6, 443, 50000),
         Flow("2001:db8::1", "2001:db8::2", 17, 53, 40000)]
READINGS = [[], ["--key", "src/24"], ["--key", "dport"], ["--size-counts", 5],
            ["--lifetimes", "u-ride"], ["--alert", "packets > 1 per src"],
            *(["--method", method, "--rate", "1/2"] for method in ("hold", "random", "periodic")),
            ["--method", "filter"]]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    tree = tmp_path_factory.mktemp("released")
    subprocess.run(["dpkg-deb", "--extract", RELEASED, tree], check=True)
    return tree


@pytest.fixture(scope="module")
def programs(released):
    return released / "usr/bin/tusk", TUSK


def run(program, *words, check=True):
    return subprocess.run([program, *map(str, words)], capture_output=True, text=True,
                          timeout=PATIENCE, check=check)


@pytest.fixture(scope="module")
def both(programs):
    return lambda *words: [run(program, *words).stdout for program in programs]


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    large = [(START + n / 50, frame(FLOWS[n % 2], 1000 + n % 2, payload=n.to_bytes(4, "big")))
             for n in range(2000)]
    small = [(START + n / 10 + packet / 100, frame(FLOWS[0]._replace(dport=1000 + n)))
             for n in range(300) for packet in range(1 + n % 4)]
    return write_pcap(tmp_path_factory.mktemp("capture") / "in.pcap", sorted(large + small))


def fields(value, path=""):
    """The path and JSON type of every value."""
    if isinstance(value, dict):
        within = f"{path}<{value['type']}>" if "type" in value else path
        return {found for name, part in value.items() for found in fields(part, f"{within}.{name}")}
    if isinstance(value, list):
        return {found for part in value for found in fields(part, path + "[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def assert_keeps_fields(old, new):
    assert fields(parse(old)) and fields(parse(old)) - fields(parse(new)) == set()


def assert_keeps_columns(old, new):
    old_header, new_header = (next(csv.reader(io.StringIO(text))) for text in (old, new))
    assert new_header[:len(old_header)] == old_header


def test_every_command_flag_and_choice_is_still_there(both):
    def offers(help_text):
        flags = re.findall(r"^  (?:(-\w), )?(--[\w-]+)(?: (\S+))?", help_text, re.M)
        return {(flag, detail) for letter, flag, value in flags
                for detail in (bool(value), *letter.split(), *value.split("|") * ("|" in value))}

    def names(*words):
        return re.findall(r"^  (\w+)  ", both(*words, "--help")[0], re.M)

    commands = [[name] for name in names()] + [["plan", topic] for topic in names("plan")]
    assert len(commands) == 14
    for command in commands:
        old, new = both("help", *command)
        assert offers(old) - offers(new) == set(), command


@pytest.mark.parametrize("flags", READINGS, ids=str)
def test_windows_keep_their_fields_and_columns(both, capture, flags):
    words = "read", capture, "--interval", 20, "--seed", 1, *flags, "--format"
    assert_keeps_fields(*both(*words, "json"))
    assert_keeps_columns(*both(*words, "csv"))


def test_exact_windows_keep_their_values(both, capture):
    old, new = (parse(text) for text in both("read", capture, "--interval", 20, "--format", "json"))
    for name in "start", "end", "exact", "totals", "flows", "elephants":
        assert holds([window[name] for window in new], [window[name] for window in old]), name


@pytest.mark.parametrize("topic", ["filter", "hold", "ranking", "sampling", "labels"])
def test_the_examples_of_plan_keep_their_fields(both, capture, topic):
    examples = re.findall(r"^  tusk (plan .*?)(?:  |$)", both("help", "plan", topic)[0], re.M)
    assert examples
    for example in examples:
        words = [capture if word.endswith(".pcap") else word for word in example.split()]
        assert_keeps_fields(*both(*words, "--format", "json"))


def test_exit_statuses_keep_their_meaning(programs, capture, tmp_path):
    cut = tmp_path / "cut.pcap"
    cut.write_bytes(capture.read_bytes()[:5000])
    for status, words in enumerate([[capture], [tmp_path / "none"], [capture, "--top=x"], [cut]]):
        assert [run(program, "read", *words, check=False).returncode
                for program in programs] == [status] * 2


def test_its_store_opens_whole_before_and_after_it_is_added_to(programs, both, capture, store):
    old_tusk, new_tusk = programs
    for flags in READINGS:
        run(old_tusk, "read", capture, "--interval", 20, "--store", store, *flags)
    each = "report", "--store", store, "--each", "--until", f"@{START + 100}", "--format"
    assert_keeps_columns(*both(*each, "csv"))
    assert_keeps_fields(*both("report", "--store", store, "--key", "src/24", "--format", "json"))
    old, new = both(*each, "json")
    assert len(parse(old)) >= 2 * len(READINGS) and holds(parse(new), parse(old))
    later = write_pcap(store.with_name("later.pcap"), [(START + 10**6, frame(FLOWS[0]))])
    run(new_tusk, "read", later, "--store", store)
    assert run(new_tusk, *each, "json").stdout == new


def test_its_observation_files_give_the_same_paths(programs, both, capture, tmp_path):
    files = [tmp_path / f"{host}.obs" for host in "ab"]
    for file in files:
        run(programs[0], "read", capture, "--host", file.stem, "--trajectory-rate", "1/4",
            "--trajectory-flows", "--trajectory-out", file)
    words = "paths", *files, "--prefix", "198.51.100.0/24", "--victim", "192.0.2.9", "--format"
    old, new = both(*words, "json")
    assert parse(old)[1:] and holds(parse(new), parse(old))
    assert_keeps_columns(*both(*words, "csv"))


def test_its_configuration_gives_the_same_fields_and_metrics(released, programs, link, tmp_path):
    near, far = link
    config = tmp_path / "tusk.toml"
    shipped = (released / "etc/tusk/tusk.toml").read_text()
    config.write_text(re.sub(r"^#(?=[a-z\]]|    )", "", shipped, flags=re.M))
    assert f'\nprometheus = "{METRICS}"' in config.read_text()

    def observe(program):
        agent = far.host.spawn(program, "run", "--config", config, "--interval", "200ms",
                               "--prometheus-flow-labels", "--elephant-packets", 1, "--format",
                               "json", stdout=subprocess.PIPE, text=True)
        agent.stdout.readline()

        def with_a_flow():
            send_udp(near, 5)
            line, page = agent.stdout.readline(), get(far.host, METRICS, "/metrics")
            return parse(line)[0]["elephants"] and "tusk_top_flow_info{" in page and (line, page)

        line, page = wait_until(with_a_flow, "a flow in a window and in the metrics")
        agent.terminate()
        agent.communicate(timeout=PATIENCE)
        series = {(name, label) for name, labels in re.findall(r"^(tusk_\w+)(\{.*\})?", page, re.M)
                  for label in ["", *re.findall(r'(\w+)="', labels)]}
        return line, series | set(re.findall(r"^# TYPE (tusk_\w+) (\w+)", page, re.M))

    (old_window, old_series), (new_window, new_series) = map(observe, programs)
    assert_keeps_fields(old_window, new_window)
    assert len(old_series) > 50 and old_series - new_series == set()
