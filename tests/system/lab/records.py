"""Sums over tusk's JSON records."""

import json
from datetime import datetime
from typing import Any, Iterable, NamedTuple

Record = dict[str, Any]


class Flow(NamedTuple):
    src: str
    dst: str
    proto: int
    sport: int
    dport: int

    @classmethod
    def of(cls, elephant: Record) -> "Flow":
        return cls(*(elephant[name] for name in cls._fields))


class Count(NamedTuple):
    packets: float = 0
    bytes: float = 0


def parse(json_lines: str) -> list[Record]:
    return [json.loads(line) for line in json_lines.splitlines()]


def seconds(window: Record, edge: str) -> float:
    """The window's "start" or "end", as time.time() gives it."""
    return datetime.fromisoformat(window[edge]).timestamp()


def elephants(windows: Iterable[Record], **fields: object) -> list[Record]:
    """Every listed elephant that has these fields, such as direction="ingress"."""
    return [elephant for window in windows for elephant in window["elephants"]
            if all(elephant.get(name) == value for name, value in fields.items())]


def sum_elephants(windows: Iterable[Record], **fields: object) -> dict[Flow, Count]:
    sums: dict[Flow, Count] = {}
    for elephant in elephants(windows, **fields):
        flow = Flow.of(elephant)
        before = sums.get(flow, Count())
        sums[flow] = Count(before.packets + elephant["packets"]["est"],
                           before.bytes + elephant["bytes"]["est"])
    return sums


def sources(windows: Iterable[Record], interface: str, direction: str) -> list[Record]:
    return [source for window in windows for source in window["sources"]
            if (source["interface"], source["direction"]) == (interface, direction)]


def source_sums(windows: list[Record], interface: str) -> dict[str, Count]:
    """The interface's totals, by direction."""
    def sum_of(direction: str, unit: str) -> int:
        return sum(source[unit] for source in sources(windows, interface, direction))

    return {direction: Count(sum_of(direction, "packets"), sum_of(direction, "bytes"))
            for direction in ("ingress", "egress")}


def total(windows: Iterable[Record], name: str = "packets") -> int:
    return sum(window["totals"][name] for window in windows)


def holds(whole: Any, part: Any) -> bool:
    """Whether `whole` has all that `part` has: records may gain fields."""
    if isinstance(part, dict):
        return all(name in whole and holds(whole[name], value) for name, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return bool(whole == part)
