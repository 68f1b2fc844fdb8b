"""`tusk paths` on captures and on observation files, good and bad."""

import csv
import gzip
import io
import random
import resource
import struct
import subprocess
from pathlib import Path

import pytest

from lab.pcap import frame, write_pcap
from lab.records import Flow, parse

VERSION_1 = Path(__file__).with_name("data") / "version-1.obs"
START = 1_800_000_000


def packet(number, src="10.1.0.1", dst="203.0.113.9", ttl=64):
    data = bytearray(frame(Flow(src, dst, 17, 1000 + number % 9, 53),
                           payload=struct.pack("!I", number)))
    data[22] = ttl
    return bytes(data)


def observe(tusk, directory, host, packets, *flags, status=0, **options):
    out = directory / f"{host}.obs"
    result = tusk("read", write_pcap(directory / "in.pcap", packets), "--host", host,
                  "--trajectory-rate", "1/4", "--trajectory-out", out, *flags, status=status,
                  **options)
    return out if status == 0 else result


def report(tusk, *arguments, **options):
    records = parse(tusk("paths", *arguments, "--format", "json", **options).stdout)
    return {kind: [record for record in records if record["type"] == kind]
            for kind in ("summary", "path", "link", "matrix", "entry", "loop", "site")}


def covers(estimate, truth):
    return estimate["lo"] <= truth <= estimate["hi"]


def test_captures_at_two_points_give_loss_delay_and_shares(tusk, tmp_path):
    def traffic(ttl, delay):
        return [(START + n / 1000 + delay, packet(n, f"10.{1 + (n % 4 > 0)}.0.1", ttl=ttl))
                for n in range(8000)]

    lossy = [each for n, each in enumerate(traffic(63, 0.003)) if n % 19]
    files = (observe(tusk, tmp_path, "a", traffic(64, 0), "--trajectory-flows"),
             observe(tusk, tmp_path, "b", lossy, "--method", "random", "--rate", "1/100"))
    found = report(tusk, *files, "--prefix", "10.1.0.0/16", "--victim", "203.0.113.0/24")
    assert [(path["hops"], path["outcome"]) for path in found["path"]][:2] == [
        (["a/capture", "b/capture"], "complete"), (["a/capture"], "lost")]
    assert covers(found["path"][0]["packets"], len(lossy))
    link, = found["link"]
    assert covers(link["loss"], 1 / 19) and covers(link["prefix_share"], 0.25)
    assert link["delay_us"] == pytest.approx(3000, abs=1)
    assert [entry["from"] for entry in found["entry"]] == ["a/capture"]
    assert "10.1.0.1" not in files[1].read_text()
    assert "--trajectory-flows" in tusk("paths", files[1], "--prefix", "10.0.0.0/8",
                                        status=1).stderr


def test_agents_with_different_keys_share_nothing_and_are_told_so(tusk, tmp_path):
    packets = [(START + n, packet(n)) for n in range(100)]
    (tmp_path / "key").write_text("0f" * 16)
    result = tusk("paths", observe(tusk, tmp_path, "a", packets), observe(
        tusk, tmp_path, "b", packets, "--trajectory-key-file", tmp_path / "key"))
    assert "same key" in result.stderr and "Links" not in result.stdout


def test_version_1_opens(tusk):
    found = report(tusk, VERSION_1, "--victim", "203.0.113.9")
    assert [(path["hops"], path["outcome"], path["packets"]["est"]) for path in found["path"]] == [
        (["a/eth0", "b/eth1"], "complete", 300), (["a/eth0"], "lost", 100)]
    assert [(link["loss"]["est"], link["delay_us"]) for link in found["link"]] == [(0.25, 250)]
    assert found["entry"][0]["samples"] == 4
    assert [(site["lost"], site["skipped"]) for site in found["site"]] == [(0, 0), (2, 3)]


def test_gzip_standard_input_and_joined_files_read_alike(tusk, tmp_path):
    text = VERSION_1.read_text()
    expected = report(tusk, VERSION_1)
    (tmp_path / "old.gz").write_bytes(gzip.compress(text.encode()))
    assert report(tusk, tmp_path / "old.gz") == expected
    assert report(tusk, VERSION_1, VERSION_1) == expected
    joined = text.replace("place\tb", "tusk-observations\t1\nplace\tb")
    assert report(tusk, "-", input=joined.replace("\n", "\r\n")) == expected


def test_a_cut_file_gives_a_warning_and_no_loss(tusk):
    text = VERSION_1.read_text()
    result = tusk("paths", "-", "--format", "json", input=text[:text.rindex("seen") + 20], status=3)
    assert "cut short in line 11" in result.stderr
    assert [record["loss"] for record in parse(result.stdout) if record["type"] == "link"] == [
        {"est": 0, "lo": 0, "hi": 1}]


@pytest.mark.parametrize("text, cause", [
    ("", "not an observation file"),
    ("x" * 200_000, "not an observation file"),
    ("tusk-observations\t2\n", "version 2"),
    ("tusk-observations\t1\nseen\t1\t1\t1\t1\t1\t1\n", "line 2: no place line"),
    ("tusk-observations\t1\nplace\ta\tb\t\t0\n", "line 2: '0' is not a sampling rate"),
    ("tusk-observations\t1\nplace\ta\tb\t\t1\nseen\t1\t1\t256\t1\t1\t1\n", "line 3: '256'"),
], ids=range(6))
def test_a_bad_file_gets_one_line(tusk, text, cause):
    result = tusk("paths", "-", input=text, status=1)
    assert cause in result.stderr and result.stderr.count("\n") == 1 and not result.stdout


@pytest.mark.parametrize("arguments, status, cause", [
    ((), 2, "observation files"),
    (("missing.obs",), 1, "No such file"),
    ((".",), 1, "Is a directory"),
    ((VERSION_1, "--probe"), 2, "one of"),
    ((VERSION_1, "--dst", "10.0.0.1"), 2, "--victim"),
    ((VERSION_1, "--prefix", "ten"), 2, "'ten'"),
    (("--probe", "--dst", "224.0.0.1"), 2, "unicast"),
    (("--probe", "--src", "::1", "--dst", "10.0.0.1"), 2, "both"),
    (("--probe", "--trajectory-key-file", VERSION_1), 1, "32 hexadecimal digits"),
])
def test_wrong_usage_is_named(tusk, arguments, status, cause):
    assert cause in tusk("paths", *arguments, status=status).stderr


def test_the_output_file_is_replaced_only_if_it_holds_observations(tusk, tmp_path):
    packets = [(START + n, packet(n)) for n in range(2000)]
    first = observe(tusk, tmp_path, "a", packets).read_text()
    assert observe(tusk, tmp_path, "a", packets).read_text() == first
    tusk("read", "missing.pcap", "--trajectory-rate", 1, "--trajectory-out", tmp_path / "a.obs",
         status=1)
    assert (tmp_path / "a.obs").read_text() == first
    (tmp_path / "b.obs").write_text("a diary")
    assert "not an observation file" in observe(tusk, tmp_path, "b", packets, status=1).stderr
    assert (tmp_path / "b.obs").read_text() == "a diary"
    full = observe(tusk, tmp_path, "c", packets, status=1,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    assert "File too large" in full.stderr
    tusk("paths", tmp_path / "c.obs")


@pytest.mark.parametrize("flags", [("--trajectory-rate", 1), ("--trajectory-out", "x.obs")])
def test_half_the_flags_are_refused(tusk, tmp_path, flags):
    capture = write_pcap(tmp_path / "in.pcap", [(START, packet(1))])
    assert "needs" in tusk("read", capture, *flags, status=2, cwd=tmp_path).stderr


def test_a_hostile_name_stays_text_in_every_format(tusk):
    name = '=1+1"\x1b[31m\\N&lt;'
    text = VERSION_1.read_text().replace("place\ta", "place\t" + name)
    table, rows, graph = (tusk("paths", "-", "--format", kind, input=text).stdout
                          for kind in ("table", "csv", "dot"))
    shown = name.replace("\x1b", "\\x1b")
    assert shown in table and "\x1b" not in table + rows + graph
    assert report(tusk, "-", input=text)["link"][0]["from"] == shown + "/eth0"
    cells = list(csv.reader(io.StringIO(rows)))
    assert {len(row) for row in cells} == {23} and cells[1][1] == f"'{shown}/eth0"
    drawn = subprocess.run(["dot", "-Tsvg"], input=graph, text=True, capture_output=True,
                           check=True).stdout
    assert ">=1+1&quot;\\x1b[31m\\N&amp;lt;</text>" in drawn and "loss 25.0%" in drawn


def check_hash(tusk, tmp_path, packets, *flags):
    capture = write_pcap(tmp_path / "in.pcap", ((START, data) for data in packets))
    verdict, = parse(tusk("paths", "--check-hash", capture, "--trajectory-rate", "1/10",
                          "--format", "json", *flags).stdout)
    return verdict


def test_the_hash_passes_on_varied_packets_and_fails_on_repeated_ones(tusk, tmp_path):
    draw = random.Random(1)
    sources = [f"{draw.randrange(1, 40)}.{draw.randrange(4)}.0.1" for _ in range(100)]
    packets = [packet(n, draw.choice(sources), draw.choice(sources[:9])) for n in range(20000)]
    fair = check_hash(tusk, tmp_path, packets)
    assert [test["result"] for test in fair["tests"]] == 6 * ["pass"]
    assert fair["packets"] == 20000 and fair["samples"] == pytest.approx(2000, rel=0.1)
    repeated = check_hash(tusk, tmp_path, [data for data in packets[:400] for _ in range(50)])
    assert [test["result"] for test in repeated["tests"]] == 6 * ["fail"]
    assert repeated["identical_share"] == 0.98
    assert check_hash(tusk, tmp_path, packets[:20])["result"] == "untested"


@pytest.mark.parametrize("dst", ["203.0.113.9", "2001:db8::9"])
def test_a_probe_is_a_sound_packet_that_is_sampled_under_its_key(tusk, tmp_path, dst):
    (tmp_path / "key").write_text("0f" * 16)
    sampling = ("--trajectory-rate", "1/1000", "--trajectory-key-file", tmp_path / "key")
    probe, = parse(tusk("paths", "--probe", "--dst", dst, "--format", "json", *sampling).stdout)
    capture = write_pcap(tmp_path / "in.pcap", [(START, bytes.fromhex(probe["packet"]))], 101)
    tusk("read", capture, "--trajectory-out", tmp_path / "a.obs", *sampling)
    assert probe["label"] in (tmp_path / "a.obs").read_text()
    checks = subprocess.run(
        ["tshark", "-nr", capture, "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
         "-T", "fields", "-e", "ip.checksum.status", "-e", "udp.checksum.status"],
        text=True, capture_output=True, check=True).stdout.split()
    assert checks == ["1"] * (1 if ":" in dst else 2)
