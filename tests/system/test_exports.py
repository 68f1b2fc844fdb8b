"""Prometheus, IPFIX and sFlow, judged by the programs that operators run."""

import contextlib
import csv
import json
import os
import random
import re
import signal
import socket
import struct
import subprocess
import threading
import urllib.parse
from collections import Counter

import pytest

from lab.agent import Agent
from lab.collectors import IPFIX, METRICS, SFLOW, get, metrics
from lab.containers import start_sink
from lab.machine import PATIENCE, ROOT, TUSK, wait_until
from lab.overlays import inner_pair, plain
from lab.pcap import frame, write_pcap
from lab.records import Count, Flow, parse, total
from lab.traffic import bound_socket, send_tcp, send_udp

START = 1_767_261_600
PROMETHEUS = 9090
TO_IPFIX, TO_SFLOW = f"127.0.0.1:{IPFIX}", f"127.0.0.1:{SFLOW}"
FAST = ("--interval", "100ms")
ETHERNET_OVERHEAD = 18  # sFlow counts the header and the frame check sequence
LOST_RECORDS = 'tusk_output_losses_total{output="ipfix",unit="records"}'


def make_capture(path, flows):
    """Heavy-tailed flows of both IP versions, mixed over ten seconds, and the truth about them."""
    chance = random.Random(1)
    truth, frames = {}, []
    for number in range(flows):
        src, dst = ("192.0.2.1", "192.0.2.2") if number % 3 else ("2001:db8::1", "2001:db8::2")
        flow = Flow(src, dst, chance.choice((6, 17)), 1024 + number, 9)
        packets, size = min(int(chance.paretovariate(1.2)), 500), chance.randrange(60, 300)
        truth[flow] = Count(packets, packets * size)
        frames += [frame(flow, size)] * packets
    chance.shuffle(frames)
    write_pcap(path, ((START + 10 * i / len(frames), data) for i, data in enumerate(frames)))
    return path, truth


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return make_capture(tmp_path_factory.mktemp("exports") / "small.pcap", 200)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return make_capture(tmp_path_factory.mktemp("exports") / "large.pcap", 10_000)


@pytest.fixture
def host(network):
    return network.host("collector")


def read(host, capture, *flags):
    result = host.run(TUSK, "read", capture[0], "--format", "json", "--seed", 1, *flags)
    assert result.stderr == ""
    return parse(result.stdout)


def add_up(records):
    sums = {}
    for flow, packets, size in records:
        before = sums.get(flow, Count())
        sums[flow] = Count(before.packets + int(packets), before.bytes + int(size))
    return sums


def wait_until_read(host, port):
    """Waits until the UDP server on `port` has taken every datagram from its socket."""
    wait_until(lambda: host.run("ss", "-Hlun", f"sport = {port}").stdout.split()[1] == "0",
               "the collector to catch up")


class Nfcapd:
    def __init__(self, peer, host, directory):
        directory.mkdir()
        self.nfdump, self.host, self.directory = peer("nfdump"), host, directory
        self.process = host.spawn(peer("nfcapd"), "-b", "127.0.0.1", "-p", IPFIX, "-w", directory)
        host.wait_for_port(IPFIX, "udp")

    def stop(self):
        """The records that it stored."""
        wait_until_read(self.host, IPFIX)
        self.process.terminate()
        self.process.wait(PATIENCE)
        output = self.host.run(self.nfdump, "-R", self.directory, "-o", "json").stdout
        return [] if "No matching flows" in output else json.loads(output)

    def flows(self):
        return add_up((Flow(record.get("src4_addr") or record["src6_addr"],
                            record.get("dst4_addr") or record["dst6_addr"], record["proto"],
                            record["src_port"], record["dst_port"]),
                       record["in_packets"], record["in_bytes"]) for record in self.stop())


class Pmacct:
    """nfacctd or sfacctd, which multiplies by the sampling rate that it is told."""

    def __init__(self, program, host, port, directory):
        self.output, log, config = (directory / name for name in ("flows", "log", "config"))
        name = program.name
        config.write_text(f"""
            {name}_ip: 127.0.0.1
            {name}_port: {port}
            {name}_renormalize: true
            {name}_pipe_size: 8000000
            logfile: {log}
            plugins: print
            aggregate: src_host, dst_host, proto, src_port, dst_port
            print_output: csv
            print_num_protos: true
            print_output_file: {self.output}
            print_output_file_append: true
            print_refresh_time: 1
        """)
        self.process = host.spawn(program, "-f", config, start_new_session=True)
        wait_until(lambda: log.exists() and "END" in log.read_text(), f"{name}'s first output")

    def flows(self, packets):
        """What it has printed, as soon as that comes to so many packets."""
        def printed():
            text = self.output.read_text() if self.output.exists() else ""
            rows = csv.DictReader(text.split("\n")[:-1])
            sums = add_up((Flow(row["SRC_IP"], row["DST_IP"], int(row["PROTOCOL"]),
                                int(row["SRC_PORT"]), int(row["DST_PORT"])),
                           row["PACKETS"], row["BYTES"]) for row in rows)
            return sum(count.packets for count in sums.values()) >= packets and sums

        try:
            return wait_until(printed, f"pmacct to print {packets} packets")
        finally:
            os.killpg(self.process.pid, signal.SIGKILL)  # with its plugin's process


@contextlib.contextmanager
def recorded(host, port, kind=socket.SOCK_DGRAM):
    """A list that holds the datagrams sent to `port` meanwhile, or one connection's pieces."""
    pieces = []
    with host.open_socket(kind=kind) as server:
        server.bind(("127.0.0.1", port))
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)

        def record():
            with server.accept()[0] if kind == socket.SOCK_STREAM else server.dup() as source:
                pieces.extend(iter(lambda: source.recv(60_000), b""))

        if kind == socket.SOCK_STREAM:
            server.listen()
        thread = threading.Thread(target=record, daemon=True)
        thread.start()
        yield pieces
        if kind == socket.SOCK_DGRAM:
            server.sendto(b"", server.getsockname())
        thread.join(PATIENCE)


def tshark(datagrams, port, fields, directory):
    """Each field's values over all the datagrams, in which tshark must find no fault."""
    flow = Flow("127.0.0.1", "127.0.0.1", socket.IPPROTO_UDP, 50000, port)
    path = write_pcap(directory / "export.pcap",
                      ((START, frame(flow, 0, payload=data)) for data in datagrams))
    fields = [*fields, "_ws.malformed", "cflow.unexpected_sequence_number",
              "cflow.no_template_found"]
    output = subprocess.run(
        ["tshark", "-n", "-r", path, "-T", "fields", "-E", "aggregator=|",
         *(word for field in fields for word in ("-e", field))],
        capture_output=True, text=True, check=True, timeout=PATIENCE).stdout
    columns = zip(*(line.split("\t") for line in output.splitlines()))
    values = [[value for cell in column if cell for value in cell.split("|")] for column in columns]
    assert values[-3:] == [[], [], []]
    return values[:-3]


def wait_for_metric(host, series, least):
    return wait_until(lambda: (now := metrics(host))[series] >= least and now, series)


def test_nfcapd_gets_every_flow_of_a_large_window(peer, host, large, tmp_path):
    collector = Nfcapd(peer, host, tmp_path / "flows")
    # nfcapd keeps the kernel's small receive buffer, and may wait long for a busy machine's CPU.
    assert read(host, large, "--ipfix", TO_IPFIX, "--export-pace", 500)[0]["exact"]
    assert collector.flows() == large[1]


def test_nfdump_shows_capture_time_and_deltas(peer, host, small, tmp_path):
    collector = Nfcapd(peer, host, tmp_path / "flows")
    windows = read(host, small, "--ipfix", TO_IPFIX, "--interval", "2s")
    by_window = Counter()
    for record in collector.stop():
        assert record["input_snmp"] == 1
        by_window[record["first"], record["last"]] += record["in_bytes"]
    assert by_window == {(window["start"][:-1], window["end"][:-1]): window["totals"]["bytes"]
                         for window in windows}


def test_nfdump_takes_icmp_for_no_echo_reply_and_a_host_for_no_route(peer, host, tmp_path):
    flows = [Flow("192.0.2.1", "192.0.2.2", 1, 0x0800, 0), Flow("192.0.2.1", "192.0.2.2", 17, 7, 9),
             Flow("2001:db8::1", "2001:db8::2", 58, 0x8000, 0)]
    capture = write_pcap(tmp_path / "ping.pcap", ((START, frame(flow)) for flow in flows))
    collector = Nfcapd(peer, host, tmp_path / "flows")
    read(host, [capture], "--ipfix", TO_IPFIX)
    read(host, [capture], "--ipfix", TO_IPFIX, "--key", "src/24,48")
    fields = ("proto", "icmp_type", "dst_port", "src_mask", "dst_mask")
    assert {tuple(map(record.get, fields)) for record in collector.stop()} == {
        (1, 255, None, 0, 0), (58, 255, None, 0, 0), (17, None, 9, 0, 0),
        (0, None, 0, 24, 0), (0, None, 0, 48, 0)}


def test_nfacctd_gets_every_flow(peer, host, small, tmp_path):
    collector = Pmacct(peer("nfacctd"), host, IPFIX, tmp_path)
    windows = read(host, small, "--ipfix", TO_IPFIX, "--interval", "2s")
    assert collector.flows(total(windows)) == small[1]


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_tshark_decodes_ipfix(host, small, scheme, tmp_path):
    with recorded(host, IPFIX, socket.SOCK_STREAM if scheme == "tcp" else socket.SOCK_DGRAM) as got:
        windows = read(host, small, "--ipfix", f"{scheme}://{TO_IPFIX}", "--interval", "5s")
    messages, stream = [], b"".join(got)
    while stream:
        size = int.from_bytes(stream[2:4], "big")
        messages.append(stream[:size])
        stream = stream[size:]
    assert scheme == "tcp" or (messages == got and max(map(len, got)) <= 1232)
    packets, octets, intervals = tshark(
        messages, IPFIX, ["cflow.packets", "cflow.octets", "cflow.sampling_interval"], tmp_path)
    assert sum(map(int, packets)) == total(windows)
    assert sum(map(int, octets)) == total(windows, "bytes")
    assert set(intervals) == {"1"} and len(intervals) > len(packets)


@pytest.mark.parametrize("method", ["adaptive", "hold --rate 1/50", "random --rate 1/50", "filter"])
def test_ipfix_adds_up_to_the_traffic_while_sampling(host, large, method):
    layouts = {256: struct.Struct("!16xQQ29x"), 257: struct.Struct("!16xQQ53x")}
    with recorded(host, IPFIX) as got:
        windows = read(host, large, "--interval", "5s", "--ipfix", TO_IPFIX, "--memory", "256KiB",
                       "--method", *method.split())
    assert not any(window["exact"] for window in windows)
    octets, packets = Counter(), Counter()
    for data in got:
        if layout := layouts.get(template := int.from_bytes(data[16:18], "big")):
            for size, count in layout.iter_unpack(data[20:]):
                octets[template] += size
                packets[template] += count
    assert (packets.total(), octets.total()) == tuple(map(sum, zip(*large[1].values())))
    if method != "filter":  # which takes no samples
        ipv6 = sum(count.packets for flow, count in large[1].items() if ":" in flow.src)
        assert packets[257] == pytest.approx(ipv6, rel=0.2)


def test_ipfix_resumes_when_nfcapd_restarts(peer, link, tmp_path):
    near, far = link
    collector = Nfcapd(peer, far.host, tmp_path / "before")
    agent = Agent(far.host, "-i", far.name, *FAST, "--ipfix", TO_IPFIX, "--prometheus", METRICS,
                  "--ipfix-template-interval", "1h")
    agent.next_window()
    collector.stop()
    send_udp(near, 10, sport=1)
    wait_for_metric(far.host, LOST_RECORDS, 1)

    collector = Nfcapd(peer, far.host, tmp_path / "after")
    agent.wait_for_log("ipfix: export resumed")
    truth = send_udp(near, 30, sport=2) | send_udp(far, 20, sport=3, version=6)
    agent.finish()
    assert {flow: count for flow, count in collector.flows().items() if flow.sport != 1} == truth
    assert agent.log.count("Connection refused") == 1


def test_collectors_that_hang_or_are_down_hold_up_no_window(link):
    near, far = link
    with far.host.open_socket() as silent:
        silent.bind(("127.0.0.1", IPFIX))
        silent.listen(0)
        # Were a window to wait for a collector, none would come within the test's patience.
        agent = Agent(far.host, "-i", far.name, *FAST, "--export-timeout", "1h",
                      "--ipfix", f"tcp://{TO_IPFIX}", "--clickhouse", f"http://{TO_IPFIX}",
                      "--sflow", TO_SFLOW, "--sflow-rate", 1, "--prometheus", METRICS)
        for round_number in range(1, 4):
            send_udp(near, 10)
            agent.wait_for_packets(10 * round_number)
        wait_for_metric(far.host, 'tusk_output_losses_total{output="sflow",unit="samples"}', 30)
    assert total(agent.finish()) == 30
    assert "rows dropped in all" in agent.log
    assert len(agent.log.splitlines()) < 12


def test_nothing_is_sent_unless_asked(link):
    near, far = link
    agent = Agent(far.host, "-i", far.name, *FAST)
    send_udp(near, 10)
    agent.wait_for_packets(10)
    assert far.host.run("ss", "-Hatu").stdout == ""
    agent.finish()
    links = json.loads(far.host.run("ip", "-json", "-stats", "link").stdout)
    assert [each["stats64"]["tx"]["packets"] for each in links] == [0, 0]


def test_sfacctd_gets_every_packet_at_a_rate_of_one(peer, host, small, tmp_path):
    collector = Pmacct(peer("sfacctd"), host, SFLOW, tmp_path)
    windows = read(host, small, "--sflow", TO_SFLOW, "--sflow-rate", 1)
    assert collector.flows(total(windows)) == {
        flow: (packets, size + packets * ETHERNET_OVERHEAD)
        for flow, (packets, size) in small[1].items()}


def test_sfacctd_scales_samples_up_to_the_truth(peer, host, large, tmp_path):
    collector = Pmacct(peer("sfacctd"), host, SFLOW, tmp_path)
    seen = total(read(host, large, "--sflow", TO_SFLOW, "--sflow-rate", 50))
    scaled = sum(count.packets for count in collector.flows(0.98 * seen).values())
    assert scaled == pytest.approx(seen, rel=0.02)


def test_sflow_samples_scale_up_to_the_truth(host, large, tmp_path):
    with recorded(host, SFLOW) as got:
        seen = total(read(host, large, "--sflow", TO_SFLOW, "--sflow-rate", "1/50",
                          "--sflow-agent", "2001:db8::7"))
    assert max(map(len, got)) <= 1232
    rates, pools, agents = tshark(got, SFLOW, [
        "sflow.flow_sample.sampling_rate", "sflow.flow_sample.sample_pool", "sflow_245.agent.v6"],
        tmp_path)
    assert set(rates) == {"50"} and set(agents) == {"2001:db8::7"}
    assert 50 * len(rates) == pytest.approx(seen, abs=4 * (50 * seen) ** 0.5)
    assert seen - 500 < int(pools[-1]) <= seen


def test_sflow_reports_a_live_interface(link, tmp_path):
    near, far = link
    with recorded(far.host, SFLOW) as got:
        agent = Agent(far.host, "-i", far.name, *FAST, "--sflow", TO_SFLOW, "--sflow-rate", 1)
        send_udp(near, 30, payload=100)
        send_udp(far, 20, payload=100)
        agent.finish()
    inputs, pools, drops, octets_in, octets_out = tshark(got, SFLOW, [
        "sflow.flow_sample.input_interface", "sflow.flow_sample.sample_pool",
        "sflow.flow_sample.dropped_packets", "sflow_245.ifinoct", "sflow_245.ifoutoct"], tmp_path)
    assert Counter(inputs) == {str(far.index): 30, "0": 20}
    assert (pools[-1], drops[-1]) == ("50", "0")
    assert (int(octets_in[-1]), int(octets_out[-1])) == (30 * 142, 20 * 142)


def flow_samples(datagrams):
    """Each flow sample's records, by their formats."""
    def opaques(data):
        while data:
            kind, size = struct.unpack_from("!II", data)
            yield kind, data[8:8 + size]
            data = data[8 + size:]

    return [dict(opaques(sample[32:])) for datagram in datagrams
            for kind, sample in opaques(datagram[28:]) if kind == 1]


def sampled_header(records):
    """The frame's length, and its first bytes."""
    _, length, stripped, size = struct.unpack_from("!4I", records[1])
    return length - stripped, records[1][16:16 + size]


@pytest.mark.parametrize("path", [
    "big-ipv6", *(pytest.param(path, marks=pytest.mark.no_vm) for path in ("ipv4", "ipv6", "vxlan"))
])
def test_sflow_headers_of_offloaded_tcp_add_up_to_the_bytes_on_the_wire(link, hook, path):
    """Akvorado takes a sample's bytes from its IP header."""
    near, far = link
    version = 6 if "6" in path else 4
    sender = near
    near.set_offloads(True)
    if path == "big-ipv6":
        near.host.ip(f"link set {near.name} gso_max_size 185000")
    if path == "vxlan":
        for end in link:
            plain("type vxlan id 42 dstport 4789 remote {remote} dev eth0")(end)
        sender = inner_pair(link)[0]
    with recorded(near.host, SFLOW) as sent, recorded(far.host, SFLOW) as received:
        agents = [Agent(end.host, "-i", end.name, "--hook", hook, "--direction", direction,
                        "--sflow", TO_SFLOW, "--sflow-rate", 1)
                  for end, direction in ((near, "egress"), (far, "ingress"))]
        send_tcp(sender, 1_000_000, version=version)
        counted = [agent.finish() for agent in agents]
    for windows, datagrams in zip(counted, (sent, received)):
        lengths = []
        for length, header in map(sampled_header, flow_samples(datagrams)):
            if header[14] >> 4 == 6:
                assert header[20] == socket.IPPROTO_TCP
                lengths.append(40 + int.from_bytes(header[18:20], "big"))
            else:
                assert sum(struct.unpack_from("!10H", header, 14)) % 0xffff == 0
                lengths.append(int.from_bytes(header[16:18], "big"))
            assert lengths[-1] == length - 14
            if path == "vxlan" and header[62:64] == b"\x08\x00":
                assert struct.unpack_from("!H26xH", header, 38) == (length - 34, length - 64)
        assert (len(lengths), sum(lengths)) == (total(windows), total(windows, "bytes"))
        assert max(lengths) == 1500


@pytest.mark.parametrize("flags", [(), ("--sflow-headers-only",)])
@pytest.mark.parametrize("link_type", ["ethernet", "raw", "cooked", "cooked-vlan"])
def test_sflow_names_the_flows_of_any_link(peer, host, tmp_path, link_type, flags):
    flows = [Flow("192.0.2.1", "192.0.2.2", 17, 7, 9), Flow("2001:db8::1", "2001:db8::2", 6, 7, 9)]
    number, front, overhead = {
        "ethernet": (1, bytes(12), ETHERNET_OVERHEAD), "raw": (101, None, 0),
        "cooked": (113, bytes(14), 0), "cooked-vlan": (113, bytes(14) + b"\x81\0\0\5", 0),
    }[link_type]
    frames = [frame(flow, 300, payload=b"secret" * 20) for flow in flows]
    capture = write_pcap(tmp_path / "link.pcap", (
        (START, front + data[12:] if front else data[14:]) for data in frames), number)
    export = ([capture], "--sflow", TO_SFLOW, "--sflow-rate", 1, *flags)
    with recorded(host, SFLOW) as got:
        read(host, *export)
    assert [b"se" in sampled_header(records)[1] for records in flow_samples(got)] == [not flags] * 2
    sources, ports, tags = tshark(got, SFLOW, ["ipv6.src", "tcp.dstport", "vlan.id"], tmp_path)
    assert (sources, ports, tags) == ([flows[1].src], ["9"], ["5", "5"] * ("vlan" in link_type))

    if link_type != "ethernet":  # where goflow2 reads only these records
        ipv4, ipv6 = flow_samples(got)
        assert ipv4[3] == struct.pack("!II8s4I", 300, 17, frames[0][26:34], 7, 9, 0, 0)
        assert ipv6[4] == struct.pack("!II32s4I", 300, 6, frames[1][22:54], 7, 9, 0x10, 0)
    collector = Pmacct(peer("sfacctd"), host, SFLOW, tmp_path)
    read(host, *export)
    assert collector.flows(2) == {flow: (1, 300 + overhead) for flow in flows}


def start_prometheus(peer, host, directory, *rules):
    (directory / "config").write_text(json.dumps({
        "global": {"scrape_interval": "1s"}, "rule_files": list(map(str, rules)),
        "scrape_configs": [
            {"job_name": "tusk", "static_configs": [{"targets": [f"127.0.0.1:{METRICS}"]}]}]}))
    host.spawn(peer("prometheus"), f"--config.file={directory}/config", "--log.level=error",
               f"--storage.tsdb.path={directory}/data",
               f"--web.listen-address=127.0.0.1:{PROMETHEUS}")


def test_each_query_of_the_dashboard_has_an_answer(peer, link, tmp_path):
    near, far = link
    start_prometheus(peer, near.host, tmp_path)
    start_sink(far.host, 5000)
    Agent(near.host, "-i", near.name, "--interval", "500ms", "--prometheus", METRICS,
          "--idle-timeout", "200ms")
    dashboard = json.loads((ROOT / "packaging/grafana/tusk.json").read_text())
    queries = [target["expr"].replace("$instance", ".*").replace("$__rate_interval", "1m")
               for panel in dashboard["panels"] for target in panel["targets"]]
    queries += [re.fullmatch(r"label_values\((\w+), instance\)", variable["query"])[1]
                for variable in dashboard["templating"]["list"] if variable["type"] == "query"]
    assert len(queries) > len(dashboard["panels"])
    near.host.wait_for_port(PROMETHEUS)
    wait_until(lambda: "is Ready" in get(near.host, PROMETHEUS, "/-/ready"), "Prometheus")
    ports = iter(range(1024, 30000))

    def has_answer(query, connection):
        connection.sendall(bytes(20_000))
        send_udp(near, 1, sport=next(ports), dport=9)
        answer = json.loads(get(near.host, PROMETHEUS,
                                f"/api/v1/query?query={urllib.parse.quote(query)}"))
        assert answer["status"] == "success", (query, answer)
        return any(series["value"][1] != "NaN" for series in answer["data"]["result"])

    with near.host.open_socket() as connection:
        connection.connect((far.ipv4, 5000))
        for query in queries:
            wait_until(lambda: has_answer(query, connection), query)


def test_prometheus_scrapes_tusk_with_the_example_rules(peer, link, tmp_path):
    near, far = link
    rules = ROOT / "packaging" / "prometheus" / "alerts.yml"
    start_prometheus(peer, far.host, tmp_path, rules)
    Agent(far.host, "-i", far.name, *FAST, "--prometheus", METRICS, "--prometheus-flow-labels",
          "--idle-timeout", "200ms")
    (truth,) = send_udp(near, 50).values()
    wait_for_metric(far.host, "tusk_flow_size_packets_count", 1)

    page = get(far.host, METRICS, "/metrics")
    far.host.run(peer("promtool"), "check", "metrics", input=page)
    far.host.run(peer("promtool"), "check", "rules", "--lint-fatal", rules)
    names = set(re.findall(r"^# TYPE (tusk_\w+)", page, re.MULTILINE))
    assert names >= set(re.findall(r"tusk_\w+", rules.read_text()))
    assert names <= set(re.findall(r"tusk_\w+", (ROOT / "docs" / "exports.md").read_text()))

    query = urllib.parse.quote('tusk_interface_bytes_total{direction="ingress"}')
    far.host.wait_for_port(PROMETHEUS)
    wait_until(lambda: f',"{truth.bytes}"]' in get(far.host, PROMETHEUS,
                                                   f"/api/v1/query?query={query}"), "a scrape")


def test_a_flood_adds_no_series_but_a_few_groups(link):
    near, far = link
    Agent(far.host, "-i", far.name, *FAST, "--direction", "ingress", "--memory", "64KiB",
          "--elephant-packets", 1, "--prometheus", METRICS)
    idle = wait_for_metric(far.host, "tusk_windows_total", 1)
    with bound_socket(near, 1, socket.SOCK_DGRAM) as sender:
        for port in range(1, 10_001):
            sender.sendto(b"", (far.ipv4, port))
    flooded = wait_for_metric(far.host, "tusk_untracked_packets_total", 1)
    added = flooded.keys() - idle.keys()
    assert all(re.match(r"tusk_group_(bytes|packets)_total", series) for series in added)
    assert sum('by="service"' in series for series in added) == 2 * 20
    assert not any('by="peer"' in series for series in flooded) and idle.keys() <= flooded.keys()
    assert far.host.run("ss", "-Hltn").stdout.split()[3] == f"127.0.0.1:{METRICS}"


def test_a_reserved_port_is_served_after_capabilities_are_dropped(link):
    far = link[1]
    Agent(far.host, "-i", far.name, "--prometheus", ":99")
    assert "tusk_build_info" in get(far.host, 99, "/metrics")


def test_a_busy_port_stops_tusk_before_it_attaches(link):
    far = link[1]
    with far.host.open_socket() as squatter:
        squatter.bind(("127.0.0.1", METRICS))
        squatter.listen()
        result = far.host.run(TUSK, "run", "-i", far.name, "--prometheus", METRICS, check=False)
    assert result.returncode == 1
    assert result.stderr == (f"tusk: error: cannot serve Prometheus metrics on 127.0.0.1:{METRICS}:"
                             " Address already in use\n")


@pytest.mark.parametrize("flag, value", [
    ("--prometheus", "70000"), ("--ipfix", "collector"), ("--sflow", "tcp://127.0.0.1:1"),
    ("--sflow-rate", "0"), ("--sflow-agent", "192.0.2.0/24"), ("--export-datagram-size", "100"),
    ("--export-timeout", "0"), ("--clickhouse", "127.0.0.1:8123")])
def test_a_wrong_value_is_one_line_that_names_the_flag(tusk, small, flag, value):
    (line,) = tusk("read", small[0], flag, value, status=2).stderr.splitlines()
    assert f"{flag}: " in line
