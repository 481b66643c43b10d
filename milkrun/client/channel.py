"""How a client reaches a service."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from milkrun.errors import InputError

MAX_MESSAGE_BYTES = 64 << 20
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.lb_policy_name", "round_robin"),
    # The default is 30 s, for which a caller would miss the copies that replace stopped ones.
    ("grpc.dns_min_time_between_resolutions_ms", 1_000),
)


@dataclass(frozen=True, slots=True)
class Tls:
    """PEM files. With no `ca_file` the public roots are trusted; the others are for mutual TLS."""

    ca_file: str | Path | None = None
    cert_file: str | Path | None = None
    key_file: str | Path | None = None


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A service's `host:port`, with the API key and the TLS that it wants."""

    address: str
    key: str | None = field(default=None, repr=False)
    tls: Tls | None = None

    def __post_init__(self) -> None:
        # gRPC's own complaint would quote the key.
        if self.key and not (self.key.isascii() and self.key.isprintable()):
            raise InputError("key", "has a character that no API key has, such as a line break")

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.key}"),) if self.key else ()

    def channel(self) -> grpc.Channel:
        channel: grpc.Channel = self._open(grpc)
        return channel

    def async_channel(self) -> grpc.aio.Channel:
        channel: grpc.aio.Channel = self._open(grpc.aio)
        return channel

    def _open(self, api: Any) -> Any:
        if self.tls is None:
            return api.insecure_channel(self.address, _OPTIONS)
        files = (self.tls.ca_file, self.tls.key_file, self.tls.cert_file)
        pem = [Path(file).read_bytes() if file else None for file in files]
        return api.secure_channel(self.address, grpc.ssl_channel_credentials(*pem), _OPTIONS)
