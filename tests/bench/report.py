"""How long `tusk report` takes over a day of 5 s windows, and over ten days."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lab.machine import BUILD, TUSK

WINDOWS_PER_DAY = 17280
SECONDS_PER_DAY = 1.0  # the target
QUERIES: dict[str, list[str]] = {
    "table": [],
    "--key dst/24": ["--key", "dst/24"],
    "--filter": ["--filter", "tcp and dst net 10.0.0.0/9"],
    "html": ["--format", "html"],
}


def seconds_of(store: Path, flags: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([str(TUSK), "report", "--store", str(store), *flags], check=True,
                   stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def measure(days: float, churn: int, runs: int) -> list[float]:
    """Prints one row, and returns the median of each query."""
    windows = round(days * WINDOWS_PER_DAY)
    with tempfile.TemporaryDirectory() as directory:
        store = Path(directory) / "tusk.db"
        subprocess.run([BUILD / "fill-store", store, str(windows), str(churn)], check=True)
        merged = json.loads(subprocess.check_output(
            [TUSK, "report", "--store", store, "--format", "json"]))
        if merged["windows"] != windows:
            raise RuntimeError(f"the report merged {merged['windows']} of {windows} windows")
        medians = [statistics.median(seconds_of(store, flags) for _ in range(runs))
                   for flags in QUERIES.values()]
        print(f"{days:5g}{churn:7}{store.stat().st_size / 2**20:7.0f}"
              + "".join(f"{median:14.2f}" for median in medians), flush=True)
    return medians


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--churn", type=int, nargs="+", default=[10, 100],
                        help="how many of each window's 100 elephants were never seen before")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()

    print(f"tusk report, seconds, median of {arguments.runs}; 100 elephants a window")
    print(f"{'days':>5}{'churn':>7}{'MiB':>7}" + "".join(f"{name:>14}" for name in QUERIES))
    slowest = max(max(measure(days, churn, arguments.runs)) / days
                  for days in arguments.days for churn in arguments.churn)
    print(f"at most {slowest:.2f} s for each day (target: under {SECONDS_PER_DAY:g} s)")
    return 0 if slowest < SECONDS_PER_DAY else 1


if __name__ == "__main__":
    sys.exit(main())
