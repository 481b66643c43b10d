"""Numbers as people write them: with either decimal mark, and with thousands grouped."""

import math
import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal["point", "comma"]

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Most numbers have only one reading, which needs none of the patterns below.
_SIMPLE = re.compile(r"-?\d{1,15}(\.(\d\d?|\d{4,20}))?", re.ASCII)
_POINTED = r"-?\d+\.(?:\d\d?|\d{4,})$"
_WITH_A_POINT = re.compile(f"^{_POINTED}", re.ASCII | re.MULTILINE)
_WITH_ANOTHER_SIGN = re.compile(rf"^(?!{_POINTED})[^.,:\n]*+[.,].*", re.ASCII | re.MULTILINE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<gap>[., '\u2019])\d{3}(?:(?P=gap)\d{3})*)"
    r"(?:(?!(?P=gap))(?P<mark>[.,])(?P<fraction>\d+))?",
    re.ASCII,
)
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789+,-."}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ") | _FULL_WIDTH


class CellError(ValueError):
    """A value that cannot be read. Whoever catches it knows where the value stands."""


def shown(value: object) -> str:
    """A value for a message: quoted, and short."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def decimal_mark(values: Iterable[object]) -> Mark | None:
    """The mark that these values use, when they show exactly one."""
    # One search through all the values finds the few that need a closer look.
    texts = "\n".join(value for value in values if isinstance(value, str) and "\n" not in value)
    texts = texts if texts.isascii() else texts.translate(_TYPOGRAPHY)
    marks: set[Mark] = {"point"} if _WITH_A_POINT.search(texts) else set()
    for text in map(str.strip, _WITH_ANOTHER_SIGN.findall(texts)):
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            sign = grouped["mark"] or {".": ",", ",": "."}.get(grouped["gap"], "")
        else:
            sign = text if _PLAIN.fullmatch(text) else ""
        if "," in sign or "." in sign:
            marks.add("comma" if "," in sign else "point")
    return marks.pop() if len(marks) == 1 else None


def is_number(value: object) -> bool:
    if isinstance(value, str):
        if ":" in value:
            return False
        text = value.strip().translate(_TYPOGRAPHY)
        return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))
    return isinstance(value, int | float) and not isinstance(value, bool)


def parse_number(value: object, mark: Mark | None, *, grouping: bool = True) -> float:
    """A finite number. `mark` settles 1,234 and 1.234, which are refused without it.

    Without `grouping` the value is known to be small, so either sign is a decimal mark.
    """
    if isinstance(value, str) and _SIMPLE.fullmatch(value):
        return float(value)
    if not is_number(value):
        raise CellError(f"{shown(value)} is not a number")
    try:
        number = _from_text(value, mark, grouping) if isinstance(value, str) else float(str(value))
    except CellError:
        raise
    except ValueError:
        number = math.inf
    if not math.isfinite(number):
        raise CellError("is not a finite number")
    return number


def _from_text(value: str, mark: Mark | None, grouping: bool) -> float:
    text = value.strip().translate(_TYPOGRAPHY)
    if grouping and _EITHER.fullmatch(text):
        decimal, whole = text.replace(",", "."), re.sub("[.,]", "", text)
        if mark is None:
            advice = "say which with --decimal point or --decimal comma"
            raise CellError(f"{shown(text)} could be {decimal} or {whole}; {advice}")
        return float(decimal if ("," in text) == (mark == "comma") else whole)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    grouped = _GROUPED.fullmatch(text)
    assert grouped
    return float(f"{grouped['whole'].replace(grouped['gap'], '')}.{grouped['fraction'] or 0}")


def parse_whole(value: object, mark: Mark | None) -> int:
    number = parse_number(value, mark)
    if not number.is_integer():
        raise CellError(f"{shown(value)} is not a whole number")
    return int(number)
