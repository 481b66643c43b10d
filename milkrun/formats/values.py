"""Names, flags, lists and ranges as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from itertools import product

from milkrun.formats.formulas import unguarded
from milkrun.formats.numbers import CellError, shown
from milkrun.model.details import Details

_NOTHING = {"", "-", "[]", "{}", "()", "na", "n/a", "null", "none", "\\n"}
_IN_ANY_CASE = {
    "".join(each) for mark in _NOTHING for each in product(*zip(mark, mark.upper(), strict=True))
}
_LIST_MARK = re.compile(r"[|;\n\[({]")
_YES = {"true", "yes", "y", "1", "1.0", "x", "t", "wahr", "ja", "vrai", "oui", "si", "sí"}
_NO = {"false", "no", "n", "0", "0.0", "f", "falsch", "nein", "faux", "non"}
_HOUR_OF_TWELVE = r"(0?[1-9]|1[0-2])(?::[0-5][0-9])?"
_RANGE_GAPS: tuple[str, ...] = (r"\s+(?:-|to)\s+|\s*(?:\u2013|\u2014|\.\.)\s*", "/", "-")
_RANGE_GAPS += (r"(?<=:\d\d)-(?=\d\d?:\d\d$)",)
_DATE_BEFORE_A_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ (?=\d)")
_COMMA_BETWEEN_RANGES = re.compile(
    r"(?:(?<=[:h]\d\d)|(?<=[aApP][mM])) ?(?:,|&| and ) ?(?=\d\d?(?:[:h-]| ?[aApP]))"
)


def is_blank(value: object) -> bool:
    """Also true for the marks that databases and statistics programs write for no value."""
    return value in _IN_ANY_CASE if isinstance(value, str) else value is None or value == []


def blanks_as_none(values: Iterable[object]) -> list[object]:
    return [None if (v in _IN_ANY_CASE if type(v) is str else v == []) else v for v in values]


def parse_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, date | time):
        raise CellError(f"{shown(value)} is a name that has become a date; store it as text")
    if isinstance(value, list | dict):
        raise CellError(f"{shown(value)} is not one name")
    text = unguarded(str(value).strip())
    if "+" in text and re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", text):
        raise CellError(f"{shown(value)} is a long number that has lost digits; store it as text")
    return text


def as_text(value: object) -> str:
    """A value of any type as the user would see it. No value gives an empty text."""
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return ", ".join(filter(None, map(_flat_text, value)))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime | time) and not (value.second or value.tzinfo):
        return str(value)[:-3]
    return "" if value is None else str(value)


def _flat_text(value: object) -> str:
    return str(value) if isinstance(value, list) else as_text(value)


def parse_details(value: object) -> Details:
    if not isinstance(value, dict):
        raise CellError('must be a table such as { name = "Ana", phone = "+377 555 0100" }')
    return tuple(sorted((str(key), as_text(text)) for key, text in value.items()))


def parse_flag(value: object) -> bool:
    text = str(value).strip().casefold()
    if text not in _YES | _NO:
        raise CellError(f"{shown(value)} is not true or false")
    return text in _YES


def split_list(value: object, *, commas: bool = False) -> list[object]:
    """`a|b`, `a;b`, `[a, b]` or a real list. Bare commas part names, but never numbers."""
    if isinstance(value, list):
        return value
    if not isinstance(value, str):
        return [value]
    if not (commas or _LIST_MARK.search(value)):
        return [value.strip()]
    if value[:1] + value[-1:] in ("[]", "()", "{}"):
        parts = re.split("[|;]" if re.search("[|;]", value) else ",", value[1:-1])
        return [part.strip(" '\"") for part in parts if part.strip()]
    return [part.strip() for part in re.split("[|;,\n]" if commas else "[|;\n]", value)]


def parse_names(value: object) -> frozenset[str]:
    return frozenset(map(parse_name, split_list(value, commas=True))) - {""}


def split_range(value: object) -> list[object]:
    """The two ends of `08:00-10:00`, `8 to 10`, an ISO 8601 interval or a list."""
    if isinstance(value, list) and len(value) == 2:
        return value
    for gap in _RANGE_GAPS if isinstance(value, str) else ():
        if len(ends := re.split(gap, " ".join(str(value).split()))) == 2:
            first, last = (end.strip() for end in ends)
            day = _DATE_BEFORE_A_TIME.match(first)
            if day and re.fullmatch(r"\d\d?[:h]\d\d[ .:\dapmAPM]*", last):
                return [first, day[0] + last]
            return [first + _implied_half(first, last), last]
    raise CellError(f"{shown(value)} is not a range from one time to another")


def _implied_half(first: str, last: str) -> str:
    """1-3pm begins at 1 pm, and 11-1pm at 11 am."""
    found = re.fullmatch(
        rf"{_HOUR_OF_TWELVE}-{_HOUR_OF_TWELVE} ?([ap])\.?m\.?", f"{first}-{last}".lower()
    )
    if not found:
        return ""
    crosses = int(found[1]) % 12 > int(found[2]) % 12
    return " pm" if (found[3] == "p") != crosses else " am"


def split_ranges(value: object) -> list[list[object]]:
    if isinstance(value, list) and len(value) == 2:
        try:
            return [split_range(item) for item in value]
        except CellError:
            return [value]
    if isinstance(value, str) and not value.startswith("["):
        value = _COMMA_BETWEEN_RANGES.sub("|", value)
    return [split_range(item) for item in split_list(value) or [value]]
