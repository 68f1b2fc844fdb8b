"""How long `tusk report` takes over a day and over all of a busy host's store, and what that holds.

The windows come from tests/history/fill_store.cpp.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lab.machine import BUILD, TUSK
from lab.targets import at_most, exactly

WINDOWS_PER_DAY = 17280
START = 1767582000
QUERIES: dict[str, list[str]] = {
    "flows": [],
    "--by peer": ["--by", "peer"],
    "--by process": ["--by", "process"],
    "--key dport": ["--key", "dport"],
    "--filter": ["--filter", "tcp and net 10.0.0.0/9"],
    "html": ["--format", "html"],
}


def seconds_of(store: Path, flags: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([str(TUSK), "report", "--store", str(store), *flags], check=True,
                   stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def measure(store: Path, name: str, period: list[str], runs: int) -> float:
    """Prints one row, and returns its slowest median."""
    medians = [statistics.median(seconds_of(store, period + flags) for _ in range(runs))
               for flags in QUERIES.values()]
    print(f"{name:16}" + "".join(f"{median:14.2f}" for median in medians), flush=True)
    return max(medians)


def day_from(start: float) -> list[str]:
    return ["--since", f"@{start:.0f}", "--until", f"@{start + 86400:.0f}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--store", type=Path, help="one that fill-store has already written")
    arguments = parser.parse_args()
    days, runs = arguments.days, arguments.runs

    with tempfile.TemporaryDirectory() as directory:
        store = Path(arguments.store or Path(directory) / "tusk.db")
        if not arguments.store:
            subprocess.run([BUILD / "fill-store", store, str(days)], check=True)
        merged = json.loads(subprocess.check_output(
            [TUSK, "report", "--store", store, "--format", "json"]))
        print(f"tusk report, seconds, median of {runs}")
        print(f"{'':16}" + "".join(f"{name:>14}" for name in QUERIES))
        # The days start off the hour, so that they have windows of every length at their edges.
        day = max(measure(store, "the last day", day_from(START + 86400 * (days - 1) - 1400), runs),
                  measure(store, "a middle day", day_from(START + 86400 * days * 0.7 + 1400), runs))
        whole = measure(store, f"{days:g} days", [], runs)
        mebibytes = store.stat().st_size / 2**20
    return 0 if all([
        exactly("windows that the store stands for", merged["windows"], days * WINDOWS_PER_DAY),
        at_most("its MiB", mebibytes, 1024),
        at_most("seconds for a day", day, 0.5),
        at_most("seconds for all", whole, 3),
    ]) else 1


if __name__ == "__main__":
    sys.exit(main())
