"""The one place where a file's bytes become text."""

import codecs
import json
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from milkrun.errors import InputError
from milkrun.formats.column_choices import ColumnChoice
from milkrun.geocoding.matches import Locator

MAX_FILE_BYTES = 512 * 2**20
WORKBOOK = b"PK\x03\x04"  # how an .xlsx file begins

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_WESTERN_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
# Western text has accents here and there; other alphabets read as cp1252 have nothing else.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[a-zA-Z][³¹¼¾¿¦±¶‡‰\u02c6\u2039][a-zA-Z]|[a-z][ŽŠ\u201a][a-z]"
)


def python_warning(message: str) -> None:
    warnings.warn(message, stacklevel=3)


@dataclass(frozen=True, slots=True)
class Hints:
    """What the user has said about an ambiguous file, and where to report an assumption."""

    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    sheet: str | None = None
    warn: Callable[[str], None] = python_warning
    columns: tuple[ColumnChoice, ...] = ()
    geocoder: Locator | None = None


def read_bytes(path: Path) -> bytes:
    """The path `-` is standard input."""
    try:
        with open(0, "rb", closefd=False) if str(path) == "-" else path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(str(path), f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def read_text(path: Path, hints: Hints) -> str:
    return decode(read_bytes(path), str(path), hints)


def decode(data: bytes, name: str, hints: Hints) -> str:
    """Text with `\\n` line ends, composed accents and no invisible marks."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(name, f"is broken {encoding} at byte {error.start}") from None
        text = _decode_legacy(data, name, hints, error.start)
    if "\0" in text:
        raise InputError(name, "is not a text file or an .xlsx workbook")
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text) if text.startswith("```") else text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for parity, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[parity::2].count(0) > len(head) / 4:
            return encoding
    return None


def _decode_legacy(data: bytes, name: str, hints: Hints, first_bad_byte: int) -> str:
    if hints.encoding:
        try:
            return data.decode(hints.encoding)
        except LookupError:
            raise InputError("--encoding", f"{hints.encoding!r} is not a code page") from None
        except UnicodeError as error:
            raise InputError(name, f"is not {hints.encoding}: {error}") from None
    text = data.decode("cp1252", errors="replace")
    advice = "name its code page with --encoding, or save it as UTF-8"
    if "\0" in text:
        return text
    if odd := re.search("\ufffd", text) or _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{name}, line {line}", f"is neither UTF-8 nor Western text; {advice}")
    if _WESTERN_UTF8.search(data):
        line = data.count(b"\n", 0, first_bad_byte) + 1
        raise InputError(f"{name}, line {line}", "is not UTF-8, as other text in the file is")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    reading = f"read as Windows-1252, giving {example[0]!r}" if example else "read as Windows-1252"
    hints.warn(f"{name} is not UTF-8 and was {reading}; if that is wrong, {advice}")
    return text


def parse_json(text: str, name: str, first_line: int = 1) -> Any:
    """Unlike `json.loads`, this refuses a repeated key, which would hide a value."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value:
                raise InputError(name, f"one object has the key {key!r} twice")
        return found

    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        where = f"{name}, line {error.lineno + first_line - 1}, column {error.colno}"
        raise InputError(where, f"is not JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(name, "is nested too deeply, or has a number that is too long") from None


def key_of(label: object) -> str:
    """A header or key without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", str(label)).casefold()
    return "".join(letter for letter in letters if letter.isalnum())
