"""What a running process uses: CPU in seconds, memory in bytes, descriptors, capabilities."""

import contextlib
import os
import re
import resource
import time
from pathlib import Path

KIB, MIB = 1 << 10, 1 << 20
CPUCLOCK_SCHED = 2


def thread_seconds(pid: int, name: str) -> float:
    """The CPU time of the threads of that name, to the nanosecond."""
    return sum(int((task / "schedstat").read_text().split()[0])
               for task in Path(f"/proc/{pid}/task").iterdir()
               if (task / "comm").read_text() == name + "\n") / 1e9


def cpu_seconds(pid: int) -> float:
    """Of all its threads, from the clock that clock_getcpuclockid(3) names."""
    return time.clock_gettime(~pid << 3 | CPUCLOCK_SCHED)


def reaped_cpu_seconds() -> float:
    """Of our children that have been waited for, and theirs."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def family(pid: int) -> list[int]:
    """The process and its children."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):  # ended meanwhile
            parents[int(path.parent.name)] = _field(path.read_text(), "PPid")
    return [pid, *(child for child, parent in parents.items() if parent == pid)]


def descriptors(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


def capabilities_of_threads(pid: int) -> set[int]:
    """The permitted and the effective sets, as masks."""
    return {int(line.split()[1], 16) for status in Path(f"/proc/{pid}/task").glob("*/status")
            for line in status.read_text().splitlines() if line.startswith(("CapPrm", "CapEff"))}


def kernel_memory(pid: int) -> int:
    """What the kernel charges for its BPF maps."""
    maps = {}
    for path in Path(f"/proc/{pid}/fdinfo").iterdir():
        with contextlib.suppress(FileNotFoundError):  # closed meanwhile
            if "map_id:" in (text := path.read_text()):
                maps[_field(text, "map_id")] = _field(text, "memlock")
    return sum(maps.values())


def heap_memory(pid: int) -> int:
    return _status(pid, "RssAnon")


def resident_memory(pid: int) -> int:
    """Beyond the BPF maps."""
    return _mapped(pid, "Rss", maps=False)


def peak_memory(pid: int) -> int:
    """The most that has been resident beyond the BPF maps."""
    return _status(pid, "VmHWM") - _mapped(pid, "Rss", maps=True)


def proportional_memory(pid: int) -> int:
    """Beyond the BPF maps, with each shared page divided among its users."""
    return _mapped(pid, "Pss", maps=False)


def _mapped(pid: int, name: str, *, maps: bool) -> int:
    areas = re.split(r"\n(?=[0-9a-f]+-)", Path(f"/proc/{pid}/smaps").read_text())
    return KIB * sum(_field(area, name) for area in areas if ("anon_inode:bpf-map" in area) == maps)


def _status(pid: int, name: str) -> int:
    return KIB * _field(Path(f"/proc/{pid}/status").read_text(), name)


def _field(text: str, name: str) -> int:
    return int(re.findall(rf"^{name}:\s*(\d+)", text, re.MULTILINE)[0])
