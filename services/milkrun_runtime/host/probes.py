"""`/metrics`, `/healthz` and `/readyz`, on a thread so that a busy service still answers."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import prometheus_client

from milkrun_runtime.errors import StartError


@contextlib.contextmanager
def serve_probes(host: str, port: int, is_ready: Callable[[], bool]) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, body = _answer(self.path.partition("?")[0], is_ready())
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes come every few seconds, and would bury the log."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = Server((host.strip("[]"), port), Handler)
    except OSError as error:
        raise StartError(f"Cannot serve metrics on {host}:{port}: {error.strerror}") from error
    threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


def _answer(path: str, ready: bool) -> tuple[int, bytes]:
    if path == "/metrics":
        return 200, prometheus_client.generate_latest()
    if path == "/healthz" or (path == "/readyz" and ready):
        return 200, b"ok\n"
    return (503, b"not ready\n") if path == "/readyz" else (404, b"not found\n")
