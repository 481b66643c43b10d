"""What other products write in a cell where milkrun writes a number."""

import re
from enum import Enum, auto

from milkrun.formats.measuring_units import LOAD_UNITS
from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, parse_whole, shown
from milkrun.formats.text import key_of
from milkrun.formats.values import as_text, parse_flag

ANY_TIME = {"any", "anytime", "any time", "all day", "allday", "flexible", "no preference"}

# A plan has the highest sum of priorities, so each step outweighs several orders of the one below.
LOW, NORMAL, HIGH, CRITICAL = 1, 5, 25, 100
_PRIORITIES = {
    **dict.fromkeys(("lowest", "verylow"), 0),
    **dict.fromkeys(("l", "low", "minor", "niedrig", "basse", "baja"), LOW),
    **dict.fromkeys(("m", "med", "medium", "normal", "standard", "regular", "routine"), NORMAL),
    **dict.fromkeys(("mittel", "moyenne", "normale", "media"), NORMAL),
    **dict.fromkeys(("h", "high", "important", "express", "rush", "hoch", "haute", "alta"), HIGH),
    **dict.fromkeys(("urgent", "veryhigh", "asap", "dringend", "urgente"), 60),
    **dict.fromkeys(("c", "critical", "crucial", "highest", "emergency"), CRITICAL),
}


class RowKind(Enum):
    DELIVERY = auto()
    PICKUP = auto()
    DEPOT = auto()


_ROW_KINDS = {
    word: kind
    for kind, words in {
        RowKind.DELIVERY: "d del delivery deliver dropoff drop unload unloading t task visit"
        " service lieferung livraison entrega",
        RowKind.PICKUP: "p pu pickup pick collection collect load loading abholung enlevement"
        " ramassage recogida",
        RowKind.DEPOT: "depot warehouse garage",
    }.items()
    for word in words.split()
}
_COORDINATE = r"[-+]?\d+(?:[.,]\d+)?(?: ?°)?(?: ?[NSEW])?"
_POINT = re.compile(
    rf"(?:POINT ?)?[(\[]? ?({_COORDINATE})(?: ?[;|/] ?|, | )({_COORDINATE}) ?[)\]]?"
)
_TIGHT_POINT = re.compile(r"[(\[]?([-+]?\d+\.\d+),([-+]?\d+\.\d+)[)\]]?")
_MARKED_DEGREES = re.compile(r"([\d.,]+) ?°? ?([NSEW])|(-?[\d.,]+) ?°")
_MEASURE = re.compile(r"([-+]?[\d.,' ]*\d) ?([a-z]+3?)\.?")


def priority_word(value: object) -> int | None:
    """`High`, `h` or `1 - High`."""
    return _PRIORITIES.get(key_of(value).strip("0123456789"))


def parse_priority(value: object, mark: Mark | None) -> int:
    if is_number(value):
        return parse_whole(value, mark)
    if (priority := priority_word(value)) is not None:
        return priority
    try:
        return HIGH if parse_flag(value) else 0
    except CellError:
        raise CellError(f"{shown(value)} is not a number, nor low, medium or high") from None


def row_kind(value: object) -> RowKind | None:
    return _ROW_KINDS.get(key_of(value))


def parse_point(value: object) -> tuple[object, object]:
    """The two coordinates in one cell, as they are written."""
    if isinstance(value, list) and len(value) in (2, 3) and all(map(is_number, value)):
        return value[0], value[1]
    text = " ".join(as_text(value)[:100].split())
    if not is_number(text) and (found := _TIGHT_POINT.fullmatch(text) or _POINT.fullmatch(text)):
        return found[1], found[2]
    raise CellError(f"{shown(value)} is not two coordinates such as 43.73, 7.42")


def parse_degrees(value: object, mark: Mark | None) -> float:
    if (
        isinstance(value, str)
        and not value[-1:].isdigit()
        and (found := _MARKED_DEGREES.fullmatch(value[:50]))
    ):
        number = parse_number(found[1] or found[3], mark, grouping=False)
        return -number if found[2] in ("S", "W") else number
    return parse_number(value, mark, grouping=False)


def split_measure(value: object) -> tuple[object, str]:
    """The number and the unit of `5 kg`. Any other value has no unit."""
    if (isinstance(value, str) and not value[-1:].isdecimal()) or str(value)[-2:] in ("m3", "t3"):
        found = _MEASURE.fullmatch(str(value)[:50].lower().replace("³", "3"))
        if found and found[2] in LOAD_UNITS and is_number(found[1]):
            return found[1], found[2]
    return value, ""
