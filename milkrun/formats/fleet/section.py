"""Typed access to the keys of a fleet file, whatever their case and spacing."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

from milkrun.errors import InputError
from milkrun.formats.numbers import CellError, shown
from milkrun.formats.text import Hints, key_of, parse_json, read_text

T = TypeVar("T")

_ALIASES = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "long": "lon",
    "vehicle": "vehicles",
    "skill": "skills",
    "break": "breaks",
    "weekdays": "days",
    "holiday": "holidays",
    "tz": "timezone",
    "timewindow": "shift",
    "workinghours": "shift",
}
# TOML gives a key to the table above it, wherever its writer meant it to be.
_OF_THE_WHOLE_FILE = {
    *("timeunit", "timezone", "date", "objective", "dimensions", "credibility", "holidays"),
    *("incompatible", "history"),
}
_OPTION_OF = {"count": "vehicles", "start": "depot", "end": "depot"}
_CURLY_QUOTES = str.maketrans("\u201c\u201d\u201e\u00a0\u2212", '""" -')
# What a person would write but TOML forbids: a decimal comma, or a clock time without seconds.
_UNQUOTED = re.compile(r"(?<==)[ \t]*(-?\d+,\d+|\d\d?:\d\d)(?=[ \t]*(#.*)?$)", re.MULTILINE)


def load_section(path: Path, hints: Hints) -> Section:
    return parse_section(read_text(path, hints), str(path), hints)


def parse_section(text: str, name: str, hints: Hints) -> Section:
    if text.lstrip().startswith("{"):
        return Section(parse_json(text, name), name, "", hints)
    try:
        return Section(_parse_toml(text), name, "", hints)
    except (ValueError, RecursionError) as error:
        raise InputError(name, f"is not TOML: {error}") from None


def _parse_toml(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = _UNQUOTED.sub(r' "\1"', text.translate(_CURLY_QUOTES))
        text = re.sub(r"(?<==)([ \t]*)(True|False|TRUE|FALSE)\b", lambda m: m[0].lower(), text)
        # Lines above the first key are a title. They become comments, so line numbers hold.
        title = re.match(r"(?:[^=\[\n]*\n)*", text)
        assert title
        return tomllib.loads("#\n" * title[0].count("\n") + text[title.end() :])


class Record(dict[str, object]):
    """Keys that came from outside the fleet file: from a `file`'s row, or else from options."""

    def __init__(self, keys: Mapping[str, object], file: str, path: str) -> None:
        super().__init__(keys)
        self.file, self.path = file, path


class Section:
    """One table of the file. `close` deals with the keys that nobody asked for."""

    def __init__(self, content: object, file: str, path: str, hints: Hints) -> None:
        self.file, self.path, self.hints = file, path, hints
        if not isinstance(content, dict):
            raise self.error("", f"must be a table of keys and values, not {shown(content)}")
        self.content: dict[str, object] = content
        self._keys: dict[str, str] = {}
        self._asked: dict[str, str] = {}
        for key in content:
            if self._keys.setdefault(_plain(key), key) != key:
                raise self.error(key, f"repeats the key {self._keys[_plain(key)]}")

    def where(self, key: str) -> str:
        if not (self.file or self.path):
            return "--" + _OPTION_OF.get(key, key).replace("_", "-")
        gap = ", " if re.fullmatch(r"row \d+", self.path) else "."
        return gap.join(filter(None, (self.path, key)))

    def error(self, key: str, cause: str) -> InputError:
        return InputError(", ".join(filter(None, (self.file, self.where(key)))), cause)

    def raw(self, key: str) -> object:
        self._asked[_plain(key)] = key
        return self.content[self._keys[_plain(key)]] if _plain(key) in self._keys else None

    def get(self, key: str, parse: Callable[[object], T], default: T) -> T:
        value = self.raw(key)
        if value is None or value == "":
            return default
        with self.at(key):
            return parse(value.strip() if isinstance(value, str) else value)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """A value that cannot be read is this key's fault."""
        try:
            yield
        except CellError as error:
            raise self.error(key, str(error)) from None

    def need(self, key: str, parse: Callable[[object], T]) -> T:
        if (value := self.get(key, parse, None)) is None:
            raise self.error(key, "is missing")
        return value

    def child(self, key: str, content: object) -> Section:
        if isinstance(content, Record):
            return Section(content, content.file, content.path, self.hints)
        return Section(content, self.file, self.where(key), self.hints)

    def put(self, key: str, value: object) -> None:
        self.content[self._keys.setdefault(_plain(key), key)] = value

    def as_record(self, without: Collection[str], more: Mapping[str, object]) -> Record:
        kept = {key: self.content[key] for plain, key in self._keys.items() if plain not in without}
        return Record(kept | dict(more), self.file, self.path)

    def section(self, key: str) -> Section:
        return self.child(key, self.raw(key) or {})

    def entries(self, key: str) -> list[tuple[str, object]]:
        """A list's items with their names, such as `breaks[0]`. One table is a list of one."""
        value = self.raw(key) or []
        items = value if isinstance(value, list) else [value]
        return [(f"{key}[{position}]", item) for position, item in enumerate(items)]

    def sections(self, key: str) -> Iterator[Section]:
        return (self.child(name, item) for name, item in self.entries(key))

    def close(self) -> None:
        """A misspelt key would drop a constraint, so it is refused. Others get a warning."""
        for plain, key in self._keys.items():
            if plain in self._asked:
                continue
            if plain in _OF_THE_WHOLE_FILE:
                raise self.error(key, "belongs at the top of the file, above the first [table]")
            if near := get_close_matches(plain, self._asked, 1, 0.8):
                raise self.error(key, f"is not a known key; is it {self._asked[near[0]]}?")
            self.hints.warn(f"{self.file}: ignoring the key {self.where(key)}")


def _plain(key: str) -> str:
    return _ALIASES.get(key_of(key), key_of(key))
