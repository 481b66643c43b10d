"""Checked access to the objects of a request."""

from __future__ import annotations

import re
from collections.abc import Iterator
from math import inf
from typing import Any

from milkrun.errors import InputError
from milkrun.model import Window, checks

_POSITION = re.compile(r"\[\d+\]")
_MOST_NOTES = 50


class Fields:
    """`close` notes every key that was not read, so none is passed over in silence.

    The objects of one request share their `notes`.
    """

    def __init__(self, content: Any, path: str, notes: dict[str, None] | None = None) -> None:
        if not isinstance(content, dict):
            raise InputError(path or "request", "must be an object")
        self.content: dict[str, Any] = content
        self.path = path
        self.notes = {} if notes is None else notes
        self._read: set[str] = set()

    def where(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def has(self, key: str) -> bool:
        return self.content.get(key) is not None

    def raw(self, key: str, default: Any = None) -> Any:
        self._read.add(key)
        return self.content[key] if self.has(key) else default

    def number(self, key: str, default: float, high: float = checks.MAX_AMOUNT) -> float:
        return number(self.where(key), self.raw(key), high) if self._given(key) else default

    def whole(self, key: str, high: int = 2**64 - 1) -> int:
        if not self._given(key):
            raise InputError(self.where(key), "is missing")
        return whole(self.where(key), self.raw(key), high)

    def _given(self, key: str) -> bool:
        return self.raw(key) is not None

    def text(self, key: str, default: str = "") -> str:
        value = self.raw(key, default)
        if not isinstance(value, str):
            raise InputError(self.where(key), "must be text")
        return value

    def items(self, key: str) -> list[tuple[str, Any]]:
        values = self.raw(key, [])
        if not isinstance(values, list):
            raise InputError(self.where(key), "must be an array")
        return [(f"{self.where(key)}[{at}]", value) for at, value in enumerate(values)]

    def child(self, key: str) -> Fields:
        return Fields(self.raw(key, {}), self.where(key), self.notes)

    def children(self, key: str) -> Iterator[Fields]:
        return (Fields(value, where, self.notes) for where, value in self.items(key))

    def skills(self) -> frozenset[str]:
        return frozenset(str(whole(*item)) for item in self.items("skills"))

    def windows(self) -> tuple[Window, ...]:
        windows = (window(*item) for item in self.items("time_windows"))
        return tuple(sorted(windows, key=lambda each: each.earliest))

    def note(self, key: str, remark: str) -> None:
        """The same remark on many objects of an array is made once."""
        if len(self.notes) < _MOST_NOTES:
            self.notes[f"{_POSITION.sub('[]', self.where(key[:100]))} {remark}"] = None

    def ignore(self, key: str, why: str) -> None:
        if self.raw(key) is not None:
            self.note(key, f"is ignored {why}")

    def close(self) -> None:
        for key in self.content:
            if key not in self._read:
                self.note(key, "is not a key of the format, and is ignored")


def number(field: str, value: Any, high: float = checks.MAX_AMOUNT, low: float = 0.0) -> float:
    if type(value) not in (int, float):
        raise InputError(field, "must be a number")
    checks.check_range(field, value, low, min(high, 1e300))
    return float(value)


def whole(field: str, value: Any, high: int = 2**64 - 1) -> int:
    number(field, value, high)
    if value != int(value):
        raise InputError(field, "must be a whole number")
    return int(value)


def window(field: str, value: Any) -> Window:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(field, "must be [start, end]")
    return checks.checked_window(field, Window(*(number(field, end, inf) for end in value[:2])))
