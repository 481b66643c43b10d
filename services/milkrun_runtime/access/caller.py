"""Who asked for something, as the record names them.

Each name begins with its kind, so no key's name can pass for a topic, nor a topic for a key.
"""

import hmac
from collections.abc import Callable
from contextvars import ContextVar

from milkrun.model.checks import MAX_TEXT
from milkrun_runtime.access.keys import Grant

WITHOUT_KEYS = "call"
_CALLER: ContextVar[Grant | None] = ContextVar("caller", default=None)


def note(grant: Grant | None) -> None:
    _CALLER.set(grant)


def asked_by() -> str:
    """The caller whose request the guard last admitted in this task."""
    return _name(_CALLER.get())


def sender_on(topic: str) -> str:
    """Kafka does not tell who wrote a record."""
    return f"topic:{topic}"


def seal(value: bytes) -> bytes:
    """A header for a record that is written for the present caller, on a topic that others write
    too. Only the key's holder and the services can make it, since it takes the key's hash."""
    grant = _CALLER.get()
    return _seal(grant, value) if grant else WITHOUT_KEYS.encode()


def sealed_by(
    header: bytes | None, value: bytes, topic: str, grant_of: Callable[[str], Grant | None]
) -> str:
    """The caller for whom a record was sealed, or else its topic. `grant_of` takes a key's id."""
    text = (header or b"").decode(errors="replace")
    if text == WITHOUT_KEYS:
        return text
    grant = grant_of(text.partition(":")[0]) if text else None
    genuine = grant and hmac.compare_digest(_seal(grant, value), header or b"")
    return _name(grant) if genuine else sender_on(topic)


def _seal(grant: Grant, value: bytes) -> bytes:
    return f"{grant.id}:{hmac.digest(grant.sha256.encode(), value, 'sha256')[:16].hex()}".encode()


def _name(grant: Grant | None) -> str:
    return f"key:{grant.name or grant.id}"[:MAX_TEXT] if grant else WITHOUT_KEYS
