"""Fixtures of the system tests. The whole run is cut off from the machine's network."""

import os
import subprocess

import pytest

from lab import namespaces
from lab.machine import IN_CI, IN_VM, PATIENCE, PEERS, REAL_ROOT, TUSK
from lab.network import Network
from lab.records import parse

HOOKS = [*(pytest.param(hook, marks=pytest.mark.kernel) for hook in ("xdp", "xdp-generic", "tc")),
         "socket"]


def pytest_configure():
    # In its user namespace everyone is root, and would claim root's temporary directory.
    os.environ["LOGNAME"] = f"uid-{os.getuid()}"
    namespaces.isolate()
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def runs_here(item):
    marks = {mark.name for mark in item.iter_markers()}
    if IN_VM:
        return bool(marks & {"kernel", "vm", "vm_only"}) and "no_vm" not in marks
    return "vm_only" not in marks and (REAL_ROOT or "kernel" not in marks)


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if not runs_here(item)])
    items[:] = filter(runs_here, items)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if IN_CI and report.skipped and item.get_closest_marker("kernel"):
        report.outcome = "failed"
        report.longrepr = f"a kernel test may not be skipped in CI: {report.longrepr}"


@pytest.fixture(scope="session")
def tusk():
    """tusk("read", path) runs the program to its end, and expects `status` unless that is None."""
    def run(*arguments, status=0, **options):
        options = {"text": True, "timeout": PATIENCE, "stdout": subprocess.PIPE,
                   "stderr": subprocess.PIPE, **options}
        result = subprocess.run([TUSK, *map(str, arguments)], **options)
        assert status in (None, result.returncode), f"status {result.returncode}: {result.stderr}"
        return result

    return run


@pytest.fixture(scope="session")
def peer():
    """peer("nfcapd") is the path of one of the programs that scripts/unpack-peers.sh unpacks."""
    def find(name):
        path = PEERS / "bin" / name
        if not path.exists():
            (pytest.fail if IN_CI else pytest.skip)(f"no {path}: run scripts/unpack-peers.sh")
        return path

    return find


@pytest.fixture
def network():
    with Network() as made:
        yield made


@pytest.fixture
def link(network):
    """The two ends of a veth pair between two new hosts. Both are named eth0."""
    return network.link()


@pytest.fixture(params=HOOKS)
def hook(request):
    return request.param


@pytest.fixture
def store(tmp_path):
    return tmp_path / "tusk.db"


@pytest.fixture
def report(tusk, store):
    def run(*flags, **options):
        return parse(tusk("report", "--store", store, "--format", "json", *flags, **options).stdout)

    return run
