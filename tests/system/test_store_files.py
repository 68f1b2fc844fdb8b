"""The store's files under a running agent: kills, locks, full disks, moves and other users."""

import contextlib
import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import PATIENCE, ROOT, TUSK
from lab.records import parse, sum_elephants
from lab.stores import ask
from lab.traffic import send_udp
from lab.usage import capabilities_of_threads

CAP_DAC_OVERRIDE = 1
NOBODY = 65534
LOG_HEADER_SIZE = 32


def test_a_running_agents_store_is_private_and_readable(link, store, report):
    near, far = link
    agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store, *EVERY_FLOW,
                  umask=0)
    truth = send_udp(near, 100)
    agent.wait_for(lambda: sum_elephants(report(), direction="ingress") == truth, "the report")
    assert [path.stat().st_mode & 0o777 for path in store.parent.glob("tusk.db*")] == [0o640] * 3
    assert ask(store, "PRAGMA journal_mode") == [("wal",)]
    agent.stop()


def test_kill_9_loses_nothing_that_was_committed(link, store, report):
    _, far = link
    moments = random.Random(1)
    for _ in range(4):
        agent = Agent(far.host, "-i", far.name, "--interval", "10ms", "--memory", "256KiB",
                      "--store", store)
        before = len(report("--each"))
        committed = agent.wait_for(lambda: report("--each")[before:], "a stored window")
        time.sleep(moments.uniform(0, 0.05))
        agent.stop(signal.SIGKILL)
        assert report("--each")[before:][:len(committed)] == committed
    assert ask(store, "PRAGMA integrity_check") == [("ok",)]


def outlasts(agent, trouble, warning):
    """Windows keep coming during the trouble, and writing resumes after it."""
    with trouble:
        agent.wait_for_log(warning)
        for _ in range(3):
            agent.next_window()
    agent.wait_for_log("resumed")
    agent.stop()


def test_a_locked_store_delays_windows_and_loses_none(link, store, report):
    _, far = link
    agent = Agent(far.host, "-i", far.name, "--interval", "200ms", "--store", store)
    other = sqlite3.connect(store, isolation_level=None, timeout=PATIENCE)
    other.execute("BEGIN IMMEDIATE")
    outlasts(agent, contextlib.closing(other), "locked")
    assert is_gapless(report("--each"), agent.windows)


def is_gapless(stored, printed):
    edges = [printed[0]["start"], *(window["end"] for window in stored)]
    return [window["start"] for window in stored] + [printed[-1]["end"]] == edges


class SmallDisk:
    """A file system of its own at `directory`, for the commands that start with `inside`."""

    def __init__(self, host, directory, size):
        holder = host.spawn(
            "unshare", "--mount", "sh", "-c",
            f'mount -t tmpfs -o size={size} tusk "$0" && echo && exec cat', directory,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert holder.stdout.readline()
        self.inside = ["nsenter", "--mount", "--target", str(holder.pid)]
        self.filler = directory / "filler"

    def run(self, *command):
        return subprocess.check_output([*self.inside, *command], text=True)

    def windows(self, store):
        return parse(self.run(TUSK, "report", "--store", store, "--each", "--format", "json"))

    @contextlib.contextmanager
    def full(self):
        self.run("sh", "-c", '! dd if=/dev/zero of="$0" bs=4k count=1024 2>/dev/null', self.filler)
        yield
        self.run("rm", self.filler)


def test_a_full_disk_delays_windows_and_loses_none(link, store):
    _, far = link
    disk = SmallDisk(far.host, store.parent, "2m")
    agent = Agent(far.host, "-i", far.name, "--interval", "100ms", "--store", store,
                  prefix=disk.inside)
    outlasts(agent, disk.full(), "disk is full")
    with disk.full():
        assert is_gapless(disk.windows(store), agent.windows)


def test_a_full_disk_lets_the_first_releases_store_be_read(link, store):
    disk = SmallDisk(link[1].host, store.parent, "1m")
    disk.run("cp", ROOT / "tests/history/version-1.db", store)
    with disk.full():
        assert len(disk.windows(store)) == 2


def test_a_full_disk_lets_a_killed_agents_store_be_read(link, store):
    _, far = link
    disk = SmallDisk(far.host, store.parent, "2m")
    agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store,
                  prefix=disk.inside)
    committed = agent.wait_for(lambda: disk.windows(store), "a stored window")
    agent.stop(signal.SIGKILL)
    disk.run("truncate", "--size=0", f"{store}-shm")
    with disk.full():
        assert disk.windows(store)[:len(committed)] == committed


def test_a_store_stops_growing_before_it_fills_a_small_disk(link, store):
    _, far = link
    disk = SmallDisk(far.host, store.parent, "512k")
    agent = Agent(far.host, "-i", far.name, "--interval", "10ms", "--memory", "256KiB",
                  "--host", "long" * 50, "--store", store, prefix=disk.inside)
    agent.wait_for_log("its disk is nearly full")
    for _ in range(200):
        agent.next_window()
    agent.stop()
    assert "disk is full" not in agent.log and "could not store" not in agent.log
    assert disk.windows(store)[-1]["end"] == agent.windows[-1]["end"]


def test_rotation_and_backup_lose_no_window(link, tusk, store, report):
    _, far = link
    agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store)
    archive, backup = store.with_name("archive.db"), store.with_name("backup.db")
    committed = agent.wait_for(lambda: report("--each")[4:] and report("--each"), "five windows")
    tusk("backup", "--store", store, backup)
    store.rename(archive)
    agent.wait_for_log(f"moved to {archive}")
    agent.stop()
    archived = report("--each", "--store", archive)
    assert is_gapless(archived + report("--each"), agent.windows)
    assert report("--each", "--store", backup)[:len(committed)] == committed
    assert backup.stat().st_mode & 0o007 == 0 and ask(backup, "PRAGMA auto_vacuum") == [(2,)]
    assert sorted(store.parent.iterdir()) == [archive, backup, store]
    assert "File exists" in tusk("backup", "--store", store, backup, status=1).stderr


class GroupReader:
    """A user who may read the store through its group, and may write nothing."""

    def __init__(self, directory):
        os.chown(directory, 0, NOBODY)
        directory.chmod(0o2750)
        self.program = shutil.copy(TUSK, directory)
        self.store = directory / "tusk.db"

    def run(self, *command):
        return subprocess.check_output(command, user=NOBODY, group=NOBODY, extra_groups=[])

    def windows(self):
        return json.loads(
            self.run(self.program, "report", "--store", self.store, "--format", "json"))["windows"]

    def rows(self, file):
        return int(self.run("sqlite3", "-readonly", "-cmd", ".timeout 5000", file,
                            "SELECT count(*) FROM windows"))


@pytest.fixture
def reader():
    with tempfile.TemporaryDirectory() as name:
        yield GroupReader(Path(name))


@pytest.mark.kernel  # for real root: a user namespace has only one user
@pytest.mark.no_vm
def test_the_group_can_read_while_the_agent_runs_and_after(link, reader):
    _, far = link
    store, log = reader.store, Path(f"{reader.store}-wal")
    seen = 0
    for signum in signal.SIGKILL, signal.SIGTERM:
        agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store)
        agent.wait_for(lambda: reader.windows() > seen, "a stored window")
        assert reader.rows(store) > seen
        agent.stop(signum)
        if signum == signal.SIGKILL and log.stat().st_size == LOG_HEADER_SIZE:
            os.truncate(log, 0)  # as a moment earlier; the next test has this case
        assert reader.rows(store) == reader.windows() > seen
        seen = reader.windows()

    agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store)
    archive = store.rename(store.with_name("archive.db"))
    agent.wait_for_log("moved to")
    agent.stop()
    assert reader.rows(archive) >= seen


@pytest.mark.kernel
@pytest.mark.no_vm
def test_the_group_can_read_after_a_kill_that_left_only_the_logs_header(reader):
    shutil.copy(ROOT / "tests/history/version-1.db", reader.store)
    subprocess.check_output(["sqlite3", reader.store, ".dbconfig no_ckpt_on_close on",
                             "PRAGMA journal_mode = WAL", "DELETE FROM windows"])
    os.truncate(f"{reader.store}-wal", LOG_HEADER_SIZE)
    assert reader.windows() == 2


@pytest.mark.kernel
@pytest.mark.no_vm
def test_root_goes_on_writing_into_a_users_home_without_its_privileges(link, store, report):
    _, far = link
    os.chown(store.parent, NOBODY, NOBODY)
    store.parent.chmod(0o700)
    agent = Agent(far.host, "-i", far.name, "--interval", "50ms", "--store", store)
    agent.next_window()
    agent.stop()
    assert is_gapless(report("--each"), agent.windows) and "store" not in agent.log


@pytest.mark.kernel
@pytest.mark.no_vm
@pytest.mark.parametrize("command", ["run", "top"])
@pytest.mark.parametrize("owner, keeps", [(0, False), (NOBODY, True)])
def test_cap_dac_override_is_kept_only_to_tidy_another_users_directory(
        link, store, command, owner, keeps):
    _, far = link
    os.chown(store.parent, owner, owner)
    store.parent.chmod(0o755)
    process = far.host.spawn(TUSK, command, "-i", far.name, "--interval", "50ms", "--format=json",
                             "--store", store, stdout=subprocess.PIPE)
    assert process.stdout.readline()
    held = capabilities_of_threads(process.pid)
    process.terminate()
    process.communicate(timeout=PATIENCE)
    assert {bool(bits & 1 << CAP_DAC_OVERRIDE) for bits in held} == {keeps}
    assert (process.returncode, list(store.parent.glob("tusk.db*"))) == (0, [store])
