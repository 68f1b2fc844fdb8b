"""Debian's clickhouse-server, or chdb, on a test host's loopback, with tusk's schema loaded."""

import http.client
import subprocess
import sys
from pathlib import Path
from typing import Any, Sequence
from xml.etree import ElementTree

from .machine import PATIENCE, ROOT
from .network import Host

SQL = ROOT / "packaging" / "clickhouse"

_CONFIG = """<yandex>
  <logger><level>warning</level><log>{directory}/log</log></logger>
  <listen_host>127.0.0.1</listen_host>
  <http_port>{port}</http_port>
  <tcp_port>{native_port}</tcp_port>
  {cluster}
  <path>{directory}/data/</path>
  <mark_cache_size>16777216</mark_cache_size>
  <timezone>Asia/Tokyo</timezone>
  <users_config>{directory}/users.xml</users_config>
</yandex>
"""
_USER = """<{name}>
  <password>{password}</password><networks><ip>127.0.0.1</ip></networks>
  <profile>default</profile><quota>default</quota>
</{name}>
"""
_USERS = """<yandex>
  <profiles><default><background_pool_size>1</background_pool_size></default></profiles>
  <quotas><default/></quotas>
  <users>{users}</users>
</yandex>
"""


def _native_port(http_port: int) -> int:
    return http_port + 1000


def _cluster(http_ports: Sequence[int]) -> str:
    """The shipped cluster.xml, with its shards on loopback."""
    servers = ElementTree.parse(SQL / "cluster.xml").getroot()[0]
    del servers[0][len(http_ports):]
    for (host, port), http_port in zip(servers.iter("replica"), http_ports, strict=True):
        host.text, port.text = "127.0.0.1", str(_native_port(http_port))
    return ElementTree.tostring(servers, encoding="unicode")


class ClickHouse:
    """Anyone may log in as `default`; USER needs PASSWORD. The server ends with its host.

    `program` is clickhouse-server or libchdb.so, where nobody logs in. `shards` are the ports of
    the servers in the cluster `tusk`.
    """

    PORT = 8123
    URL = f"http://127.0.0.1:{PORT}"
    USER, PASSWORD = "agent", "open sesame"

    def __init__(self, program: Path, host: Host, directory: Path, port: int = PORT,
                 shards: Sequence[int] = ()) -> None:
        self.host, self.port = host, port
        self._command: Sequence[object] = (program, f"--config-file={directory}/config.xml")
        if program.suffix == ".so":
            front = Path(__file__).with_name("chdb_server.py")
            self._command = (sys.executable, front, program, directory, port)
        (directory / "config.xml").write_text(_CONFIG.format(
            directory=directory, port=port, native_port=_native_port(port),
            cluster=_cluster(shards) if shards else ""))
        users = (_USER.format(name="default", password="")
                 + _USER.format(name=self.USER, password=self.PASSWORD))
        (directory / "users.xml").write_text(_USERS.format(users=users))
        self.start()
        self.run_script("schema")

    def run_script(self, name: str) -> None:
        for statement in (SQL / f"{name}.sql").read_text().split(";\n")[:-1]:
            self.query(statement)

    def start(self) -> None:
        self.process: subprocess.Popen[Any] = self.host.spawn(
            *self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.host.wait_for_port(self.port)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def post(self, body: bytes, path: str) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        with self.host.entered():
            connection.request("POST", path, body, {"Connection": "close"})
        with connection.getresponse() as answer:
            return answer.status, answer.read()

    def query(self, sql: str) -> list[list[str]]:
        """The rows of the answer. Tables need their `tusk.` in front."""
        status, answer = self.post(sql.encode(), "/")
        if status != http.HTTPStatus.OK:
            raise RuntimeError(f"{sql}: {answer.decode()}")
        return [line.split("\t") for line in answer.decode().splitlines()]
