"""A TCP relay on loopback, which stands for a name that moves or a link that fails."""

import contextlib
import socket
import socketserver
import threading


class Relay(socketserver.ThreadingTCPServer):
    """New connections go to the port `target`; those already made stay where they are.

    While `passing` is clear, what the target sends is held back.
    """

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.target = target
        self.port = self.server_address[1]
        self.passing = threading.Event()
        self.passing.set()
        self._sockets = []
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.cut()
        self.server_close()

    def cut(self):
        """Ends every connection. What was held back is lost."""
        sockets, self._sockets = self._sockets, []
        _shut(*sockets)
        self.passing.set()

    def finish_request(self, request, client_address):
        with contextlib.suppress(OSError), socket.socket() as onward:
            onward.connect(("127.0.0.1", self.target))
            self._sockets += request, onward
            threading.Thread(target=_pour, args=[request, onward], daemon=True).start()
            _pour(onward, request, self.passing.wait)


def _pour(source, sink, wait=lambda: None):
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(1 << 16):
            wait()
            sink.sendall(data)
    _shut(source, sink)


def _shut(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
