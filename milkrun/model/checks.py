"""Checks of single values. Each raises `InputError` naming `field`."""

from collections.abc import Callable, Collection, Iterable, Sequence
from math import inf
from typing import Any

from milkrun.errors import InputError
from milkrun.model.basics import Triangle, Window
from milkrun.model.measures import Measure, plain_fields

MAX_TEXT = 256
MAX_SPLITTABLE_ID = MAX_TEXT - 16  # leaves room for a part's number
MAX_DIMENSIONS = 16
MAX_LIST = 256
MAX_AMOUNT = 1e15
# As Unix seconds this is the year 5138; as Unix milliseconds it is 1973.
MAX_SECONDS = 1e11
# The largest integers of JavaScript and of 64 bits both stand in for "never".
_NEVER = 9e15
_FINER_UNITS = (("milliseconds", 1e11, 1e14), ("microseconds", 1e14, 9e15))
_NANOSECONDS = ("nanoseconds", 1.1e18, 4.5e18)


def check_text(field: str, value: str, *, required: bool = False) -> None:
    if not isinstance(value, str):
        raise InputError(field, f"must be text, not {type(value).__name__}")
    if required and not value.strip():
        raise InputError(field, "is empty")
    if len(value) > MAX_TEXT:
        raise InputError(field, f"has {len(value)} characters; the limit is {MAX_TEXT}")
    if not value.isprintable() and any(_is_control(letter) for letter in value):
        raise InputError(field, f"{value!r} contains a control character")


def _is_control(letter: str) -> bool:
    return letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff"


def check_length(field: str, values: Collection[object], limit: int = MAX_LIST) -> None:
    if len(values) > limit:
        raise InputError(field, f"has {len(values)} entries; the limit is {limit}")


def check_names(field: str, names: Collection[str]) -> None:
    if isinstance(names, str):
        raise InputError(field, "must be a set of names, not one text")
    check_length(field, names)
    for name in names:
        check_text(field, name, required=True)


def check_unique(field: str, ids: Iterable[str]) -> None:
    first_seen: dict[str, int] = {}
    for position, name in enumerate(ids):
        if (first := first_seen.setdefault(name, position)) != position:
            raise InputError(f"{field}[{position}].id", f"{name!r} is also {field}[{first}]'s id")


def check_range(field: str, value: float, low: float = 0.0, high: float = MAX_AMOUNT) -> None:
    try:
        if low <= value <= high:
            return
    except TypeError:
        raise InputError(field, f"must be a number, not {type(value).__name__}") from None
    if value != value:
        raise InputError(field, "is not a number (NaN)")
    if value < low:
        raise InputError(field, f"is {value}, but must be {low:g} or more")
    raise InputError(field, f"is {value}, but must be at most {high:g}")


def check_positive(field: str, value: float) -> None:
    check_range(field, value)
    if value < 1e-9:
        raise InputError(field, f"is {value}, but must be more than 0")


def check_count(field: str, value: int | None, high: float = 2**31 - 1) -> None:
    if value is not None:
        check_range(field, value, 0, high)
        if value != int(value):
            raise InputError(field, f"is {value}, but must be a whole number")


def check_amounts(field: str, amounts: Sequence[float], high: float = MAX_AMOUNT) -> None:
    check_length(field, amounts, MAX_DIMENSIONS)
    for dimension, amount in enumerate(amounts):
        check_range(f"{field}[{dimension}]", amount, 0.0, high)


def check_duration(field: str, value: float | Triangle) -> None:
    if not isinstance(value, Triangle):
        check_range(field, value, 0.0, MAX_SECONDS)
        return
    for name in ("low", "mode", "high"):
        check_range(f"{field}.{name}", getattr(value, name), 0.0, MAX_SECONDS)
    if not value.low <= value.mode <= value.high:
        found = f"{value.low:g}, {value.mode:g}, {value.high:g}"
        raise InputError(field, f"must have low <= mode <= high, but has {found}")


def check_time(field: str, value: float) -> None:
    """A moment may lie before the fleet's origin."""
    check_range(field, value, -MAX_SECONDS, inf)
    if value < MAX_SECONDS:
        return
    for unit, low, high in (*_FINER_UNITS, _NANOSECONDS):
        if low <= value < high:
            cause = f"{value:.0f} looks like a timestamp in {unit}, but times are in seconds"
            raise InputError(field, cause)
    raise InputError(field, f"is {value}, which is too large for a time")


def checked_deadline(field: str, value: float) -> float:
    """The deadline, or infinity when it is so large that it means none."""
    check_range(field, value, -MAX_SECONDS, inf)
    if value >= _NEVER and not _NANOSECONDS[1] <= value < _NANOSECONDS[2]:
        return inf
    check_time(field, value)
    return value


def checked_limit(field: str, value: float) -> float:
    """The limit, or infinity when it is so large that it means none."""
    check_range(field, value, 0.0, inf)
    return inf if value > MAX_AMOUNT else value


def checked_window(field: str, window: Window) -> Window:
    check_time(f"{field}.earliest", window.earliest)
    latest = checked_deadline(f"{field}.latest", window.latest)
    if latest < window.earliest:
        cause = f"closes before it opens: {window.earliest:.12g} to {latest:.12g} seconds"
        raise InputError(field, cause)
    return window if latest == window.latest else Window(window.earliest, latest)


def check_part_ids_free(field: str, ids: Iterable[str], splittable: Collection[str]) -> None:
    for position, name in enumerate(ids if splittable else ()):
        whole, _, number = name.rpartition("#")
        if whole in splittable and number.isdecimal():
            cause = f"{name!r} is kept for a part of the splittable order {whole!r}"
            raise InputError(f"{field}[{position}].id", cause)


_CHECKS: dict[Measure, Callable[[str, Any], float | None]] = {
    Measure.NUMBER: check_range,
    Measure.FACTOR: check_positive,
    Measure.COUNT: check_count,
    Measure.RATE: check_range,
    Measure.DURATION: check_duration,
    Measure.LIMIT: checked_limit,
    Measure.DURATION_LIMIT: checked_limit,
    Measure.DISTANCE_LIMIT: checked_limit,
    Measure.TEXT: check_text,
    Measure.NAMES: check_names,
    Measure.FLAG: lambda _field, _value: None,
}


def check_plain_fields(field: str, record: object) -> dict[str, Any]:
    """Returns the limits that are so large that they mean none, each as infinity."""
    lifted = {}
    kind: Any = type(record)
    for name, measure, default in plain_fields(kind):
        if (value := getattr(record, name)) is not default:
            limit = _CHECKS[measure](f"{field}.{name}", value)
            if limit == inf != value:
                lifted[name] = inf
    return lifted
