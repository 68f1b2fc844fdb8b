"""Runs tiers of tests, and ends with one line of counts.

unit      the GoogleTest program of each directory under tests/unit
system    the pytest tests that need no privileges
kernel    test-kernel and the pytest tests marked `kernel`, on this kernel; only as root
vm        the same on Debian's kernel, under QEMU
hosts     each of the guests in tests/vm/guests, with the tests that it names
sanitize  the pytest tests marked `sanitize`
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Sequence
from xml.etree import ElementTree

from lab.machine import BUILD, IN_CI, REAL_ROOT, ROOT

TIME_LIMIT = 1500  # seconds for one program


def outcome(case: ElementTree.Element, may_skip: bool) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    if case.find("skipped") is not None or case.get("status") == "notrun":
        return "skipped" if may_skip else "failed"
    return "passed"


def run(name: str, command: Sequence[object], *, quiet: bool = False,
        may_skip: bool = True) -> Counter[str]:
    """Counts the JUnit files that the command leaves in the directory which {} stands for."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as reports:
        words = [str(word).replace("{}", reports) for word in command]
        result = subprocess.run(["timeout", "--foreground", str(TIME_LIMIT), *words], cwd=ROOT,
                                stdout=subprocess.PIPE if quiet else None,
                                stderr=subprocess.STDOUT, text=True, errors="replace")
        counts = Counter(outcome(case, may_skip) for report in Path(reports).glob("*.xml")
                         for case in ElementTree.parse(report).iter("testcase"))
    if not counts["failed"] and (result.returncode != 0 or not counts):
        counts["failed"] = 1  # it crashed, or found nothing to run
    if quiet and (counts["failed"] or counts["skipped"]):
        print(result.stdout)
    print(f"{name} ({time.monotonic() - started:.0f} s): {summary(counts)}", flush=True)
    return counts


def summary(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[word]} {word}" for word in ("passed", "failed", "skipped"))


def googletest(suite: str) -> Counter[str]:
    program = f"test-{suite}"
    return run(program, [BUILD / program, "--gtest_brief=1", "--gtest_output=xml:{}/"],
               quiet=True, may_skip=not (IN_CI and suite == "kernel"))


def pytest(marks: str) -> Counter[str]:
    return run(f"pytest -m '{marks}'",
               [sys.executable, "-m", "pytest", "-q", "-m", marks, "--junitxml={}/pytest.xml"])


def guest(name: str) -> Counter[str]:
    return run(f"guest {name}", ["env", f"TUSK_GUEST={name}", ROOT / "tests/vm/run.sh", "{}"],
               may_skip=not IN_CI)


def run_tier(tier: str, suites: list[str], guests: list[str]) -> list[Counter[str]]:
    match tier:
        case "unit":
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(googletest, suites))
        case "system":
            return [pytest("not kernel")]
        case "sanitize":
            return [pytest("sanitize and not kernel")]
        case "vm":
            return [guest("6.1")]
        case "hosts":
            return [guest(name) for name in guests]
        case "kernel" if REAL_ROOT:
            return [googletest("kernel"), pytest("kernel")]
    print("Only root may load BPF on this kernel; the vm tier runs the same tests.")
    return []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tiers", nargs="+",
                        choices=["unit", "system", "kernel", "vm", "hosts", "sanitize"])
    parser.add_argument("--suites", nargs="*", help="the unit suites to run [all]",
                        default=sorted(path.name for path in ROOT.glob("tests/unit/*/")))
    parser.add_argument("--guests", nargs="+", help="the guests of the hosts tier [all]",
                        default=sorted(path.stem for path in ROOT.glob("tests/vm/guests/*.sh")))
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for tier in arguments.tiers:
        print(f"\n== {tier}", flush=True)
        counts = sum(run_tier(tier, arguments.suites, arguments.guests), counts)
    print(f"\n{summary(counts)}")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
