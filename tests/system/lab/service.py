"""The Debian package, installed in a guest whose first process is systemd."""

import json
from pathlib import Path

from .machine import BUILD, wait_until
from .network import Host
from .records import Record, parse, total

RELEASED = BUILD / "packages/released.deb"
CURRENT = BUILD / "packages/current.deb"
CONFIG = Path("/etc/tusk/tusk.toml")


class Service:
    """What an administrator would type, on the guest's own host."""

    def __init__(self, host: Host) -> None:
        if Path("/proc/1/comm").read_text() != "systemd\n":
            raise RuntimeError("this guest's first process is not systemd")
        self._host = host

    def install(self, package: Path) -> None:
        self._host.run("dpkg", "--force-confold", "--install", package)

    def purge(self) -> None:
        self._host.run("dpkg", "--purge", "tusk")

    def configure(self, **settings: object) -> None:
        """Adds settings to the packaged file, which ends in the table [run]."""
        with CONFIG.open("a") as config:
            for key, value in settings.items():
                print(key.replace("_", "-"), "=", json.dumps(value), file=config)

    def systemctl(self, *words: str, check: bool = True) -> int:
        result = self._host.run("systemctl", *words, "tusk.service", check=False)
        if check and result.returncode != 0:
            raise RuntimeError(f"systemctl {words}: {result.stderr}{self.journal()}")
        return result.returncode

    def show(self, name: str) -> str:
        return self._host.run("systemctl", "show", "--value", "-p", name, "tusk").stdout.strip()

    def journal(self) -> str:
        self._host.run("journalctl", "--sync")
        return self._host.run("journalctl", "--output=cat", "--unit=tusk").stdout

    def stored(self, packets: int) -> list[Record]:
        """The windows of the installed `tusk report`, once they hold this many packets."""
        def enough() -> list[Record] | None:
            report = self._host.run("/usr/bin/tusk", "report", "--each", "--format", "json")
            windows = parse(report.stdout)
            return windows if total(windows) >= packets else None

        return wait_until(enough, f"{packets} packets in the store")
