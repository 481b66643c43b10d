"""Which header means which column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from milkrun.errors import InputError
from milkrun.formats.moments import UNITS
from milkrun.formats.text import key_of
from milkrun.model import Order
from milkrun.model.measures import DURATIONS, names_measuring, plain_fields

# After a bar come loose aliases, which count only when no better header is there.
_OF_A_TASK = {
    "x": "xcoord xcoordinate coordx easting",
    "y": "ycoord ycoordinate coordy northing",
    "lat": "latitude latitud breitengrad",
    "lon": "lng long longitude longitud langengrad",
    "index": "matrixindex locationindex | ",
    "earliest": "earlieststart earliesttime twstart twearly windowstart timewindowstart readytime"
    " notbefore opens | open opentime ready from timefrom start starttime",
    "latest": "lateststart latesttime twend twlate windowend timewindowend duetime duedate deadline"
    " notafter closes | close closetime due to timeto until end endtime",
    "window": "windows timewindow timewindows | slot timeslot",
    "service": "servicetime serviceduration stoptime stopduration dwell dwelltime | duration",
    "actual_service": "actualservicetime actualduration trueservice",
    "setup": "setuptime",
    "site": "siteid",
}
# A plain field of an order has the column of its own name, whether or not it has aliases here.
_OF_AN_ORDER = {each.name: "" for each in plain_fields(Order)} | {
    "id": "orderid orderno ordernumber ordernr jobid | order stopid ref reference",
    "date": "deliverydate servicedate | day",
    "released": "release releasetime releasedat | ordertime placedat createdat requesttime",
    "booked": "bookedat bookedon bookingtime",
    "checkout": "checkouttime",
    "abandoned": "",
    "load": "demand | quantity qty amount weight size",
    "collect": "collection | ",
    "skills": "skill requiredskills",
    "priority": "prio",
    "max_ride": "maxridetime",
    "vehicle": "vehicleid pinnedto",
    "job_type": "| type",
}
_MOMENTS = {"earliest", "latest", "window", "released", "booked"}
_TIMES = {
    *_MOMENTS,
    "checkout",
    "service",
    "actual_service",
    "setup",
    *names_measuring(DURATIONS, Order),
}
_LOOSE = 2
_PREFIXES = {
    "": ("", "delivery", "dropoff", "destination", "location", "task"),
    "pickup_": ("pickup", "origin", "pickuplocation"),
}


def _known_headers() -> dict[str, tuple[str, int]]:
    """Each header's column, with a rank that is lower for a surer match."""
    known = {}
    groups: list[tuple[str, tuple[str, ...], dict[str, str]]] = [("", ("",), _OF_AN_ORDER)]
    groups += [(half, prefixes, _OF_A_TASK) for half, prefixes in _PREFIXES.items()]
    for half, prefixes, names in groups:
        for name, aliases in names.items():
            usual, _, loose = aliases.partition("|")
            for rank, words in enumerate((key_of(name), usual, loose)):
                for word in words.split():
                    for prefix in prefixes:
                        known[prefix + word] = (half + name, rank)
    for half, prefix in (("", "to"), ("pickup_", "from")):
        for word in ("lat", "latitude", "lon", "lng", "long", "longitude"):
            known[prefix + word] = (half + known[word][0], 1)
    known |= dict.fromkeys(("customerid", "customer", "name", "no", "nr"), ("id", _LOOSE + 1))
    known |= dict.fromkeys(("jobno", "jobnumber", "jobnr", "job"), ("id", _LOOSE + 2))
    return known


_KNOWN = _known_headers()


@dataclass(frozen=True, slots=True)
class Column:
    """`unit` is the seconds in one, where the header names a unit. A `loose` match is a guess."""

    position: int
    header: str
    unit: float | None = None
    loose: bool = False

    def remarks(self, *words: str) -> bool:
        """Whether the header has one of these in brackets."""
        return any(key_of(each) in words for each in _remarks(self.header))


def _remarks(header: str) -> list[str]:
    return re.findall(r"[(\[](.*?)[)\]]", header[:100])


def meaning(header: object, dimensions: Sequence[str] = ()) -> tuple[str, int, float | None] | None:
    """A header's column, its rank and its unit of time. Dimension n of a load is `load.n`."""
    text = str(header)[:100]
    remarks = _remarks(text)
    for key in (key_of(text), key_of(re.sub(r"[(\[].*?[)\]]", "", text))):
        for number, dimension in enumerate(map(key_of, dimensions), 1):
            if key in (dimension, f"load{dimension}", f"collect{dimension}"):
                return f"{'collect' if key == f'collect{dimension}' else 'load'}.{number}", 0, None
        if found := re.fullmatch(r"(load|collect)([1-9]|1[0-6])", key):
            return f"{found[1]}.{found[2]}", 0, None
        if key in _KNOWN:
            return *_KNOWN[key], UNITS.get(key_of(remarks[0])) if remarks else None
        for suffix, unit in UNITS.items():
            name, rank = _KNOWN.get(key.removesuffix(suffix), ("", 0))
            # "services" is a plural, where "service_s" names a unit.
            apart = len(suffix) > 1 or not text[-2:].isalpha()
            if apart and name.removeprefix("pickup_") in _TIMES:
                return name, rank, unit
    return None


def is_header(cells: Sequence[object]) -> bool:
    names = {found[0] for cell in cells[:500] if isinstance(cell, str) and (found := meaning(cell))}
    return len(names) >= 2 and bool(names & {"x", "y", "lat", "lon", "index"})


def match_columns(
    headers: Sequence[object],
    dimensions: Sequence[str],
    where: str,
    has_digits: Callable[[int], bool],
) -> tuple[dict[str, Column], list[str]]:
    """The columns by name, and a description of each header that is left unused.

    `has_digits` looks into the column at a position: a Size of "large" is no load.
    """
    candidates: dict[str, list[tuple[int, Column]]] = {}
    for position, header in enumerate(headers):
        if found := meaning(header, dimensions):
            name, rank, unit = found
            column = Column(position, str(header), unit, loose=rank >= _LOOSE)
            doubtful = column.loose or name in ("booked", "checkout")
            if not doubtful or name in ("id", "job_type") or has_digits(position):
                candidates.setdefault(name, []).append((rank, column))
    columns = {}
    for name, ranked in candidates.items():
        (rank, best), *others = sorted(ranked, key=lambda entry: entry[0])
        if others and others[0][0] == rank:
            both = f"{best.header!r} and {others[0][1].header!r}"
            other_way = ", or name both as the fleet's dimensions" * (name == "load")
            raise InputError(where, f"columns {both} could both be {name}; rename one{other_way}")
        overruled = name in ("load", "collect") and rank and f"{name}.1" in candidates
        if not overruled:
            columns[name] = best
    for name in ("load", "collect"):
        if name in columns and any(other.startswith(f"{name}.") for other in columns):
            raise InputError(where, f"has {name} both as one column and by dimension")
    used = {column.position for column in columns.values()}
    unused = [header for at, header in enumerate(headers) if header and at not in used]
    unused = [header for header in unused if "details." not in str(header)]
    return columns, [_described(header, columns) for header in unused]


def _described(header: object, columns: dict[str, Column]) -> str:
    near = [_KNOWN[key][0] for key in get_close_matches(key_of(header)[:50], _KNOWN, 1, 0.82)]
    return f"{header!r} (is it {near[0]}?)" if near and near[0] not in columns else repr(header)
