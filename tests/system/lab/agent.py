"""A running `tusk run`, and the windows that it has printed."""

import json
import signal
import subprocess
import threading
from typing import IO, Any, Callable, Sequence, TypeVar

from .machine import PATIENCE, TUSK, wait_until
from .network import Host
from .records import Record, total

T = TypeVar("T")

EVERY_FLOW = ("--elephant-packets", "1", "--top", "0")


def egress_hook(hook: str) -> str:
    """The one that comes with this --hook."""
    return hook if hook in ("tc", "socket") else "tracepoint"


class Agent:
    """Starts `tusk run --format json FLAGS` on a host and returns once it has attached.

    `prefix` is a command that execs tusk, such as setpriv. `options` go to Popen.
    """

    def __init__(self, host: Host, *flags: object, prefix: Sequence[object] = (),
                 output_format: str = "json", **options: Any) -> None:
        options.setdefault("stdout", subprocess.PIPE)
        self.process = host.spawn(*prefix, TUSK, "run", "--format", output_format, *flags,
                                  stderr=subprocess.PIPE, text=True, **options)
        self.pid = self.process.pid
        self.lines: list[str] = []
        self._log: list[str] = []
        self._records: list[Record] = []
        self._readers = [_collect(self.process.stdout, self.lines),
                         _collect(self.process.stderr, self._log)]
        self.wait_for_log("attached")

    @property
    def log(self) -> str:
        """Standard error so far."""
        return "".join(self._log)

    @property
    def records(self) -> list[Record]:
        self._records += [json.loads(line) for line in self.lines[len(self._records):]]
        return list(self._records)

    @property
    def windows(self) -> list[Record]:
        return [record for record in self.records if record["type"] == "window"]

    def wait_for(self, condition: Callable[[], T | None], what: str) -> T:
        """As wait_until, but gives up, with the log, as soon as tusk has ended."""
        def check() -> T | None:
            ended = not any(reader.is_alive() for reader in self._readers)
            value = condition()
            if ended and not value:
                raise RuntimeError(f"tusk gave status {self.process.wait()} before {what}:\n"
                                   f"{self.log}")
            return value

        return wait_until(check, what)

    def wait_for_log(self, text: str, times: int = 1) -> None:
        self.wait_for(lambda: self.log.count(text) >= times, f"'{text}' on standard error")

    def wait_for_packets(self, packets: int) -> None:
        self.wait_for(lambda: total(self.windows) >= packets, f"{packets} packets")

    def next_window(self, condition: Callable[[Record], object] = lambda _: True) -> Record:
        """The first window from now on that meets the condition."""
        seen = len(self.windows)
        return self.wait_for(lambda: [window for window in self.windows[seen:]
                                      if condition(window)], "a window")[0]

    def stop(self, signum: int = signal.SIGTERM, status: int = 0) -> None:
        self.process.send_signal(signum)
        self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join(PATIENCE)
        if self.process.returncode != (-signum if signum == signal.SIGKILL else status):
            raise RuntimeError(f"tusk gave status {self.process.returncode}:\n{self.log}")

    def finish(self) -> list[Record]:
        """Stops tusk and returns all its windows, the last included."""
        self.stop()
        return self.windows


def _collect(stream: IO[str] | None, lines: list[str]) -> threading.Thread:
    def read() -> None:
        if stream:
            with stream:
                for line in stream:
                    lines.append(line)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    return reader
