"""How a service proves who it is, and whom it lets in."""

import ipaddress
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_runtime.access.keys import id_of
from milkrun_runtime.settings import variable


@dataclass(frozen=True, slots=True)
class AccessSettings:
    """With no `keys_file`, no key is asked for. `api_key` is this service's own, for solvers.

    A certificate and its key turn on TLS, both for serving and for calls to other services, whose
    certificates `tls_ca_file` verifies. `tls_client_ca_file` demands one from every caller.
    A gRPC caller is asked to connect anew after `connection_age` seconds.
    """

    keys_file: str = ""
    api_key: str = field(default="", repr=False)
    tls_cert_file: str = ""
    tls_key_file: str = ""
    tls_ca_file: str = ""
    tls_client_ca_file: str = ""
    allow_unauthenticated: bool = False
    max_calls_per_second: int = 10_000
    connection_age: float = 30.0

    def __post_init__(self) -> None:
        checks.check_range(variable("max_calls_per_second"), self.max_calls_per_second, 1)
        checks.check_range(variable("connection_age"), self.connection_age, 1, 86_400)
        if self.api_key and id_of(self.api_key) is None:
            raise InputError(variable("api_key"), "is not a key that `milkrun keys create` made")
        names = ("tls_cert_file", "tls_key_file", "tls_ca_file", "tls_client_ca_file")
        for name in filter(lambda name: getattr(self, name), names):
            if not (self.tls_cert_file and self.tls_key_file):
                raise InputError(variable(name), f"needs {' and '.join(map(variable, names[:2]))}")
            if not Path(getattr(self, name)).is_file():
                raise InputError(variable(name), "does not name a file")

    def check_exposure(self, host: str) -> None:
        """Refuses to let the network in unasked."""
        if is_loopback(host) or self.keys_file or self.tls_client_ca_file:
            return
        if not self.allow_unauthenticated:
            ways = f"{variable('keys_file')} or {variable('tls_client_ca_file')}"
            flag = f"{variable('allow_unauthenticated')}=true"
            cause = f"{host} is not loopback, so set {ways}, or else {flag} to let anyone in"
            raise InputError(variable("host"), cause)

    def server_context(self) -> ssl.SSLContext | None:
        """The same demands for HTTP as gRPC makes. It also finds a bad file, and names it."""
        if not self.tls_cert_file:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        name = "tls_cert_file"
        try:
            # An empty password fails at once where none would prompt on the terminal.
            context.load_cert_chain(self.tls_cert_file, self.tls_key_file, password="")
            if self.tls_ca_file:
                name = "tls_ca_file"
                ssl.create_default_context(cafile=self.tls_ca_file)
            if self.tls_client_ca_file:
                name = "tls_client_ca_file"
                context.load_verify_locations(self.tls_client_ca_file)
                context.verify_mode = ssl.CERT_REQUIRED
        except OSError as error:
            paired = ", with its key unencrypted" if name == "tls_cert_file" else ""
            raise InputError(variable(name), f"must be PEM{paired}: {error}") from None
        return context


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
