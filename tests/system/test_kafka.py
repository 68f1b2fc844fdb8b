"""The documented way into Kafka, against the mock cluster that kcat's library carries."""

import re
import subprocess

from lab.machine import PATIENCE, ROOT, TUSK
from lab.pcap import frame, write_pcap
from lab.records import Flow


def test_each_window_becomes_one_message(tusk, network, tmp_path):
    host = network.host("broker")
    # The cluster lives inside this idle producer.
    cluster = host.spawn("kcat", "-P", "-b", "127.0.0.1", "-t", "idle",
                         "-X", "test.mock.num.brokers=1", stdin=subprocess.PIPE,
                         stderr=subprocess.PIPE, text=True)
    brokers = next(found[0] for line in cluster.stderr
                   if (found := re.search(r"127\.0\.0\.1:\d+", line)))
    flow = Flow("192.0.2.1", "198.51.100.2", 6, 443, 50000)
    capture = write_pcap(tmp_path / "in.pcap", [(1767582000 + n, frame(flow)) for n in range(100)])
    reading = "read", capture, "--interval", 25, "--seed", 1, "--format", "json"
    [producer] = re.findall(r"\| (kcat .*)", (ROOT / "docs/exports.md").read_text())

    host.run("bash", "-o", "pipefail", "-c", '"$@" | ' + producer.replace("broker:9092", brokers),
             "-", TUSK, *reading)
    messages = host.run("kcat", "-C", "-b", brokers, "-t", "tusk", "-o", "beginning", "-e").stdout
    cluster.communicate(timeout=PATIENCE)
    assert messages == tusk(*reading).stdout and messages.count("\n") == 4
