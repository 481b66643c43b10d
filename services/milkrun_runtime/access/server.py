"""The gRPC server that every service listens with, and its calls to the others."""

import logging
from pathlib import Path

import grpc

from milkrun.client.channel import MAX_MESSAGE_BYTES, Endpoint, Tls
from milkrun_runtime.access.guard import Guard
from milkrun_runtime.access.interceptor import Gate
from milkrun_runtime.access.settings import AccessSettings, is_loopback
from milkrun_runtime.errors import StartError
from milkrun_runtime.settings import Settings, from_environment

_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # Otherwise a second server on the same port would start, and take half of the calls.
    ("grpc.so_reuseport", 0),
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)
log = logging.getLogger(__name__)


def check_settings(settings: Settings) -> None:
    """Raises `InputError` for access that is set up wrongly, before any port is opened."""
    own = from_environment(AccessSettings)
    own.check_exposure(settings.host)
    own.server_context()
    Guard(own)


def grpc_server(settings: Settings) -> grpc.aio.Server:
    """A server that checks every call's key. Handlers may raise `CallError` and `InputError`."""
    own = from_environment(AccessSettings)
    # Only a connection's end makes a caller look the name up again, and so find added copies.
    # No grace is set, so the calls in progress keep the old connection for as long as they last.
    age = ("grpc.max_connection_age_ms", round(1000 * own.connection_age))
    return grpc.aio.server(interceptors=[Gate(Guard(own))], options=(*_OPTIONS, age))


def bind(server: grpc.aio.Server, settings: Settings) -> int:
    """Listen on the settings' address, and return the port."""
    own = from_environment(AccessSettings)
    own.check_exposure(settings.host)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"{host}:{settings.port}"
    try:
        if own.server_context():
            return server.add_secure_port(address, _credentials(own))
        if own.keys_file and not is_loopback(settings.host):
            log.warning("keys cross the network in the clear, as TLS is off")
        return server.add_insecure_port(address)
    except RuntimeError:
        raise StartError(f"Cannot listen on {address}. Is the port in use?") from None


def endpoints(addresses: str) -> list[Endpoint]:
    """How this service reaches the copies of another, from addresses joined by commas."""
    own = from_environment(AccessSettings)
    tls = Tls(own.tls_ca_file, own.tls_cert_file, own.tls_key_file) if own.tls_cert_file else None
    listed = filter(None, map(str.strip, addresses.split(",")))
    return [Endpoint(address, own.api_key, tls) for address in listed]


def _credentials(own: AccessSettings) -> grpc.ServerCredentials:
    pair = (Path(own.tls_key_file).read_bytes(), Path(own.tls_cert_file).read_bytes())
    clients = Path(own.tls_client_ca_file).read_bytes() if own.tls_client_ca_file else None
    return grpc.ssl_server_credentials([pair], clients, require_client_auth=clients is not None)
