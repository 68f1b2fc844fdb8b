"""`tusk read` as a user meets it: kinds of files, bad files, time, and narrower questions."""

import contextlib
import fcntl
import gzip
import os
import pty
import re
import resource
import select
import signal
import struct
import subprocess
import termios
from datetime import datetime

import pytest

from lab.machine import PATIENCE, TUSK, wait_until
from lab.pcap import frame, write_pcap
from lab.records import Count, Flow, elephants, parse, sum_elephants, total

START = 1_700_000_000
YEAR = 365 * 86400
EVERY_FLOW = ["--format", "json", "--elephant-packets", "1", "--top", "0"]
WEB = Flow("192.0.2.1", "198.51.100.7", 6, 443, 50000)
DNS = Flow("2001:db8::1", "2001:db8::53", 17, 40000, 53)
TRUTH = {WEB: Count(300, 300 * 1500), DNS: Count(100, 100 * 120)}


@pytest.fixture
def read(tusk):
    return lambda *arguments, **options: parse(
        tusk("read", *arguments, *EVERY_FLOW, **options).stdout)


@pytest.fixture
def capture(tmp_path):
    return write_pcap(tmp_path / "trace.pcap",
                      [(START + i / 100, frame(WEB, 1500) if i % 4 else frame(DNS, 120))
                       for i in range(400)])


def timed(directory, offsets):
    return write_pcap(directory / "timed.pcap", [(START + at, frame(WEB)) for at in offsets])


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)


def packets_of(windows):
    return [window["totals"]["packets"] for window in windows if window["totals"]["packets"]]


@pytest.mark.parametrize("recipe", [
    "cp $IN $OUT",
    "editcap -F nsecpcap $IN $OUT",
    "editcap -F modpcap $IN $OUT",
    "editcap -F pcapng -a 1:remark -s 64 $IN $OUT",
    "editcap -L -C 14 -T rawip $IN $OUT",
    "gzip <$IN >$OUT",
    "editcap -F pcapng $IN - | zstd >$OUT",
    "editcap -F pcap -r $IN - 1-99 | gzip >$OUT; editcap -F pcap $IN - 1-99 | gzip >>$OUT",
    "editcap -r $IN - 1-99 >$OUT; editcap -L -C 14 -T rawip $IN - 1-99 >>$OUT",
    "editcap -r $IN a 1-99; editcap -F nsecpcap -L -C 14 -T rawip $IN b 1-99; mergecap -w $OUT a b",
])
def test_what_other_tools_write_is_read_from_a_file_and_a_pipe(read, capture, tmp_path, recipe):
    run("sh", "-ec", recipe, cwd=tmp_path, env={**os.environ, "IN": str(capture), "OUT": "made"})
    made = tmp_path / "made"
    [window] = read(made)
    assert sum_elephants([window]) == TRUTH
    assert (window["start"], window["end"]) == ("2023-11-14T22:13:20.000Z",
                                                "2023-11-14T22:13:23.990Z")
    assert sum_elephants(read("-", input=made.read_bytes(), text=False)) == TRUTH


def test_rotated_files_in_any_order_are_one_stream(read, capture, tmp_path):
    run("editcap", "-c", 30, capture, tmp_path / "part.pcapng")
    parts = sorted(tmp_path.glob("part*"), reverse=True)
    flags = ["--interval", "1s", "--seed", 1]
    assert len(parts) == 14
    assert read(*parts, *flags) == read(capture, *flags)


def test_a_capture_without_packets_gives_one_empty_window(read, tmp_path):
    [window] = read(write_pcap(tmp_path / "none.pcap", []))
    assert window["totals"]["packets"] == 0


@pytest.mark.parametrize("make, cause", [
    (lambda path: None, "No such file"),
    (lambda path: path.mkdir(), "is a directory"),
    (lambda path: path.write_text("src,dst\n"), "not a pcap or pcapng"),
    (lambda path: write_pcap(path, [(START, bytes(60))], link_type=127), "link type 127"),
])
def test_a_bad_file_is_one_line_before_any_result(tusk, capture, tmp_path, make, cause):
    path = tmp_path / "bad\x1b[2J"
    make(path)
    result = tusk("read", capture, path, "--interval", "1s", status=1)
    [line] = result.stderr.splitlines()
    assert cause in line and "bad\\x1b[2J" in line
    assert result.stdout == ""


@pytest.mark.parametrize("make, cause, status", [
    (lambda whole: b"", "is empty", 0),
    (lambda whole: gzip.compress(b""), "is empty", 0),
    (lambda whole: whole[:24], "holds no packets", 0),
    (lambda whole: whole[:2], "within its file header", 3),
    (lambda whole: whole[:10], "within its file header", 3),
    (lambda whole: gzip.compress(whole)[:8], "cut short", 3),
])
def test_a_rotated_set_is_read_though_its_newest_file_is_just_begun(tusk, capture, tmp_path, make,
                                                                    cause, status):
    newest = tmp_path / "newest.pcap"
    newest.write_bytes(make(capture.read_bytes()))
    result = tusk("read", newest, capture, *EVERY_FLOW, status=status)
    assert sum_elephants(parse(result.stdout)) == TRUTH
    [line] = result.stderr.splitlines()
    assert "warning" in line and "newest.pcap" in line and cause in line


def test_nothing_but_empty_files_is_an_error(tusk, tmp_path):
    empty = tmp_path / "empty.pcap"
    empty.touch()
    for paths in [empty], [empty, empty]:
        [line] = tusk("read", *paths, status=1).stderr.splitlines()
        assert "is empty" in line


def test_more_files_overlap_than_can_be_open(read, tmp_path):
    paths = [write_pcap(tmp_path / f"{i}.pcap", [(START + second + i / 1000, frame(WEB, 1500))
                                                 for second in range(60)]) for i in range(150)]
    for path in paths[::2]:
        path.write_bytes(gzip.compress(path.read_bytes(), 0))
    windows = read(*paths, "--interval", "1s",
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)))
    assert [window["totals"]["packets"] for window in windows] == [150] * 60


def convert(tusk, directory, name):
    """Does with FILE as the error advises."""
    [line] = tusk("read", directory / "FILE", status=1).stderr.splitlines()
    assert name in line.partition(", but ")[2]
    return run(*re.search(r"try (.*) \| tusk read -", line)[1].split(), cwd=directory).stdout


@pytest.mark.parametrize("recipe, name", [
    ("editcap -F snoop $IN $OUT", "snoop"),
    ("editcap -F netmon2 $IN $OUT", "NetMon"),
    ("editcap -F ngsniffer $IN $OUT", "Sniffer"),
    ("editcap -F ngwsniffer_2_0 $IN $OUT", "NetXRay"),
    ("editcap -F nettl $IN $OUT", "nettl"),
    ("editcap -F 5views $IN $OUT", "5View"),
    ("editcap -F k12text $IN $OUT", "K12"),
    ("editcap -F snoop $IN - | gzip >$OUT", "snoop"),
    ("tshark -r $IN -x >$OUT", "text"),
    ("xz <$IN >$OUT", "xz"),
])
def test_another_format_is_named_with_a_conversion_that_works(tusk, read, capture, tmp_path, recipe,
                                                              name):
    run("sh", "-ec", recipe, cwd=tmp_path, env={**os.environ, "IN": str(capture), "OUT": "FILE"})
    assert sum_elephants(read("-", input=convert(tusk, tmp_path, name), text=False)) == TRUTH


def test_erf_is_named_though_it_has_no_magic_number(tusk, read, tmp_path):
    header = struct.pack("<II", 0, START) + struct.pack("!BBHHH2x", 2, 4, 18 + 118, 0, 118)
    (tmp_path / "FILE").write_bytes((header + frame(WEB) + bytes(4)) * 9)
    converted = convert(tusk, tmp_path, "ERF")
    assert sum_elephants(read("-", input=converted, text=False)) == {WEB: Count(9, 900)}


def typed(ether_type):
    return frame(WEB)[:12] + struct.pack("!H", ether_type) + bytes(46)


def gtpu(message_type):
    return frame(Flow("10.9.0.1", "10.9.0.2", 17, 2152, 2152),
                 payload=struct.pack("!BBHI", 0x30, message_type, 100, 9) + frame(WEB)[14:])


@pytest.mark.parametrize("others, flags, remark", [
    ([typed(0x88b5)] * 6 + [typed(0x88e5)] * 4, [],
     "50% of the packets are not IP: the commonest EtherType is 0x88b5"),
    ([typed(0x8100)[:14] + b"\0\7" + typed(0x88e5)[12:]] * 5, [], "0x88e5 (MACsec"),
    ([typed(0x0806)] * 30, [], "0x0806 (ARP)"),
    ([typed(0x0806)] * 5 + [typed(0x88b5)], [], None),
    ([frame(WEB)[:30]] * 10, [], "50% of the packets are malformed"),
    ([frame(WEB)[:60]] * 10, [], "--trust-ip-length"),
    ([gtpu(255)] * 10, [], "50% of the packets are in tunnels (gtpu): --inner"),
    ([gtpu(255)] * 10, ["--inner"], None),
    ([gtpu(1)] * 10, ["--inner"], "keep their outer flow"),
    ([], ["--inner"], "no packets in a tunnel"),
])
def test_what_much_of_a_capture_hides_is_told(tusk, tmp_path, others, flags, remark):
    path = write_pcap(tmp_path / "odd.pcap", [(START, data) for data in [frame(WEB)] * 10 + others])
    lines = tusk("read", path, *flags).stderr.splitlines()
    assert [remark in line for line in lines] == ([True] if remark else [])


def test_a_large_capture_is_judged_by_all_of_it(tusk, tmp_path):
    pair = [(START, frame(WEB)), (START, typed(0x88b5))]
    path = write_pcap(tmp_path / "late.pcap", pair[:1] * 20_000 + pair * 40_000)
    assert 35 <= int(re.search(r"about (\d+)% .* 0x88b5", tusk("read", path).stderr)[1]) <= 45


@pytest.mark.parametrize("original", [0, 1, 54, 1513, 1514])
def test_a_length_that_cannot_be_true_counts_only_on_request(read, tmp_path, original):
    path = write_pcap(tmp_path / "sliced.pcap", [])
    path.write_bytes(path.read_bytes() + struct.pack("<4I", START, 0, 54, original)
                     + frame(WEB, 1500)[:54])
    windows = read(path)
    assert (total(windows), total(windows, "malformed")) == ((1, 0) if original == 1514 else (0, 1))
    assert sum_elephants(read(path, "--trust-ip-length")) == {WEB: Count(1, 1500)}


@pytest.mark.parametrize("command, field", [(["plan", "hold", "--from"], "capture_packets"),
                                            (["paths", "--check-hash"], "packets")])
def test_other_commands_count_sliced_packets_on_request(tusk, tmp_path, command, field):
    frames = 200 * [frame(WEB, 1500)] + 100 * [frame(WEB, 1500)[:128]]
    path = write_pcap(tmp_path / "sliced.pcap", enumerate(frames, START))

    def packets(*flags):
        record, = parse(tusk(*command, path, "--format", "json", *flags).stdout)
        return record[field]

    assert (packets(), packets("--trust-ip-length")) == (200, 300)
    assert f"goes with {command[-1]}" in tusk(*command[:-1], "--trust-ip-length", status=2).stderr


@pytest.mark.parametrize("proto, packets", [(6, 1), (17, 0), (1, 0)])
def test_only_big_tcp_can_be_longer_than_a_length_field(read, tmp_path, proto, packets):
    data = bytearray(frame(WEB._replace(proto=proto), 40))
    data[16:18] = bytes(2)
    path = write_pcap(tmp_path / "long.pcap", [])
    path.write_bytes(path.read_bytes() + struct.pack("<4I", START, 0, 54, 200_000) + data)
    windows = read(path)
    assert (total(windows), total(windows, "malformed")) == (packets, 1 - packets)


def test_gtpu_and_tzsp_reach_every_output(tusk, tmp_path):
    tzsp = frame(Flow("10.9.0.1", "10.9.0.2", 17, 1, 37008),
                 payload=b"\1\0\0\1\1" + frame(WEB))
    path = write_pcap(tmp_path / "tunnels.pcap", [(START, gtpu(255)), (START + 1, tzsp)] * 30)
    store = tmp_path / "tusk.db"
    table = tusk("read", path, "--inner", "--store", store).stdout
    assert "gtpu 9" in table and re.search(r"tzsp$", table, re.MULTILINE)
    rows = tusk("read", path, "--inner", "--format", "csv").stdout
    assert ",gtpu,9" in rows and ",tzsp,0" in rows
    report = tusk("report", "--store", store, "--since", "2023-01-01", "--format", "json")
    stored = parse(report.stdout)
    assert {(row["tunnel"], row["tunnel_id"]) for row in elephants(stored)} == {
        ("gtpu", 9), ("tzsp", 0)}


@pytest.mark.parametrize("arguments, cause", [
    ([], "name a capture"),
    (["-", "-"], "only once"),
    (["-", "--filter", "tcp port"], "tcp port>><<"),
    (["-", "--filter", "vlan 5"], "'vlan' is not supported"),
    (["-", "--key", "src/33"], "--key"),
])
def test_wrong_usage_is_one_line(tusk, arguments, cause):
    [line] = tusk("read", *arguments, status=2, input="").stderr.splitlines()
    assert cause in line


def test_a_cut_capture_gives_what_is_there_and_the_next_file_is_read(tusk, capture, tmp_path):
    cut = tmp_path / "cut.pcap"
    cut.write_bytes(capture.read_bytes()[:-10])
    result = tusk("read", cut, capture, *EVERY_FLOW, status=3)
    assert total(parse(result.stdout)) == 799
    [line] = result.stderr.splitlines()
    assert f"offset {capture.stat().st_size - 16 - 1514}" in line and "warning" in line


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: run("zstd", input=data).stdout])
def test_a_cut_compressed_capture_gives_what_is_there(tusk, capture, pack):
    packed = pack(capture.read_bytes())
    capture.write_bytes(packed[:len(packed) * 3 // 4])
    result = tusk("read", capture, *EVERY_FLOW, status=3)
    assert 100 < total(parse(result.stdout)) < 400
    assert "offset" in result.stderr


@pytest.mark.parametrize("packets, status", [(0, 1), (3, 3)])
def test_a_huge_record_is_refused_under_a_memory_cap(tusk, tmp_path, packets, status):
    if re.search(rb"__[at]san_init", TUSK.read_bytes()):
        pytest.skip("a sanitizer needs all the address space")
    path = timed(tmp_path, range(packets))
    path.write_bytes(path.read_bytes() + struct.pack("<4I", START, 0, 0xfffffff0, 0xfffffff0))
    result = tusk("read", path, *EVERY_FLOW, status=status,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (256 << 20,) * 2))
    assert "the limit is 16 MiB" in result.stderr
    assert total(parse(result.stdout)) == packets


def test_windows_follow_capture_time(read, capture):
    windows = read(capture, "--interval", "1s")
    assert [window["totals"]["packets"] for window in windows] == [100] * 4
    assert [window["start"][17:] for window in windows] == [f"2{s}.000Z" for s in range(4)]


def test_a_leap_of_years_prints_few_empty_windows_and_ends_the_flows(read, tmp_path):
    windows = read(timed(tmp_path, [0, 0, 30 * YEAR, 30 * YEAR + 0.015]), "--interval", "10ms")
    assert len(windows) < 25
    assert packets_of(windows) == [2, 1, 1]
    assert sum(window["flows"]["est"] for window in windows) == 2
    assert windows[-1]["start"].startswith("2053-")


@pytest.mark.parametrize("offsets, packets", [
    ([0, 1, 50 * YEAR, 2, 3, 4], [1, 2, 1, 1, 1]),
    ([0, 1, -START, 2, 3, 4], [1, 2, 1, 1, 1]),
    ([0, 1, 2, -3600, -3599, -3598], [1, 1, 2, 1, 1]),
    ([0, 2, 1, 3], [1, 2, 1]),
    ([-START, 0, 1, 2, 50 * YEAR], [2, 1, 2]),
])
def test_odd_timestamps_freeze_no_windows(read, tmp_path, offsets, packets):
    windows = read(timed(tmp_path, offsets), "--interval", "1s")
    assert packets_of(windows) == packets
    times = [datetime.fromisoformat(w[edge]).timestamp() for w in windows
             for edge in ("start", "end")]
    assert times == sorted(times) and START <= times[0] and times[-1] <= START + 5


@contextlib.contextmanager
def reading_a_pipe(capture, **options):
    """Gives a tusk that has taken the whole capture from a pipe, which stays open."""
    with subprocess.Popen([TUSK, "read", "-", *EVERY_FLOW], stdin=subprocess.PIPE,
                          **{"stdout": subprocess.PIPE, **options}) as process:
        try:
            process.stdin.write(capture.read_bytes())
            process.stdin.flush()
            wait_until(lambda: fcntl.ioctl(process.stdin, termios.FIONREAD, bytes(4)) == bytes(4),
                       "an empty pipe")
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_the_results_so_far(capture, stop):
    with reading_a_pipe(capture) as process:
        process.send_signal(stop)
        assert process.wait(PATIENCE) == 3
        assert sum_elephants(parse(process.stdout.read())) == TRUTH


def test_a_blocked_standard_output_does_not_outlast_sigterm(capture):
    reading, writing = os.pipe()
    os.write(writing, b" " * fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096))
    with open(reading), open(writing, "w") as blocked, reading_a_pipe(
            capture, stdout=blocked, stderr=subprocess.PIPE) as process:
        process.terminate()
        assert process.wait(PATIENCE) == 1 and b"stdout is stalled" in process.stderr.read()


def test_progress_is_shown_on_a_terminal_and_then_erased(capture):
    screen, terminal = pty.openpty()
    with reading_a_pipe(capture, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        assert select.select([screen], [], [], PATIENCE)[0]
        process.communicate(timeout=PATIENCE)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as rest:
        while piece := rest.read(4096):
            shown += piece
    assert b"kB read" in shown and shown.endswith(b"\r\x1b[K")


@pytest.mark.parametrize("expression, kept", [
    ("tcp src port https and dst net 198.51.100.0/24", [WEB]),
    ("not ip", [DNS]),
    ("host 192.0.2.1 or 2001:db8::53", [WEB, DNS]),
    ("icmp", []),
])
def test_a_filter_keeps_flows_and_counts_the_rest(read, capture, expression, kept):
    windows = read(capture, "--filter", expression)
    assert sum_elephants(windows) == {flow: TRUTH[flow] for flow in kept}
    assert total(windows, "filtered") == 400 - sum(TRUTH[flow].packets for flow in kept)


def test_a_prefix_under_a_flood_of_small_flows_is_one_elephant(tusk, tmp_path):
    flood = [Flow(f"10.{i >> 8}.{i & 255}.1", f"203.0.113.{i % 251}", 17, 1024 + i, 123)
             for i in range(5000)]
    path = write_pcap(tmp_path / "flood.pcap", [(START, frame(flow)) for flow in flood + [DNS]])

    def listed(*flags):
        return elephants(parse(tusk("read", path, "--format", "json", *flags).stdout))

    assert listed() == []
    [victim] = listed("--key", "dst/24", "--memory", "64KiB")
    assert victim["dst"] == "203.0.113.0/24"
    assert victim["packets"] == {"est": 5000, "lo": 5000, "hi": 5000}
    [service] = listed("--key", "dport", "--filter", "src net 10.0/16")
    assert (service["dport"], service["packets"]["est"]) == (123, 256)


def test_inner_splits_a_tunnel_into_its_flows_and_keeps_the_outer_bytes(read, tmp_path):
    tunnel = Flow("10.9.0.1", "10.9.0.2", 17, 55555, 4789)
    packets = [frame(tunnel, payload=struct.pack("!II", 0x08 << 24, vni << 8) + frame(flow, 200))
               for flow, vni in ((WEB, 7), (WEB, 7), (WEB, 0xffffff), (DNS, 7))]
    path = write_pcap(tmp_path / "vxlan.pcap", [(START, packet) for packet in packets])
    assert sum_elephants(read(path)) == {tunnel: Count(4, 1000)}
    assert {(Flow.of(row), row["tunnel"], row["tunnel_id"], row["bytes"]["est"])
            for row in elephants(read(path, "--inner"))} == {
        (WEB, "vxlan", 7, 500), (WEB, "vxlan", 0xffffff, 250), (DNS, "vxlan", 7, 250)}
    assert sum_elephants(read(path, "--inner", "--filter", "port 53")) == {DNS: Count(1, 250)}
