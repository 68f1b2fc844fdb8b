"""Other people's BPF programs and privileges, for tusk to get along with."""

import contextlib
import ctypes
import json
import os
import struct
import subprocess
from pathlib import Path
from typing import ContextManager, Iterator

from .machine import REAL_ROOT, ROOT
from .network import Interface
from .records import Count, Record

XDP_PASS = TC_ACT_SHOT = 2
_PROGRAM_AND_ATTACH_TYPE = {"xdp": (6, 37), "tcx": (3, 46), "tcx-egress": (3, 47)}

KERNEL = tuple(map(int, os.uname().release.split(".")[:2]))
HAS_TCX = KERNEL >= (6, 6)


@contextlib.contextmanager
def owned(result: int) -> Iterator[int]:
    """Closes the descriptor that libbpf returned, or raises its error."""
    if result < 0:
        raise OSError(-result, os.strerror(-result))
    try:
        yield result
    finally:
        os.close(result)


def libbpf() -> ctypes.CDLL:
    return ctypes.CDLL("libbpf.so.1")


def constant_program(program_type: int, verdict: int) -> ContextManager[int]:
    code = struct.pack("BBhi", 0xb7, 0, 0, verdict) + struct.pack("BBhi", 0x95, 0, 0, 0)
    return owned(libbpf().bpf_prog_load(program_type, b"foreign", b"MIT", code,
                                        ctypes.c_size_t(2), None))


@contextlib.contextmanager
def foreign_program(end: Interface, hook: str, verdict: int) -> Iterator[None]:
    """Links a program to the interface that gives every packet the same verdict."""
    program_type, attach_type = _PROGRAM_AND_ATTACH_TYPE[hook]
    with constant_program(program_type, verdict) as program:
        with end.host.entered():
            link = libbpf().bpf_link_create(program, end.index, attach_type, None)
        with owned(link):
            yield


def link_state(end: Interface) -> Record:
    state: Record = json.loads(end.host.run("ip", "-j", "-d", "link", "show", end.name).stdout)[0]
    return state


def wire_counts(end: Interface) -> dict[str, Count]:
    """The kernel's own counts for a veth, by direction, less the Ethernet headers."""
    listing = json.loads(end.host.run("ip", "-j", "-s", "link", "show", end.name).stdout)
    sides = {"ingress": listing[0]["stats64"]["rx"], "egress": listing[0]["stats64"]["tx"]}
    return {direction: Count(side["packets"], side["bytes"] - 14 * side["packets"])
            for direction, side in sides.items()}


def tc_filters(end: Interface, direction: str = "ingress") -> list[str]:
    """One line for each classic tc filter, in the order in which they run."""
    listing = end.host.run("tc", "filter", "show", "dev", end.name, direction).stdout
    return [line for line in listing.splitlines() if " handle " in line or " fh " in line]


def preloading(source: str, directory: Path) -> dict[str, str]:
    """An environment in which programs load this C file of tests/system before their libraries."""
    library = directory / "preloaded.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, ROOT / "tests/system" / source],
                   check=True)
    return {**os.environ, "LD_PRELOAD": str(library)}


def only_capabilities(*names: str) -> list[str]:
    """A command prefix that leaves just these, such as "net_raw", and as nobody where it can."""
    wanted = ",".join(["-all", *(f"+{name}" for name in names)])
    user = ["--reuid=65534", "--regid=65534", "--clear-groups"] if REAL_ROOT else []
    # The program is opened first, as it may lie where nobody cannot reach it.
    return ["sh", "-c", 'exec 9<"$1"; shift; exec $0 /proc/self/fd/9 "$@"',
            " ".join(["setpriv", *user, "--pdeathsig=keep", f"--bounding-set={wanted}",
                      f"--inh-caps={wanted}", f"--ambient-caps={wanted}"])]
