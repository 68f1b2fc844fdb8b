"""The ClickHouse export, against Debian's server and a go-between that makes trouble."""

import base64
import contextlib
import http.server
import os
import random
import ssl
import subprocess
import threading
import time
import urllib.parse
from collections import Counter, namedtuple
from socket import SOCK_DGRAM

import pytest

from lab.agent import Agent
from lab.clickhouse import SQL, ClickHouse
from lab.machine import PATIENCE, PEERS, ROOT, TUSK, wait_until
from lab.network import Network
from lab.pcap import frame, write_pcap
from lab.processes import Talker
from lab.records import Flow, parse, total
from lab.traffic import send_udp

TABLES = ("windows", "elephants", "bins", "observations", "gaps", "groups")
GO_BETWEEN = "127.0.0.1:8443"
EVERY_TABLE = ("--interval", "2s", "--elephant-packets", 2, "--trajectory-rate", "1/10",
               "--seed", 1)


@pytest.fixture(scope="module")
def shared_server(peer, tmp_path_factory):
    with Network() as network:
        yield ClickHouse(peer("clickhouse-server"), network.host("db"),
                         tmp_path_factory.mktemp("clickhouse"))


@pytest.fixture(scope="module")
def chdb():
    library = PEERS / "chdb" / "libchdb.so"
    if not library.exists():
        pytest.skip(f"no {library}: run scripts/unpack-chdb.sh")
    return library


@pytest.fixture(scope="module")
def current_server(chdb, tmp_path_factory):
    with Network() as network:
        yield ClickHouse(chdb, network.host("db"), tmp_path_factory.mktemp("chdb"))


@pytest.fixture
def server(request):
    """Merges are stopped, so that a double would stay in sight."""
    is_current = getattr(request, "param", None) == "current"
    chosen = request.getfixturevalue("current_server" if is_current else "shared_server")
    for table in TABLES:
        chosen.query(f"TRUNCATE TABLE tusk.{table}")
    chosen.query("SYSTEM STOP MERGES")
    return chosen


on_both_releases = pytest.mark.parametrize("server", ["debian", "current"], indirect=True)


def make_capture(path, seed, flows):
    """Ten seconds of the last few minutes, and each flow's packets, which have 100 bytes."""
    chance = random.Random(seed)
    sizes = {Flow(f"192.0.2.{seed}", "198.51.100.1", 17, port, 53):
             min(int(chance.paretovariate(1.2)), 1000) for port in range(1, flows + 1)}
    frames = [frame(flow, payload=chance.randbytes(8))
              for flow, packets in sizes.items() for _ in range(packets)]
    chance.shuffle(frames)
    start = time.time() // 10 * 10 - 60
    write_pcap(path, ((start + 10 * i / len(frames), data) for i, data in enumerate(frames)))
    return sizes


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("clickhouse") / "trace.pcap"
    make_capture(path, 1, 500)
    return path


def read(server, capture, *flags, status=0, **environment):
    result = server.host.run(TUSK, "read", capture, "--format", "json", *flags, check=False,
                             env=os.environ | environment)
    assert result.returncode == status, result.stderr
    assert ClickHouse.PASSWORD not in result.stdout + result.stderr
    return result


def row_counts(server, modifier=""):
    return [int(server.query(f"SELECT count() FROM tusk.{table} {modifier}")[0][0])
            for table in TABLES]


def ask(server, name):
    return server.query((SQL / f"{name}.sql").read_text())


class Request(namedtuple("Request", "path headers body client_port")):
    @property
    def table(self):
        """That it inserts into, or None."""
        return self.body.split()[2] if self.body.startswith(b"INSERT") else None

    @property
    def parameters(self):
        return dict(urllib.parse.parse_qsl(self.path.partition("?")[2]))


@contextlib.contextmanager
def go_between(server, answer, certificate=None):
    """Serves HTTP with answer(request) -> (status, body); None hangs up. Yields the requests."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            requests.append(Request(self.path, self.headers, body, self.client_address[1]))
            reply = answer(requests[-1])
            self.close_connection = not reply
            if reply:
                self.send_response_only(reply[0])
                self.send_header("Location", ClickHouse.URL)
                self.send_header("Content-Length", str(len(reply[1])))
                self.end_headers()
                self.wfile.write(reply[1])

    with server.host.entered():
        web = http.server.socketserver.ThreadingTCPServer(("127.0.0.1", 8443), Handler, False)
    web.daemon_threads = True
    web.allow_reuse_address = True
    web.server_bind()
    web.server_activate()
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*certificate)
        web.socket = context.wrap_socket(web.socket, server_side=True)
    threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
    with web:
        try:
            yield requests
        finally:
            web.shutdown()


@on_both_releases
def test_three_agents_answer_the_fleet_queries(server, tmp_path):
    hosts = {"web1": (), "db\\'2": ("--interval", "2s"),
             "web3": ("--interval", "2s", "--memory", "64KiB")}
    truth = {}
    for seed, (name, flags) in enumerate(hosts.items(), 1):
        truth[name] = make_capture(tmp_path / "trace.pcap", seed, 4000)
        read(server, tmp_path / "trace.pcap", "--clickhouse", server.URL, "--host", name,
             "--seed", seed, *flags)

    def unescaped(name):
        return name.encode().decode("unicode_escape")

    rows = {unescaped(row[0]): row for row in ask(server, "hosts")}
    assert {name: int(row[1]) for name, row in rows.items()} == {
        name: sum(sizes.values()) for name, sizes in truth.items()}
    assert [name for name, row in rows.items() if row[4] != "0"] == ["web3"]

    top = ask(server, "top-flows")
    assert len(top) == 20 and {unescaped(row[0]) for row in top} == set(hosts)
    held = 0
    for name, _, _, src, dst, *numbers in top:
        proto, sport, dport, _, size, least, most = map(int, numbers)
        real = 100 * truth[unescaped(name)][Flow(src, dst, proto, sport, dport)]
        assert name != "web1" or least == size == real == most
        held += least <= real <= most
    assert held >= 19

    bins = Counter(1 << packets.bit_length() - 1
                   for sizes in truth.values() for packets in sizes.values())
    merged = {int(row[0]): tuple(map(int, row[2:])) for row in ask(server, "size-distribution")}
    assert merged.keys() >= bins.keys()
    assert sum(not least <= bins[size] <= most for size, (_, least, most) in merged.items()) <= 2
    flows, least, most = merged[1]
    assert least < flows < most < 1.25 * least


@on_both_releases
def test_the_first_releases_tables_are_filled_before_and_after_their_upgrade(server, capture):
    server.query("DROP TABLE tusk.groups")
    server.query("DROP TABLE tusk.elephants")
    server.query((ROOT / "tests/history/clickhouse-1-elephants.sql").read_text())
    try:
        result = read(server, capture, "--clickhouse", server.URL)
        before = server.query("SELECT * FROM tusk.elephants ORDER BY serial")
    finally:
        server.run_script("upgrade")
    assert result.stderr.count("upgrade.sql") == 1 and len(before) > 5
    after = server.query("SELECT * FROM tusk.elephants ORDER BY serial")
    assert [row[:len(before[0])] for row in after] == before

    result = read(server, capture, "--clickhouse", server.URL)
    assert result.stderr == "" and row_counts(server)[1] == 2 * len(before)
    assert server.query("SELECT any(grouped_by), sum(bytes_est) FROM tusk.groups") == [
        ["service", str(total(parse(result.stdout), "bytes"))]]


@on_both_releases
def test_owners_and_groups_arrive_from_a_live_agent(server, network):
    near, far = network.connect(server.host, network.host("far"), names=("to-far", "eth0"))
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 7))
    agent = Agent(near.host, "-i", near.name, "--direction", "egress", "--clickhouse", server.URL)
    talker.send(30)
    size = str(total(agent.finish(), "bytes"))
    assert server.query("SELECT process, pid, user FROM tusk.elephants") == [
        ["talker", str(talker.pid), "root"]]
    assert server.query("SELECT grouped_by, name, bytes_est FROM tusk.groups "
                        "WHERE grouped_by != 'container' ORDER BY serial") == [
        ["peer", far.ipv4, size], ["service", "udp/7", size], ["process", "talker", size]]
    assert [row[-1] for row in ask(server, "top-groups")] == [size]


@on_both_releases
def test_stores_what_the_window_says(server, capture):
    (window,) = parse(read(server, capture, "--clickhouse", server.URL).stdout)
    totals, largest = window["totals"], window["elephants"][0]
    assert server.query(f"SELECT {', '.join(totals)} FROM tusk.windows") == [
        list(map(str, totals.values()))]
    assert server.query("SELECT toString(time, 'UTC') FROM tusk.windows") == [
        [window["end"][:19].replace("T", " ")]]
    assert server.query(f"SELECT {', '.join(Flow._fields)}, packets_est, bytes_hi "
                        "FROM tusk.elephants ORDER BY serial LIMIT 1") == [
        list(map(str, (*Flow.of(largest), largest["packets"]["est"], largest["bytes"]["hi"])))]


@on_both_releases
@pytest.mark.parametrize("may_select, instead", [
    (False, None), (True, None), *((True, (status, b"oops")) for status in (400, 404, 408, 504))])
def test_an_insert_whose_answer_is_lost_counts_once(server, capture, may_select, instead):
    read(server, capture, "--clickhouse", server.URL, "--host", "calm", *EVERY_TABLE)
    once = row_counts(server)
    assert all(once)
    unanswered = {b"windows", b"observations"}

    def lose_first_answers(request):
        if not request.table and not may_select:
            return 403, b"not enough privileges"
        reply = server.post(request.body, request.path)
        if request.table in unanswered:
            unanswered.remove(request.table)
            return instead
        return reply

    with go_between(server, lose_first_answers):
        result = read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}", *EVERY_TABLE)
    assert not unanswered
    # A kept connection that breaks is no news.
    assert "export resumed (0 rows dropped" in result.stderr if instead else result.stderr == ""
    assert row_counts(server, "FINAL") == [2 * count for count in once]
    assert (row_counts(server) == row_counts(server, "FINAL")) == may_select


def test_rows_in_doubt_wait_while_the_server_is_too_busy_to_tell(server, capture):
    troubles = [408, 503]

    def fail_twice(request):
        reply = server.post(request.body, request.path)
        return (troubles.pop(0), b"") if troubles and b" windows " in request.body else reply

    with go_between(server, fail_twice):
        read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}")
    assert not troubles and row_counts(server)[0] == 1


def test_a_retry_does_not_overtake_an_insert_that_still_runs(server, capture):
    """A column's default makes the first insert slow, and a proxy gives up on it."""
    server.query("ALTER TABLE tusk.windows ADD COLUMN slow UInt8 DEFAULT sleepEachRow(2)")
    slow, refusals = [], []

    def give_up_on_the_first(request):
        if request.table == b"windows" and not slow:
            slow.append(threading.Thread(target=server.post, args=(request.body, request.path)))
            slow[0].start()
            wait_until(lambda: server.query(
                "SELECT 1 FROM system.processes WHERE query LIKE 'INSERT%'"), "the insert")
            return 504, b""
        status, body = server.post(request.body, request.path)
        if b"already running" in body:
            refusals.append(body)
            slow[0].join()
        return status, body

    try:
        with go_between(server, give_up_on_the_first):
            read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}")
        slow[0].join()
    finally:
        server.query("ALTER TABLE tusk.windows DROP COLUMN slow")
    assert len(refusals) == 1 and row_counts(server)[0] == 1


@on_both_releases
def test_one_connection_carries_inserts_that_are_asynchronous_if_they_can_be(server, capture):
    with go_between(server, lambda request: server.post(request.body, request.path)) as requests:
        read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}", *EVERY_TABLE)
    assert all(row_counts(server)) and len({request.client_port for request in requests}) == 1
    can = "1" if server.query("SELECT 1 FROM system.settings WHERE name = 'async_insert'") else None
    assert {tuple(map(request.parameters.get, ("async_insert", "wait_for_async_insert")))
            for request in requests if request.table} == {(can, can)}
    assert sum(not request.table for request in requests) == (2 if can else 1)


@pytest.mark.parametrize("locked, sent", [
    (b"", {"async_insert": "1", "wait_for_async_insert": "1"}),
    (b"async_insert\t0\n", {"wait_for_async_insert": "1"}),
    (b"wait_for_async_insert\t1\n", {"async_insert": "1"}),
    (b"wait_for_async_insert\t0\n", {"async_insert": "0"})])
def test_a_locked_setting_is_left_alone_and_every_insert_is_awaited(server, capture, locked, sent):
    def answer(request):
        present = b"async_insert\t0\nwait_for_async_insert\t0\n"
        return 200, b"" if request.table else locked if b"readonly" in request.body else present

    with go_between(server, answer) as requests:
        read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}")
    assert {name: value for name, value in requests[-1].parameters.items()
            if "async" in name} == sent


def test_shards_hold_each_row_once_whichever_server_a_retry_reaches(peer, network, capture,
                                                                    tmp_path_factory):
    host, ports = network.host("db"), (ClickHouse.PORT, ClickHouse.PORT + 1)
    servers = [ClickHouse(peer("clickhouse-server"), host, tmp_path_factory.mktemp("shard"), port,
                          ports) for port in ports]
    first = servers[0]
    (window, *_) = parse(read(first, capture, "--clickhouse", first.URL, *EVERY_TABLE).stdout)
    once = row_counts(first)
    for each in servers:
        each.run_script("sharded")
        each.query("SYSTEM STOP MERGES")

    def send_to_both(request):
        return [each.post(request.body, request.path) for each in servers][-1]

    names = [f"web{number}" for number in range(4)]
    with go_between(first, send_to_both):
        for name in names:
            read(first, capture, "--clickhouse", f"http://{GO_BETWEEN}", "--host", name,
                 *EVERY_TABLE)
    for each in servers:
        assert row_counts(each) == [9 * count for count in once]
        assert row_counts(each, "FINAL") == [5 * count for count in once]
        assert each.query("SELECT 1 FROM tusk_shard.windows WHERE host LIKE 'web%'")
    hosts = ask(first, "hosts")
    assert {row[0] for row in hosts} == {window["host"], *names}
    assert len({tuple(row[1:]) for row in hosts}) == 1
    assert len({tuple(row[1:]) for row in ask(first, "top-flows")}) == 4
    assert ask(first, "size-distribution")


def test_a_current_server_takes_inserts_and_queries_through_sharded_tables(chdb, network, capture,
                                                                           tmp_path):
    """chdb has no network, so its one shard is itself."""
    server = ClickHouse(chdb, network.host("db"), tmp_path, shards=[ClickHouse.PORT])
    read(server, capture, "--clickhouse", server.URL, *EVERY_TABLE)
    queries = ("hosts", "top-flows", "top-groups", "size-distribution")
    once, answers = row_counts(server), [ask(server, name) for name in queries]
    server.run_script("sharded")
    assert [len(ask(server, name)) for name in queries] == list(map(len, answers))
    assert ask(server, "hosts") == answers[0]
    read(server, capture, "--clickhouse", server.URL, *EVERY_TABLE)
    assert row_counts(server, "FINAL") == [2 * count for count in once]


def test_rows_wait_while_the_server_restarts(server, network):
    near, far = network.connect(network.host("near"), server.host)
    agent = Agent(server.host, "-i", far.name, "--interval", "100ms", "--clickhouse", server.URL,
                  "--clickhouse-batch", "200ms", "--export-timeout", PATIENCE)
    wait_until(lambda: row_counts(server)[0], "the first window")
    server.kill()
    send_udp(near, 40)
    agent.wait_for_packets(40)
    agent.wait_for_log("no answer from ClickHouse")
    server.start()
    agent.wait_for_log("export resumed")
    windows = agent.finish()
    assert server.query("SELECT count(), sum(packets) FROM tusk.windows") == [
        [str(len(windows)), str(total(windows))]]


def test_the_password_comes_from_a_file_or_the_environment(server, capture, tmp_path):
    login = ("--clickhouse", server.URL, "--clickhouse-user", server.USER)
    (tmp_path / "password").write_bytes(server.PASSWORD.encode() + b"\r\n")
    read(server, capture, *login, "--clickhouse-password-file", tmp_path / "password")
    read(server, capture, *login, TUSK_CLICKHOUSE_PASSWORD=server.PASSWORD)
    assert "answered 401" in read(server, capture, *login, status=1).stderr
    assert "No such file" in read(server, capture, *login, "--clickhouse-password-file",
                                  tmp_path / "absent", status=1).stderr
    assert row_counts(server)[0] == 2
    refusal = read(server, capture, "--clickhouse", "http://agent:hunter2@127.0.0.1:8123", status=2)
    assert "hunter2" not in refusal.stderr and "--clickhouse-password-file" in refusal.stderr


def test_a_missing_schema_is_named_and_the_results_still_print(server, capture):
    result = read(server, capture, "--clickhouse", server.URL, "--clickhouse-database", "default",
                  status=1)
    assert "schema.sql" in result.stderr and "rows dropped in all" in result.stderr
    assert len(parse(result.stdout)) == 1


def test_https_needs_a_trusted_certificate_for_that_host(server, capture, tmp_path):
    def certificate(name, subject):
        paths = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes",
                        "-subj", "/CN=db", "-addext", f"subjectAltName={subject}",
                        "-out", paths[0], "-keyout", paths[1]], check=True, capture_output=True)
        return paths

    right, misnamed = certificate("right", "IP:127.0.0.1"), certificate("other", "DNS:db.invalid")
    for served, trusted, works in [(right, None, False), (right, misnamed, False),
                                   (misnamed, misnamed, False), (right, right, True)]:
        with go_between(server, lambda _: (200, b""), served) as requests:
            result = read(server, capture, "--clickhouse", f"https://agent@{GO_BETWEEN}",
                          *(("--clickhouse-ca-file", trusted[0]) if trusted else ()),
                          status=0 if works else 1, TUSK_CLICKHOUSE_PASSWORD=server.PASSWORD)
        assert bool(requests) == works == ("certificate" not in result.stderr)
    login = base64.b64decode(requests[0].headers["Authorization"].split()[1]).decode()
    assert login == f"agent:{server.PASSWORD}"


@pytest.mark.parametrize("reply", [(307, b""), (200, b"<html>It works"),
                                   (500, b"wrong: " + ClickHouse.PASSWORD.encode())])
def test_a_redirect_or_another_server_is_no_delivery(server, capture, reply):
    with go_between(server, lambda _: reply):
        result = read(server, capture, "--clickhouse", f"http://{GO_BETWEEN}", status=1,
                      TUSK_CLICKHOUSE_PASSWORD=server.PASSWORD)
    assert f"answered {reply[0]}" in result.stderr
    assert not any(row_counts(server))


def test_proxy_settings_are_ignored(server, capture):
    proxy = f"http://{GO_BETWEEN}"
    with go_between(server, lambda _: (200, b"")) as requests:
        read(server, capture, "--clickhouse", server.URL, http_proxy=proxy, ALL_PROXY=proxy,
             no_proxy="", NO_PROXY="")
    assert not requests and row_counts(server)[0] == 1
