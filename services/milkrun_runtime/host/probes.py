"""`/metrics`, `/healthz` and `/readyz`, on a thread so that a busy service still answers."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import prometheus_client

from milkrun_runtime.errors import StartError


@contextlib.contextmanager
def serve_probes(
    host: str, port: int, checks: Mapping[str, Callable[[], str | None]]
) -> Iterator[None]:
    """`checks` has a function for each probe's path, which says what is wrong if anything is."""

    class ProbeHandler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, body = _answer(self.path.partition("?")[0], checks)
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes come every few seconds, and would bury the log."""

    class ProbeServer(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = ProbeServer((host.strip("[]"), port), ProbeHandler)
    except OSError as error:
        raise StartError(f"Cannot serve metrics on {host}:{port}: {error.strerror}") from error
    threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


def _answer(path: str, checks: Mapping[str, Callable[[], str | None]]) -> tuple[int, bytes]:
    if path == "/metrics":
        return 200, prometheus_client.generate_latest()
    if path not in checks:
        return 404, b"not found\n"
    fault = checks[path]()
    return (503, f"{fault}\n".encode()) if fault else (200, b"ok\n")
