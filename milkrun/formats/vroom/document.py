"""The JSON of a request, read piece by piece.

As Python objects, a matrix of 5,000 rows takes a gigabyte. So each large matrix is cut out of the
text as it arrives, and goes row by row into an array of a fifth of that.
"""

import json
import re
import uuid
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from milkrun.errors import InputError
from milkrun.formats.text import parse_json

Table = NDArray[np.float64]
Reserve = Callable[[int], None]

MAX_TEXT_BYTES = 32 << 20
CELL_BYTES = 8
_LARGE_FILE_BYTES = 4 << 20
_MAX_ROWS = 12_000
_OBJECT_BYTES_PER_TEXT_BYTE = 30
_LONG_ROW_BYTES = 512
# Inside a JSON string a quote is escaped, so this matches only a key.
_TABLE = re.compile(
    rb'"(durations|distances|costs|matrix)"\s*:\s*(\[)(?=\s*\[[^\[\]]{%d})' % _LONG_ROW_BYTES
)
_UNDECIDED_BYTES = 4 * _LONG_ROW_BYTES
_ROW = re.compile(rb"\s*+(,?)\s*+(\[[^\]]*+\]|\])")
_NOT_A_NUMBER = re.compile(rb'[\[{"]')
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


def reserve_freely(size: int) -> None:
    """For a caller that sets no limit on memory."""


class DocumentReader:
    """`reserve` hears of the bytes that are about to be taken, and may raise."""

    def __init__(self, reserve: Reserve = reserve_freely) -> None:
        self._reserve = reserve
        self._text = bytearray()
        self._unread = b""
        self._tables: dict[str, Table] = {}
        self._open: _TableReader | None = None

    def feed(self, piece: bytes) -> None:
        data, at = self._unread + piece, 0
        while True:
            if self._open:
                at = self._open.read(data, at)
                if not self._open.complete:
                    break
                token = uuid.uuid4().hex
                self._tables[token] = self._open.table
                self._keep(f'"{token}"'.encode() + b"\n" * self._open.lines)
                self._open = None
            found = _TABLE.search(data, at)
            end = found.start(2) if found else max(at, len(data) - _UNDECIDED_BYTES)
            self._keep(data[at:end])
            at = end
            if not found:
                break
            self._open, at = _TableReader(found[1].decode(), self._reserve), found.end()
        self._unread = data[at:]
        if len(self._unread) > MAX_TEXT_BYTES:
            raise InputError("body", "has a row of a matrix that does not end")

    def document(self) -> Any:
        """What `json.loads` would give, but with an array for each large matrix."""
        if self._open:
            raise InputError(self._open.key, "must be rows of numbers, each closed by ]")
        self._keep(self._unread)
        self._reserve(_OBJECT_BYTES_PER_TEXT_BYTE * len(self._text))
        try:
            text = self._text.decode("utf-8-sig")
            document = parse_json(text if text.strip() else "{}", "body")
            if _SURROGATE_ESCAPE.search(text):
                json.dumps(document, ensure_ascii=False).encode()
        except UnicodeError:
            raise InputError("body", "is not valid Unicode in UTF-8") from None
        for holder in (document, *_members(_member(document, "matrices"))):
            for key in ("matrix",) if holder is document else ("durations", "distances", "costs"):
                if isinstance(token := _member(holder, key), str) and token in self._tables:
                    holder[key] = self._tables.pop(token)
        self._tables.clear()  # What is left stood under keys that nobody reads.
        return document

    def _keep(self, text: bytes) -> None:
        self._text += text
        if len(self._text) > MAX_TEXT_BYTES:
            raise InputError("body", f"has over {MAX_TEXT_BYTES >> 20} MiB besides its matrices")


def with_large_matrices(data: bytes) -> Any:
    """The document in a file that has such a matrix. None for any other file, and for one that
    is not plain JSON, which the usual reader then takes or explains."""
    if len(data) < _LARGE_FILE_BYTES or not _TABLE.search(data):
        return None
    reader = DocumentReader()
    try:
        reader.feed(data)
        return reader.document()
    except InputError:
        return None


class _TableReader:
    """The first row gives the table's size."""

    def __init__(self, key: str, reserve: Reserve) -> None:
        self.key = key
        self.table: Table = np.empty((0, 0))
        self.complete = False
        self.lines = 0
        self._reserve = reserve
        self._rows = 0

    def read(self, data: bytes, at: int) -> int:
        """Takes the whole rows from `at` on, and gives the position after them."""
        start = at
        while not self.complete and (found := _ROW.match(data, at)):
            at, self.complete = found.end(), found[2] == b"]"
            if bool(found[1]) != (self._rows > 0 and not self.complete):
                raise InputError(self.key, f"lacks a comma or has one too many at row {self._rows}")
            if not self.complete:
                self._add(found[2])
        if self.complete and self._rows != len(self.table):
            raise self._not_square(f"it has {self._rows} rows")
        self.table.flags.writeable = not self.complete
        self.lines += data.count(b"\n", start, at)
        return at

    def _add(self, text: bytes) -> None:
        try:
            if _NOT_A_NUMBER.search(text, 1) or text.count(b",") >= _MAX_ROWS:
                raise ValueError
            cells = json.loads(text)
            if b"null" in text:
                cells = [inf if cell is None else cell for cell in cells]
            row = np.array(cells, np.float64)
        except (ValueError, OverflowError):
            cause = f"must be an array of at most {_MAX_ROWS} numbers"
            raise InputError(f"{self.key}[{self._rows}]", cause) from None
        if not self._rows:
            self._reserve(CELL_BYTES * len(row) ** 2)
            self.table = np.empty((len(row), len(row)))
        if len(row) != len(self.table):
            raise self._not_square(f"row {self._rows} has {len(row)}")
        if self._rows == len(self.table):
            raise self._not_square("it has more rows")
        self.table[self._rows] = row
        self._rows += 1

    def _not_square(self, found: str) -> InputError:
        cause = f"must be square, but its first row has {len(self.table)} cells and {found}"
        return InputError(self.key, cause)


def _member(holder: Any, key: str) -> Any:
    return holder.get(key) if isinstance(holder, dict) else None


def _members(holder: Any) -> list[Any]:
    return list(holder.values()) if isinstance(holder, dict) else []
