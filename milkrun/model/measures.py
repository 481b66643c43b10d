"""What a plain field of an order, a vehicle or the objective measures.

A field that is declared with one of these types is validated, read from its column or key, and
written back in the file's units, with no more said about it.
"""

from dataclasses import fields
from enum import Enum, auto
from functools import cache
from typing import Annotated, Any, NamedTuple, get_type_hints


class Measure(Enum):
    NUMBER = auto()  # 0 or more
    FACTOR = auto()  # above 0
    COUNT = auto()
    RATE = auto()  # a cost for each second
    DURATION = auto()
    LIMIT = auto()  # this and the next two may be infinite
    DURATION_LIMIT = auto()
    DISTANCE_LIMIT = auto()
    TEXT = auto()
    NAMES = auto()
    FLAG = auto()


Number = Annotated[float, Measure.NUMBER]
OptionalNumber = Annotated[float | None, Measure.NUMBER]
Factor = Annotated[float, Measure.FACTOR]
OptionalCount = Annotated[int | None, Measure.COUNT]
Rate = Annotated[float, Measure.RATE]
OptionalRate = Annotated[float | None, Measure.RATE]
Duration = Annotated[float, Measure.DURATION]
Limit = Annotated[float, Measure.LIMIT]
DurationLimit = Annotated[float, Measure.DURATION_LIMIT]
DistanceLimit = Annotated[float, Measure.DISTANCE_LIMIT]
Text = Annotated[str, Measure.TEXT]
Names = Annotated[frozenset[str], Measure.NAMES]
Flag = Annotated[bool, Measure.FLAG]

DURATIONS = (Measure.DURATION, Measure.DURATION_LIMIT)


class PlainField(NamedTuple):
    name: str
    measure: Measure
    default: Any


@cache
def plain_fields(kind: Any) -> tuple[PlainField, ...]:
    hints = get_type_hints(kind, include_extras=True)
    return tuple(
        PlainField(each.name, measure, each.default)
        for each in fields(kind)
        for measure in getattr(hints[each.name], "__metadata__", ())
    )


def names_measuring(measures: tuple[Measure, ...], *kinds: Any) -> set[str]:
    return {each.name for kind in kinds for each in plain_fields(kind) if each.measure in measures}
