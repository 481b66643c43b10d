"""Our names for what a column can mean.

A further window, dimension or list of skills has its number after a point, as in `earliest.2`.
"""

import re
from collections.abc import Sequence

from milkrun.formats.text import key_of
from milkrun.model import Order
from milkrun.model.checks import MAX_DIMENSIONS
from milkrun.model.measures import DURATIONS, names_measuring, plain_fields

PICKUP = "pickup_"
HALVES = ("", PICKUP)
AXES = ("x", "y", "lat", "lon", "index")
POINTS = ("lat_lon", "lon_lat")
ADDRESS_PARTS = ("house_number", "address", "city", "region", "postcode", "country")
WINDOW_ENDS = ("earliest", "latest", "window")
DATES = ("date", "earliest_date", "latest_date")
AMOUNTS = ("load", "collect")
BY_TYPE = ("service_by_type", "setup_by_type")
MOMENTS: tuple[str, ...] = (*WINDOW_ENDS, "released", "booked")
LENGTHS: tuple[str, ...] = ("service", "actual_service", "setup", "checkout", *BY_TYPE)
LENGTHS += tuple(names_measuring(DURATIONS, Order))

_OF_A_TASK: tuple[str, ...] = (*AXES, *POINTS, *ADDRESS_PARTS, *WINDOW_ENDS, *DATES)
_OF_A_TASK += ("service", "actual_service", "setup", "site", *BY_TYPE)
_OF_AN_ORDER: tuple[str, ...] = (
    "id",
    "kind",
    "related",
    "released",
    "booked",
    "checkout",
    "abandoned",
    *AMOUNTS,
)
_OF_AN_ORDER += ("priority", "vehicle", *(each.name for each in plain_fields(Order)))
FIELDS = (*_OF_AN_ORDER, *(half + name for half in HALVES for name in _OF_A_TASK))
_BY_KEY = {key_of(name): name for name in FIELDS} | {"routegroup": "group"}
_NUMBERED = (*WINDOW_ENDS, *AMOUNTS, "skills", "address")


def base_of(field: str) -> str:
    """`pickup_earliest.2` is an `earliest`."""
    return field.removeprefix(PICKUP).partition(".")[0]


def half_of(field: str) -> str:
    return PICKUP if field.startswith(PICKUP) else ""


def number_of(field: str) -> int:
    return int(field.partition(".")[2] or 1)


def numbered(field: str, number: int | None) -> str:
    """The first window is plain `earliest`, but plain `load` lists every dimension."""
    if number is None or (number == 1 and field not in AMOUNTS):
        return field
    return f"{field}.{number}"


def spelt(field: str) -> str:
    """As the user writes it."""
    return "route_group" if field == "group" else re.sub(r"\.(?=\d)", "", field)


def field_named(name: str, dimensions: Sequence[str] = ()) -> str | None:
    key = key_of(name)
    for number, dimension in enumerate(map(key_of, dimensions), 1):
        if key in (dimension, f"load{dimension}", f"collect{dimension}"):
            return f"{'collect' if key == f'collect{dimension}' else 'load'}.{number}"
    found = re.fullmatch(r"(\D+)([1-9]\d?)?", key)
    field = _BY_KEY.get(found[1]) if found else None
    if not (found and field and found[2]):
        return field
    fits = base_of(field) in _NUMBERED and int(found[2]) <= MAX_DIMENSIONS
    return numbered(field, int(found[2])) if fits else None
