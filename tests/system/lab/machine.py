"""Where the programs are, and what this machine allows."""

import os
import time
from pathlib import Path
from typing import Callable, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("TUSK_BUILD", ROOT / "build")).resolve()
TUSK = BUILD / "tusk"
PEERS = Path(os.environ.get("TUSK_PEERS", "/var/cache/tusk-peers"))

IN_CI = os.environ.get("CI") == "true"
IN_VM = "TUSK_IN_VM" in os.environ
# The root of a user namespace may not load BPF.
REAL_ROOT = os.geteuid() == 0 and Path("/proc/self/uid_map").read_text().split()[2] == "4294967295"

# Seconds to wait for something that should happen at once.
PATIENCE = 180.0 if IN_VM else 60.0


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
    """Returns the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)
        pause = min(2 * pause, 0.1)
    return value
