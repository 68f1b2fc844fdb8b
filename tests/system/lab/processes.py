"""Processes with a chosen name that own a socket, and terminals to run programs in."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Sequence

from .machine import wait_until
from .network import Host

_TALKER = """
import json, os, socket, sys
name, kind, local, remote, connects, uid = json.loads(sys.argv[1])
with open("/proc/self/comm", "w") as comm:
    comm.write(name)
if uid is not None:
    os.setuid(uid)
talker = socket.socket(socket.AF_INET6 if ":" in local[0] else socket.AF_INET, kind)
talker.bind(tuple(local))
if connects:
    talker.connect(tuple(remote))
elif kind == socket.SOCK_STREAM:
    talker.listen()
print(flush=True)
for line in sys.stdin:
    for _ in range(int(line)):
        talker.send(bytes(200)) if connects else talker.sendto(bytes(200), tuple(remote))
    print(flush=True)
"""

Endpoint = tuple[str, int]


class Talker:
    """A process with one socket, on which it sends when told to."""

    def __init__(self, host: Host, name: str, kind: int, local: Endpoint,
                 remote: Endpoint | None = None, *, connects: bool = False,
                 uid: int | None = None) -> None:
        settings = json.dumps([name, kind, local, remote, connects, uid])
        self._process = host.spawn(sys.executable, "-IS", "-c", _TALKER, settings, text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid = self._process.pid
        self._await_reply()

    def send(self, messages: int) -> None:
        print(messages, file=self._process.stdin, flush=True)
        self._await_reply()

    def end(self) -> None:
        self._process.communicate()

    def _await_reply(self) -> None:
        if not (self._process.stdout and self._process.stdout.readline()):
            raise RuntimeError(f"the talker gave status {self._process.wait()}")


class Terminal:
    """A tmux server of its own on a host, with one pane that runs a command."""

    def __init__(self, host: Host, directory: Path, command: Sequence[object],
                 locale: str = "C.UTF-8") -> None:
        self._host = host
        self._tmux = ["tmux", "-u", "-f", "/dev/null", "-S", str(directory / "tmux")]
        host.spawn(*self._tmux, "-D")  # in the foreground, so that it ends with the host
        wait_until((directory / "tmux").exists, "tmux")
        self.tmux("-N", "new-session", "-d", "-x", 80, "-y", 24, "-e", f"LC_ALL={locale}", *command)

    def tmux(self, *arguments: object) -> str:
        return self._host.run(*self._tmux, *arguments).stdout

    def screen(self) -> str:
        return self.tmux("capture-pane", "-p")

    def press(self, *keys: str) -> None:
        self.tmux("send-keys", *keys)

    def wait_for(self, *texts: str) -> str:
        """The screen, once it holds all these."""
        def ready() -> str | None:
            screen = self.screen()
            return screen if all(text in screen for text in texts) else None

        try:
            return wait_until(ready, f"{texts} on the screen")
        except TimeoutError as error:
            raise TimeoutError(f"{error}:\n{self.screen()}") from None
