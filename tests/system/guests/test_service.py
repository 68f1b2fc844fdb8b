"""The Debian package's life under systemd: install, start, upgrade, restart and purge."""

import json
import pwd
import select
import socket
import subprocess
from pathlib import Path

import pytest

from lab.machine import wait_until
from lab.neighbours import link_state, tc_filters
from lab.records import sum_elephants, total
from lab.service import CONFIG, CURRENT, RELEASED
from lab.traffic import send_udp

pytestmark = pytest.mark.vm_only

RTMGRP_LINK, RTMGRP_TC = 1, 8
PACKETS = 30 + 40


def exchange(end, sport):
    return send_udp(end, 30, sport=sport) | send_udp(end.peer, 40, sport=sport)


def programs(host):
    """The loaded BPF programs, but for those that systemd confines units with."""
    loaded = json.loads(host.run("bpftool", "--json", "prog").stdout)
    return [program for program in loaded if not program["type"].startswith("cgroup")
            and program["type"] != "lsm"]


def program_in(package):
    archive = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package])
    return subprocess.check_output(["tar", "-xO", "./usr/bin/tusk"], input=archive)


def assert_runs(service, package):
    assert (service.show("ActiveState"), service.show("NRestarts")) == ("active", "0")
    process = Path("/proc", service.show("MainPID"))
    assert process.stat().st_uid == pwd.getpwnam("tusk").pw_uid
    same_program = (process / "exe").read_bytes() == program_in(package)
    assert same_program


def assert_purge_leaves_nothing(service, end):
    process = Path("/proc", service.show("MainPID"))
    traces = [process, CONFIG.parent, Path("/var/lib/tusk"), Path("/usr/bin/tusk"),
              Path("/lib/systemd/system/tusk.service")]
    assert all(path.exists() for path in traces) and programs(end.host)
    service.purge()
    assert [path for path in traces if path.exists()] == []
    assert list(Path("/etc/systemd").rglob("tusk*")) == []
    assert service.show("LoadState") == "not-found"
    assert "xdp" not in link_state(end)
    assert tc_filters(end) == tc_filters(end, "egress") == []
    wait_until(lambda: not programs(end.host), "tusk's programs to be unloaded")


def test_a_fresh_install_waits_to_be_started_and_then_counts(service, uplink):
    service.install(CURRENT)
    assert (service.show("ActiveState"), service.show("UnitFileState")) == ("inactive", "disabled")
    uplink.host.ip(f"route add default via {uplink.peer.ipv4}")
    service.systemctl("enable", "--now")
    assert_runs(service, CURRENT)
    truth = exchange(uplink, sport=1)
    assert sum_elephants(service.stored(PACKETS)) == truth
    assert_purge_leaves_nothing(service, uplink)


@pytest.mark.skipif(not RELEASED.exists(), reason="git's history lacks the released commit")
def test_an_upgrade_and_a_restart_keep_the_history(service, uplink):
    service.install(RELEASED)
    service.configure(interface=[uplink.name], interval="1s", elephant_packets=1)
    config = CONFIG.read_text()
    service.systemctl("enable", "--now")
    assert_runs(service, RELEASED)
    truth = exchange(uplink, sport=1)
    old = service.stored(PACKETS)
    assert sum_elephants(old) == truth

    service.install(CURRENT)
    assert_runs(service, CURRENT)
    assert (service.show("UnitFileState"), CONFIG.read_text()) == ("enabled", config)
    truth |= exchange(uplink, sport=2)
    windows = service.stored(2 * PACKETS)
    assert [window["start"] for window in windows[:len(old)]] == [window["start"] for window in old]
    assert sum_elephants(windows) == truth

    upgraded = service.show("MainPID")
    truth |= exchange(uplink, sport=3)  # perhaps in the window that the restart cuts short
    service.systemctl("restart")
    assert service.show("MainPID") != upgraded
    truth |= exchange(uplink, sport=4)
    windows = service.stored(4 * PACKETS)
    assert (sum_elephants(windows), total(windows)) == (truth, 4 * PACKETS)
    assert_purge_leaves_nothing(service, uplink)


def test_a_start_that_fails_attaches_nothing(service, uplink):
    service.install(CURRENT)
    # On veth, XDP changes the peer's offloads, so it is announced even if it goes again at once.
    service.configure(interface=[uplink.name, "wan0"], hook="xdp")
    with uplink.peer.host.entered():
        changes = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    with changes:
        changes.bind((0, RTMGRP_LINK | RTMGRP_TC))
        assert service.systemctl("start", check=False) != 0
        service.systemctl("stop")
        assert "wan0" in service.journal()
        assert select.select([changes], [], [], 0)[0] == []

        CONFIG.write_text(CONFIG.read_text().replace(', "wan0"', ""))
        service.systemctl("start")
        assert select.select([changes], [], [], 0)[0] == [changes], "attaching goes unnoticed"
