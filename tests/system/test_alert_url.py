"""--alert-url, against a server on loopback that is sound, failing, slow or absent."""

import http.server
import json
import threading

import pytest

from lab.agent import Agent
from lab.collectors import METRICS, metrics
from lab.machine import PATIENCE, REAL_ROOT, wait_until
from lab.traffic import send_udp

PORT = 8099
SECRET = "s3cret"
LOST = 'tusk_output_losses_total{output="alert-url",unit="alerts"}'

pytestmark = pytest.mark.sanitize


@pytest.fixture
def serve(link):
    """serve(statuses) answers with those and then with 200. None is no answer at all."""
    servers, test_has_ended = [], threading.Event()

    def start(*statuses):
        posts, answers = [], iter(statuses)

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                status = next(answers, 200)
                posts.append((self.path, self.headers["Content-Type"], json.loads(body)))
                if status is None:
                    test_has_ended.wait(PATIENCE)
                    return
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        with link[0].host.entered():
            servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", PORT), Handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return posts

    yield start
    test_has_ended.set()
    for server in servers:
        server.shutdown()
        server.server_close()


def alerting(end, *flags, rule="packets > 1 for 0s"):
    return Agent(end.host, "-i", end.name, "--direction", "egress", "--interval", "100ms",
                 "--alert", rule, "--alert-url", f"http://127.0.0.1:{PORT}/{SECRET}", *flags)


def alerts_of(agent):
    return [record for record in agent.records if record["type"] == "alert"]


def raise_one(agent, end):
    send_udp(end, 1)
    agent.wait_for(lambda: len(alerts_of(agent)) == 2, "an alert's start and end")


def test_each_record_is_posted_as_it_is_printed_also_the_last(link, serve):
    posts = serve()
    agent = alerting(link[0], "--interval", "1h", rule="packets > 0.001")
    send_udp(link[0], 100)
    agent.stop()
    assert [record["event"] for record in alerts_of(agent)] == ["start", "end"]
    assert posts == [(f"/{SECRET}", "application/json", record) for record in alerts_of(agent)]
    warnings = [line.split(": ")[2] for line in agent.log.splitlines() if "warning" in line]
    assert warnings == ([] if REAL_ROOT else ["using the slower socket hook in place of BPF"])


@pytest.mark.parametrize("failure", [503, 429, None])
def test_a_post_that_fails_or_times_out_is_tried_again_in_order(link, serve, failure):
    posts = serve(failure)
    agent = alerting(link[0])
    raise_one(agent, link[0])
    wait_until(lambda: len(posts) == 3, "three posts")
    agent.stop()
    assert [record["event"] for *_, record in posts] == ["start", "start", "end"]
    assert "alert-url: " in agent.log and "in all" not in agent.log and SECRET not in agent.log


@pytest.mark.parametrize("refusal", [404, 307])
def test_a_refusal_is_not_repeated_and_a_redirect_not_followed(link, serve, refusal):
    posts = serve(refusal)
    agent = alerting(link[0])
    raise_one(agent, link[0])
    agent.stop()
    assert [(path, record["event"]) for path, _, record in posts] == [
        (f"/{SECRET}", "start"), (f"/{SECRET}", "end")]
    assert f"127.0.0.1 answered {refusal}" in agent.log and "1 alerts dropped in all" in agent.log


def test_a_server_that_comes_late_gets_what_it_missed(link, serve):
    agent = alerting(link[0])
    raise_one(agent, link[0])
    agent.wait_for_log("no answer from 127.0.0.1")
    posts = serve()
    wait_until(lambda: len(posts) == 2, "two posts")
    assert [record for *_, record in posts] == alerts_of(agent)


def test_a_silent_server_holds_up_no_window_and_fills_only_a_bounded_queue(link, serve):
    posts = serve(*[None] * 1000)
    agent = alerting(link[0], "--prometheus", METRICS, rule="packets > 1 per flow")
    for port in range(40000, 40300):
        send_udp(link[0], 1, sport=port)
        if port % 50 == 49:
            agent.wait_for(lambda: len(alerts_of(agent)) == 2 * (port - 39999), "the alerts")
    assert len({json.dumps(record) for *_, record in posts}) == 1
    assert metrics(link[0].host)[LOST] == 600 - 256 - 1
    agent.stop()
    assert "600 alerts dropped in all" in agent.log


@pytest.mark.parametrize("flags, cause", [
    (["--alert-url", "http://127.0.0.1/"], "add an --alert"),
    (["--alert", "bits > 1", "--alert-url", "file:///dev/null"], "not a URL such as"),
    (["--alert", "bits > 1", "--alert-url", "127.0.0.1:80"], "not a URL such as")])
def test_a_wrong_url_is_a_usage_error(tusk, flags, cause):
    assert cause in tusk("run", *flags, status=2).stderr
