"""What the cells of a column hold."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from enum import Enum, auto
from functools import cached_property

from milkrun.formats.moments import DateOrder, date_order, parse_duration, parse_written
from milkrun.formats.numbers import CellError, is_number
from milkrun.formats.table.meaning.cell_words import ANY_TIME, parse_point, split_measure
from milkrun.formats.values import (
    as_text,
    blanks_as_none,
    is_blank,
    parse_flag,
    split_list,
    split_ranges,
)

_SAMPLE = 40
_MONEY = re.compile(r"[$€£¥₹] ?-?[\d.,]+|-?[\d.,]+ ?(?:[$€£¥₹]|usd|eur|gbp|chf)", re.IGNORECASE)
_SPELT_OUT = re.compile(r"min|hour|hr|sec|^pt", re.IGNORECASE)


class Holds(Enum):
    NUMBER = auto()
    MONEY = auto()
    MEASURE = auto()  # 5 kg
    FLAG = auto()
    CLOCK = auto()  # 08:30
    DATE = auto()
    MOMENT = auto()  # a date with a time other than midnight
    RANGE = auto()  # of clock times or dates
    SPAN = auto()  # of numbers, which a house number or a phone's may look like
    DURATION = auto()  # 0:10, or 2h, which may also be a flat
    MINUTES = auto()  # a duration that can be nothing else
    POINT = auto()
    ANY_TIME = auto()


class Contents:
    """Judged by a sample of the different values, taken from the whole length of the column."""

    def __init__(self, cells: Sequence[object]) -> None:
        self.cells = cells

    @cached_property
    def values(self) -> list[object]:
        """Each value once, and no blank."""
        try:
            different = list(dict.fromkeys(self.cells))
        except TypeError:
            different = list({repr(cell): cell for cell in self.cells}.values())
        return [value for value in blanks_as_none(different) if value is not None]

    @cached_property
    def sample(self) -> list[object]:
        rest = self.values[_SAMPLE:]
        return self.values[:_SAMPLE] + rest[:: len(rest) // _SAMPLE + 1]

    @cached_property
    def texts(self) -> list[str]:
        return [as_text(value)[:200] for value in self.sample]

    @cached_property
    def _kinds(self) -> list[set[Holds]]:
        return [set(_kinds(value)) for value in self.sample]

    def share(self, *kinds: Holds) -> float:
        """The share of the values that are of one of these kinds."""
        return sum(not each.isdisjoint(kinds) for each in self._kinds) / max(len(self.sample), 1)

    def mostly(self, *kinds: Holds) -> bool:
        return self.share(*kinds) >= 0.5

    def all(self, test: Callable[[str], object]) -> bool:
        return bool(self.texts) and all(map(test, self.texts))

    @property
    def has_digits(self) -> bool:
        return any(re.search(r"\d", text) for text in self.texts)

    def days(self, order: DateOrder | None) -> list[date]:
        """The dates in the sample. One that can be read both ways gives the earlier."""
        order = order or date_order(self.sample)
        found = []
        for value in self.sample:
            ways: list[date | None] = []
            for way in (order,) if order else ("dmy", "mdy"):
                with suppress(CellError):
                    ways.append(parse_written(value, way).day)
            found += sorted(filter(None, ways))[:1]
        return found


def _kinds(value: object) -> Iterator[Holds]:
    text = as_text(value)
    if len(text) > 300:
        return
    with suppress(CellError):
        parse_flag(value)
        yield Holds.FLAG
    if text.casefold() in ANY_TIME:
        yield Holds.ANY_TIME
    with suppress(CellError):
        parse_point(value)
        yield Holds.POINT
    first = next((part for part in split_list(value) if not is_blank(part)), value)
    if is_number(first):
        yield Holds.NUMBER
    elif _MONEY.fullmatch(text):
        yield Holds.MONEY
    elif split_measure(first)[1]:
        yield Holds.MEASURE
    elif kind := _time(first):
        yield kind
    if not is_number(value):
        yield from _lengths_of_time(value, first)


def _lengths_of_time(value: object, first: object) -> Iterator[Holds]:
    with suppress(CellError):
        if not is_number(first):
            parse_duration(first, 1, "point")
            yield Holds.DURATION
            yield from (Holds.MINUTES,) if _SPELT_OUT.search(str(first)) else ()
    with suppress(CellError):
        ends = split_ranges(value)[0]
        if all(map(is_number, ends)):
            yield Holds.SPAN
        elif all(is_number(end) or _time(end) for end in ends):
            yield Holds.RANGE


def _time(value: object) -> Holds | None:
    for order in ("dmy", "mdy"):
        with suppress(CellError):
            written = parse_written(value, order)
            return Holds.CLOCK if not written.day else Holds.MOMENT if written.clock else Holds.DATE
    return None
