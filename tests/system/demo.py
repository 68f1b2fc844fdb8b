"""`make demo`: seeded traffic through XDP on a veth pair, and tusk's report beside the truth."""

import os
import subprocess
import sys
import tempfile
from typing import Any, Callable, Iterator, NamedTuple

from lab.agent import Agent
from lab.machine import REAL_ROOT, TUSK
from lab.network import Network
from lab.raw import send_mix
from lab.records import Count, Flow, Record, elephants, parse
from lab.traffic import fence

SEED = 1
MICE = 40_000
TOP = 6
AMPLE, SCARCE = "16MiB", "1MiB"
BOLD, GREEN, YELLOW = "1", "32", "33"

Truth = dict[Flow, Count]


class Row(NamedTuple):
    label: str
    truth: float
    estimate: Callable[[Record], Any]  # finds the figure in a window


def paint(text: str, colour: str) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR")
    return text if plain else f"\033[{colour}m{text}\033[0m"


def heading(text: str) -> None:
    print(f"\n{paint(text, BOLD)}\n", flush=True)


def measure(memory: str, *flags: str) -> tuple[Record, Truth]:
    """tusk prints its table; the store gives the same window back as JSON."""
    with Network() as network, tempfile.TemporaryDirectory() as directory:
        near, far = network.link()
        store = f"{directory}/demo.db"
        agent = Agent(far.host, "-i", far.name, "--hook", "xdp", "--direction", "ingress",
                      "--interval", 0, "--idle-timeout", 0, "--memory", memory, "--top", TOP,
                      "--seed", SEED, "--host", "demo", "--store", store, *flags,
                      output_format="table", stdout=None)
        truth = send_mix(near, SEED, MICE) | fence(near)
        agent.stop()
        window, = parse(subprocess.check_output(
            [TUSK, "report", "--store", store, "--each", "--format", "json"], text=True))
    return window, truth


def elephant_row(flow: Flow, count: Count) -> Row:
    def estimate(window: Record) -> Any:
        return next((each["packets"] for each in elephants([window], **flow._asdict())), None)

    host = f"[{flow.src}]" if ":" in flow.src else flow.src
    return Row(f"packets from {host}:{flow.sport}", count.packets, estimate)


def size_row(least: int, truth: Truth) -> Row:
    def estimate(window: Record) -> Any:
        return next((size["flows"] for size in window["size_distribution"]
                     if size["min"] == least), None)

    label = "flows of 1 packet" if least == 1 else f"flows of {least}-{2 * least - 1} packets"
    return Row(label, sum(least <= count.packets < 2 * least for count in truth.values()), estimate)


def rows(truth: Truth) -> Iterator[Row]:
    for flow in sorted(truth, key=lambda flow: -truth[flow].bytes)[:TOP]:
        yield elephant_row(flow, truth[flow])
    yield Row("flows", len(truth), lambda window: window["flows"])
    for power in range(8):
        yield size_row(1 << power, truth)


def compare(truth: Truth, ample: Record, scarce: Record) -> bool:
    """Prints the comparison, and tells whether ample memory gave exactly the truth."""
    print(paint(f"{'':32}{'truth':>8}{AMPLE:>10}{SCARCE:>10}{'95% interval':>19}", BOLD))
    missing = {"est": 0, "lo": 0, "hi": 0}
    exact, covered = [], []
    for row in rows(truth):
        full, sampled = (row.estimate(window) or missing for window in (ample, scarce))
        exact.append(full["lo"] == full["hi"] == row.truth)
        covered.append(sampled["lo"] <= row.truth <= sampled["hi"])
        interval = f"{sampled['lo']:,.0f} - {sampled['hi']:,.0f}"
        verdict = paint("inside", GREEN) if covered[-1] else paint("outside", YELLOW)
        print(f"{row.label:32}{row.truth:8,.0f}{full['est']:10,.0f}{sampled['est']:10,.0f}"
              f"{interval:>19}  {verdict}")
    print(f"\nWith {AMPLE}, {sum(exact)} of {len(exact)} figures are exact. With {SCARCE}, "
          f"{sum(covered)} of {len(covered)} intervals hold the truth;\n"
          "about one in twenty should miss it.")
    return all(exact)


def main() -> int:
    if not REAL_ROOT:
        print("The demo attaches XDP, which needs root.", file=sys.stderr)
        return 1
    heading(f"Six transfers among {MICE:,} short flows, through XDP on a veth pair")
    ample, truth = measure(AMPLE)
    scarce, _ = measure(SCARCE, "--quiet")
    heading(f"The same traffic in {SCARCE}, where most flows do not fit; both beside the truth")
    return 0 if compare(truth, ample, scarce) else 1


if __name__ == "__main__":
    sys.exit(main())
