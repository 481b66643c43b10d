"""A DNS server on loopback, which stands for a headless Kubernetes service."""

import socket
import socketserver
import struct
import threading

_HEADER_BYTES = 12
_A_RECORD = b"\x00\x01"


class NameServer(socketserver.UDPServer):
    """Every name resolves to `addresses`, which a test may change."""

    def __init__(self, *addresses):
        super().__init__(("127.0.0.1", 0), None)
        self.addresses = list(addresses)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def target(self, port):
        """A gRPC target that is resolved here."""
        return f"dns://127.0.0.1:{self.server_address[1]}/copies.milkrun.test.:{port}"

    def finish_request(self, request, client_address):
        query, channel = request
        question = query[_HEADER_BYTES : query.index(0, _HEADER_BYTES) + 5]
        found = list(self.addresses) if question[-4:-2] == _A_RECORD else []
        header = query[:2] + struct.pack("!5H", 0x8580, 1, len(found), 0, 0)
        # Each record points back at the question's name, and is not to be cached.
        record = struct.pack("!3HIH", 0xC000 | _HEADER_BYTES, 1, 1, 0, 4)
        answers = b"".join(record + socket.inet_aton(address) for address in found)
        channel.sendto(header + question + answers, client_address)
