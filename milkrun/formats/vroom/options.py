"""VROOM's command-line options, which a request to vroom-express carries in `options`."""

from dataclasses import dataclass
from math import inf

from milkrun.formats.vroom.fields import Fields


@dataclass(frozen=True, slots=True)
class RequestOptions:
    geometry: bool = False
    plan_mode: bool = False
    seconds: float | None = None
    threads: int | None = None


def read_options(root: Fields) -> RequestOptions:
    """As in vroom-express, an option of the wrong type is no fault."""
    if not isinstance(root.raw("options", {}), dict):
        root.ignore("options", "unless it is an object")
        return RequestOptions()
    fields = root.child("options")
    seconds, threads = _amount(fields, "l"), _amount(fields, "t")
    _amount(fields, "x")  # The search has one depth, and only time bounds it.
    options = RequestOptions(
        bool(fields.raw("g")), bool(fields.raw("c")), seconds, int(threads or 0) or None
    )
    fields.close()
    return options


def _amount(fields: Fields, key: str) -> float | None:
    value = fields.raw(key)
    if type(value) in (int, float) and 0 <= value < inf:
        return float(min(value, 1e6))
    fields.ignore(key, "unless it is a number of 0 or more")
    return None
