"""Who asked for something, as the record names them.

Each name begins with its kind, so no key's name can pass for a topic, nor a topic for a key.
"""

from contextvars import ContextVar

from milkrun.model.checks import MAX_TEXT
from milkrun_runtime.access.keys import Grant

WITHOUT_KEYS = "call"
_CALLER: ContextVar[str] = ContextVar("caller", default=WITHOUT_KEYS)


def asked_by() -> str:
    """The caller whose request the guard last admitted in this task."""
    return _CALLER.get()


def note(grant: Grant | None) -> None:
    _CALLER.set(f"key:{grant.name or grant.id}"[:MAX_TEXT] if grant else WITHOUT_KEYS)


def sender_on(topic: str) -> str:
    """Kafka does not tell who wrote a record."""
    return f"topic:{topic}"
