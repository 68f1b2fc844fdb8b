"""One agent with every output on, under flow churn, floods, and interfaces that come and go.

The first third of the run is warm-up. From the second third to the last, neither memory nor
descriptors may grow, and in the end every output must add up to what was sent.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from lab import usage
from lab.agent import Agent
from lab.clickhouse import ClickHouse
from lab.collectors import METRICS, IpfixReceiver, SflowReceiver, metrics
from lab.machine import PEERS, REAL_ROOT, TUSK, wait_until
from lab.network import Interface, Network
from lab.raw import Rounds
from lab.records import Count, Record, parse, total
from lab.targets import at_least, at_most, exactly
from lab.traffic import fence

CYCLE_SECONDS = 5
CYCLES_PER_FLOOD = 6
FLOOD_FLOWS = 1_000_000
ONE_IN = 1000  # for sFlow and trajectories
GROWTH_MIB = 0.5  # what the allocator's own ups and downs may come to


class Sample(NamedTuple):
    resident_mib: float
    descriptors: int


def count_of(windows: list[Record]) -> Count:
    return Count(total(windows), total(windows, "bytes"))


class Soak:
    def __init__(self, network: Network, directory: Path, hook: str) -> None:
        self.network = network
        self.sender, self.host = network.host("sender"), network.host("watched")
        self.steady = self.connect("veth-steady")
        # Addresses repeat after 256 links, and raw frames need none.
        for end in self.steady, self.steady.peer:
            end.host.ip(f"address delete {end.ipv4}/24 dev {end.name}")
        self.store, self.observations = directory / "tusk.db", directory / "tusk.obs"
        self.ipfix, self.sflow = IpfixReceiver(self.host), SflowReceiver(self.host)
        self.clickhouse = ClickHouse(PEERS / "bin/clickhouse-server", self.host, directory)
        self.agent = Agent(
            self.host, "-i", "veth*", "--hook", hook, "--interval", "1s", "--idle-timeout", "5s",
            "--store", self.store, "--prometheus", METRICS, "--prometheus-flow-labels",
            "--ipfix", self.ipfix.address, "--clickhouse", ClickHouse.URL,
            "--sflow", self.sflow.address, "--sflow-rate", f"1/{ONE_IN}",
            "--trajectory-rate", f"1/{ONE_IN}", "--trajectory-out", self.observations,
            "--alert", "flood: packets > 50k per dst/24,48",
            "--alert", "elephant: packets > 500 per flow", "--alert", "scan: new-flows > 20k")
        self.sent = Count()
        self.flows = 0

    def connect(self, name: str) -> Interface:
        return self.network.connect(self.sender, self.host, (name, name))[0]

    def note(self, count: Count) -> None:
        self.sent = Count(self.sent.packets + count.packets, self.sent.bytes + count.bytes)

    def send_new_flows(self, source: Interface, traffic: Rounds) -> None:
        self.note(traffic._replace(first=self.flows).send(source))
        self.flows += traffic.flows

    def churn(self, link: Interface) -> None:
        """In each direction: flows that close, flows that fall silent, and elephants."""
        for source in link, link.peer:
            for traffic in Rounds(1000, run=4, fin=True), Rounds(1000), Rounds(5, run=1000):
                self.send_new_flows(source, traffic)

    def cycle(self, number: int) -> Sample:
        visitor = self.connect(f"veth{number}")
        self.agent.next_window(
            lambda window: any(each["interface"] == visitor.name for each in window["sources"]))
        if number % CYCLES_PER_FLOOD == 0:
            self.send_new_flows(self.steady, Rounds(FLOOD_FLOWS))
        self.churn(self.steady)
        self.churn(visitor)
        self.note(*fence(visitor).values())
        self.sender.ip(f"link delete {visitor.name}")  # with counts that are not yet reported
        self.agent.next_window()
        metrics(self.host)
        self.ipfix.total()
        self.sflow.samples()
        return Sample(usage.resident_memory(self.agent.pid) / usage.MIB,
                      usage.descriptors(self.agent.pid))

    def last_scrape(self) -> dict[str, float]:
        """Of a window that began after the last packet."""
        closed = metrics(self.host)["tusk_windows_total"]
        wait_until(lambda: metrics(self.host)["tusk_windows_total"] >= closed + 2, "two windows")
        return metrics(self.host)

    def tusk(self, *arguments: object) -> list[Record]:
        return parse(self.host.run(TUSK, *arguments, "--format", "json").stdout)

    def finish(self) -> list[bool]:
        """Stops the agent, and judges each output."""
        scrape = self.last_scrape()
        windows = self.agent.finish()
        ((packets, size),) = self.clickhouse.query(
            "SELECT sum(packets), sum(bytes) FROM tusk.windows")
        counts = {
            "standard output": count_of(windows),
            "the store": count_of(self.tusk("report", "--store", self.store)),
            "Prometheus": Count(scrape["tusk_packets_total"], scrape["tusk_bytes_total"]),
            "IPFIX": self.ipfix.total(),
            "ClickHouse": Count(int(packets), int(size)),
        }
        expected = self.sent.packets / ONE_IN
        ((observations,),) = self.clickhouse.query("SELECT count() FROM tusk.observations")
        return [
            *(exactly(f"{unit} in {output}", figure, truth) for output, count in counts.items()
              for unit, figure, truth in zip(Count._fields, count, self.sent)),
            at_most("sFlow samples, standard deviations off",
                    abs(self.sflow.samples() - expected) / math.sqrt(expected), 4),
            exactly("losses of all outputs", sum(
                lost for series, lost in scrape.items() if "output_losses" in series), 0),
            at_least("trajectory samples in the file",
                     self.tusk("paths", self.observations)[0]["samples"], 1),
            at_least("trajectory observations in ClickHouse", int(observations), 1),
            at_least("alerts", sum(each.get("event") == "start" for each in self.agent.records), 1),
            at_least("windows that had to sample", sum(not each["exact"] for each in windows), 1),
        ]


def judge_growth(samples: list[Sample]) -> list[bool]:
    third = len(samples) // 3
    before, after = (Sample(statistics.median(sample.resident_mib for sample in part),
                            min(sample.descriptors for sample in part))
                     for part in (samples[-2 * third:-third], samples[-third:]))
    return [at_most("resident MiB beyond the maps, in the last third", after.resident_mib,
                    before.resident_mib + GROWTH_MIB),
            at_most("descriptors, in the last third", after.descriptors, before.descriptors)]


def run_cycles(soak: Soak, cycles: int) -> list[Sample]:
    print(f"{'seconds':>8}{'packets':>12}{'resident MiB':>14}{'descriptors':>13}")
    samples = []
    started = time.monotonic()
    for number in range(cycles):
        time.sleep(max(0, started + number * CYCLE_SECONDS - time.monotonic()))
        samples.append(sample := soak.cycle(number))
        if number % math.ceil(cycles / 20) == 0:
            print(f"{time.monotonic() - started:8.0f}{soak.sent.packets:12}"
                  f"{sample.resident_mib:14.2f}{sample.descriptors:13}", flush=True)
    return samples


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--hook", choices=("xdp", "tc"), default="xdp")
    arguments = parser.parse_args()
    if not REAL_ROOT:
        print("skipped: loading BPF needs root")
        return 0

    cycles = max(3, round(60 * arguments.minutes / CYCLE_SECONDS))
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as directory, Network() as network:
        soak = Soak(network, Path(directory), arguments.hook)
        met = judge_growth(run_cycles(soak, cycles)) + soak.finish()
    load = (time.process_time() + usage.reaped_cpu_seconds()) / (time.monotonic() - started)
    print(f"{soak.flows} flows and {cycles} passing interfaces; "
          f"tusk, senders and receivers took {load:.0%} of a core")
    sys.stderr.writelines(line for line in soak.agent.log.splitlines(True) if "warning" in line)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
