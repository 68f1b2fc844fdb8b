#!/usr/bin/python3
"""Holds `tusk read` to the flows that another reader found in a directory of captures.

DIR/expected/NAME.tsv has a row for each flow of DIR/NAME, under the heading
src, dst, proto, sport, dport, packets, bytes.
"""

import argparse
import csv
import ipaddress
import math
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from lab.machine import TUSK  # noqa: E402
from lab.records import Count, Flow, Record, parse, sum_elephants  # noqa: E402

Flows = dict[Flow, Count]

WHOLE_CAPTURE = ["--interval", "0", "--idle-timeout", "0", "--top", "0", "--format", "json"]
SMALL_MEMORY = "64KiB"
FLOWS_BEYOND_SMALL_MEMORY = 2000
WELL_FILLED_BIN = 100
ELEPHANT_PACKETS = 20
PROMISED_COVERAGE = 0.95


class ReadFailed(Exception):
    pass


def read(capture: Path, *flags: object) -> Record:
    result = subprocess.run([str(TUSK), "read", str(capture), *WHOLE_CAPTURE, *map(str, flags)],
                            capture_output=True, text=True)
    windows = [record for record in parse(result.stdout) if record["type"] == "window"]
    if result.returncode != 0 or len(windows) != 1:
        raise ReadFailed(f"status {result.returncode}, {len(windows)} windows: {result.stderr}")
    return windows[0]


def canonical(flow: Flow) -> Flow:
    """An IPv6 address has several spellings."""
    src, dst = (str(ipaddress.ip_address(address)) for address in (flow.src, flow.dst))
    return flow._replace(src=src, dst=dst)


def load_expected(path: Path) -> Flows:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {canonical(Flow(row["src"], row["dst"],
                               int(row["proto"]), int(row["sport"]), int(row["dport"]))):
                Count(int(row["packets"]), int(row["bytes"]))
                for row in csv.DictReader(file, delimiter="\t")}


def differences(capture: Path, expected: Flows) -> list[str]:
    """Later fragments are rows of their own in tusk, so rows are summed by their 5-tuple."""
    window = read(capture, "--method", "exact", "--elephant-packets", 1)
    found = {canonical(flow): count for flow, count in sum_elephants([window]).items()}
    wrong = [f"{tuple(flow)}: found {found.get(flow)}, expected {expected.get(flow)}"
             for flow in sorted(found.keys() | expected.keys())
             if found.get(flow) != expected.get(flow)]
    totals = Count(window["totals"]["packets"], window["totals"]["bytes"])
    if totals != Count(*map(sum, zip(*expected.values()))):
        wrong.append(f"the totals {totals} are not the sum of the expected flows")
    if not window["exact"]:
        wrong.append("the window is not marked as exact")
    return wrong


def intervals_with_truths(window: Record, exact: Record) -> dict[str, list[tuple[Record, float]]]:
    """The truth is the exact run, which has just matched the expected file."""
    def identity(elephant: Record) -> tuple[Flow, bool]:
        return Flow.of(elephant), bool(elephant.get("fragment"))

    true_flows = {identity(elephant): elephant for elephant in exact["elephants"]}
    bins = {row["min"]: row["flows"] for row in window["size_distribution"]}
    nothing = {"est": 0, "lo": 0, "hi": 0}
    return {
        "flows": [(window["flows"], exact["flows"]["est"])],
        "well-filled bins": [(bins.get(row["min"], nothing), row["flows"]["est"])
                             for row in exact["size_distribution"]
                             if row["flows"]["est"] >= WELL_FILLED_BIN],
        **{f"elephants' {unit}": [(elephant[unit], true_flows[identity(elephant)][unit]["est"])
                                  for elephant in window["elephants"]]
           for unit in ("packets", "bytes")},
    }


def check_coverage(capture: Path, seeds: int) -> dict[str, list[str]]:
    """Intervals of one run share its luck, so the standard error is taken over the runs.

    A kind of figure fails if it covers less than 93%, and is also three standard errors under 95%.
    """
    exact = read(capture, "--method", "exact", "--elephant-packets", 1)
    runs = [intervals_with_truths(read(capture, "--memory", SMALL_MEMORY, "--seed", seed,
                                       "--elephant-packets", ELEPHANT_PACKETS), exact)
            for seed in range(1, seeds + 1)]
    results = {}
    for kind in runs[0]:
        pairs = [pair for run in runs for pair in run[kind]]
        shares = [statistics.mean(figure["lo"] <= truth <= figure["hi"]
                                  for figure, truth in run[kind]) for run in runs if run[kind]]
        name = f"{capture.name} in {SMALL_MEMORY}, {kind}"
        if len(shares) < seeds:
            results[name] = [f"{seeds - len(shares)} runs reported none"]
            continue
        coverage = statistics.mean(shares)
        least = min(0.93, PROMISED_COVERAGE - 3 * statistics.stdev(shares) / math.sqrt(seeds))
        width = statistics.mean((figure["hi"] - figure["lo"]) / truth for figure, truth in pairs)
        results[f"{name}: {coverage:.1%} of {len(pairs)} intervals hold the truth, "
                f"mean width {width:.1%}"] = [f"under {least:.1%}"] if coverage < least else []
    return results


def check(capture: Path, expected: Flows, seeds: int) -> dict[str, list[str]]:
    """The problems found, by the name of each check."""
    try:
        wrong = differences(capture, expected)
        results = {f"{capture.name}: {len(expected)} flows": wrong}
        if not wrong and len(expected) >= FLOWS_BEYOND_SMALL_MEMORY:
            results |= check_coverage(capture, seeds)
        return results
    except ReadFailed as failure:
        return {capture.name: [str(failure).strip()]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--seeds", type=int, default=200, help="runs for each coverage check")
    arguments = parser.parse_args()
    tables = sorted((arguments.directory / "expected").glob("*.tsv"))
    if not tables:
        parser.error(f"no expected/*.tsv in {arguments.directory}")

    tally: Counter[bool] = Counter()
    for table in tables:
        capture = arguments.directory / table.stem
        for name, problems in check(capture, load_expected(table), arguments.seeds).items():
            tally[not problems] += 1
            print("FAILED" if problems else "ok    ", name, flush=True)
            for problem in problems[:10]:
                print("        ", problem)
    print(f"{tally[True]} passed, {tally[False]} failed")
    return 1 if tally[False] else 0


if __name__ == "__main__":
    sys.exit(main())
