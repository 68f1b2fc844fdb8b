"""chdb_server.py LIBRARY DIRECTORY PORT: ClickHouse's HTTP interface, in front of chdb.

chdb is the server's engine without its network. A request's parameters hold for that request.
"""

import ctypes
import http.server
import sys
import threading
import urllib.parse
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p

_SIGNATURES = {
    "chdb_connect": (POINTER(c_void_p), [c_int, POINTER(c_char_p)]),
    "chdb_query": (c_void_p, [c_void_p, c_char_p, c_char_p]),
    "chdb_result_error": (c_char_p, [c_void_p]),
    "chdb_result_buffer": (c_void_p, [c_void_p]),
    "chdb_result_length": (c_size_t, [c_void_p]),
    "chdb_destroy_query_result": (None, [c_void_p]),
}
_NO_SETTINGS = {"database", "query_id", "wait_end_of_query"}


class QueryError(Exception):
    pass


class Engine:
    def __init__(self, library: str, directory: str) -> None:
        self._library = ctypes.CDLL(library)
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        words = [b"clickhouse", f"--path={directory}/data".encode(),
                 f"--config-file={directory}/config.xml".encode()]
        self._connection = self._library.chdb_connect(
            len(words), (c_char_p * len(words))(*words))[0]
        self._lock = threading.Lock()

    def _run(self, sql: bytes) -> bytes:
        result = self._library.chdb_query(self._connection, sql, b"TabSeparated")
        try:
            if error := self._library.chdb_result_error(result):
                raise QueryError(error.decode(errors="replace"))
            return ctypes.string_at(self._library.chdb_result_buffer(result),
                                    self._library.chdb_result_length(result))
        finally:
            self._library.chdb_destroy_query_result(result)

    def answer(self, sql: bytes, parameters: dict[str, str]) -> bytes:
        settings = parameters.keys() - _NO_SETTINGS
        with self._lock:
            self._run(f"USE {parameters.get('database', 'default')}".encode())
            for name in settings:
                self._run(f"SET {name} = {parameters[name]}".encode())
            try:
                return self._run(sql)
            finally:
                for name in settings:
                    self._run(f"SET {name} = DEFAULT".encode())


def serve(engine: Engine, port: int) -> None:
    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self) -> None:
            sql = self.rfile.read(int(self.headers["Content-Length"]))
            parameters = dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query))
            try:
                status, body = http.HTTPStatus.OK, engine.answer(sql, parameters)
            except QueryError as error:
                status, body = http.HTTPStatus.INTERNAL_SERVER_ERROR, str(error).encode()
            self.send_response_only(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    http.server.ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


if __name__ == "__main__":
    serve(Engine(*sys.argv[1:3]), int(sys.argv[3]))
