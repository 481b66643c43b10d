"""Checking a call's key, rate and scope, alike for gRPC and HTTP."""

import hmac
import logging
import time
from pathlib import Path
from typing import Any

import grpc

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_runtime.access import caller, keys, roles
from milkrun_runtime.access.keys import Grant
from milkrun_runtime.access.settings import AccessSettings

REREAD_SECONDS = 0.5
log = logging.getLogger(__name__)


class Guard:
    """For one event loop. While the file of keys cannot be read, nobody is let in."""

    def __init__(self, settings: AccessSettings) -> None:
        self._path = Path(settings.keys_file) if settings.keys_file else None
        self._stamp = self._stamp_now()
        self._grants: dict[str, Grant] | None = keys.read(self._path) if self._path else {}
        self._checked = time.monotonic()
        self._rate = settings.max_calls_per_second
        self._paid_until: dict[str, float] = {}

    def identify(self, method: str, key: str | None) -> Grant | None:
        """What the key allows, if that includes this method. None where no keys are in use."""
        if self._path is None:
            return None
        self._reread(self._path)
        if self._grants is None:
            raise CallError(grpc.StatusCode.UNAVAILABLE, "the service cannot read its file of keys")
        grant = self._grants.get(keys.id_of(key or "") or "")
        if not (key and grant and hmac.compare_digest(keys.digest(key), grant.sha256)):
            problem = "the API key is unknown or revoked" if key else "the call needs an API key"
            raise CallError(grpc.StatusCode.UNAUTHENTICATED, problem)
        roles.check_method(grant, method)
        return grant

    def admit(self, method: str, request: Any, key: str | None) -> None:
        """Call it for every request, those of a stream too."""
        grant = self.identify(method, key)
        self._charge(grant.id if grant else "")
        if grant:
            roles.check_request(grant, method, request)
        caller.note(grant)

    def release(self, method: str, response: Any, key: str | None) -> Any:
        """The response as the key may see it. So a revoked key's streams end too."""
        grant = self.identify(method, key)
        return roles.restrict(grant, method, response) if grant else response

    def grant_of(self, key_id: str) -> Grant | None:
        if self._path is not None:
            self._reread(self._path)
        return (self._grants or {}).get(key_id)

    def _charge(self, key_id: str) -> None:
        """Each call buys its share of a second, and a key may be one second ahead."""
        now = time.monotonic()
        paid_until = max(now, self._paid_until.get(key_id, 0.0)) + 1 / self._rate
        if paid_until > now + 1.000_001:
            message = f"the limit is {self._rate} calls a second"
            raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, message)
        self._paid_until[key_id] = paid_until

    def _reread(self, path: Path) -> None:
        if time.monotonic() - self._checked < REREAD_SECONDS:
            return
        self._checked, stamp = time.monotonic(), self._stamp_now()
        if stamp == self._stamp and self._grants is not None:
            return
        try:
            self._grants = keys.read(path)
        except InputError as error:
            if self._grants is not None:
                log.error("refusing every call", extra={"cause": str(error)})
            self._grants = None
        self._stamp = stamp
        self._paid_until.clear()

    def _stamp_now(self) -> tuple[int, ...] | None:
        try:
            found = self._path.stat() if self._path else None
        except OSError:
            return None
        return found and (found.st_ino, found.st_mtime_ns, found.st_size)
