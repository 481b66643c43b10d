"""The places of a request, and the tables between them."""

import re
from dataclasses import dataclass
from itertools import product
from math import inf
from typing import Any

import numpy as np

from milkrun.errors import InputError
from milkrun.formats.vroom.document import CELL_BYTES, Reserve, Table
from milkrun.formats.vroom.fields import Fields, number
from milkrun.model import Place, Travel
from milkrun.travel import Haversine, Matrix, Osrm

MAX_COORDINATES = 12_000
DEFAULT_PROFILE = "car"
# Places are measured a block at a time, which bounds the working memory and fits the road cache.
_BLOCK = 1000
_DETOUR = 1.3
# Metres a second on straight lines, by a word in the profile's name.
_SPEEDS = {"foot": 1.4, "walk": 1.4, "pedestrian": 1.4, "bike": 4.2, "bicycle": 4.2, "cycling": 4.2}
_DRIVING_SPEED = 10.0
_KINDS = ("durations", "distances", "costs")


@dataclass(frozen=True, slots=True, eq=False)
class Tables:
    durations: Table
    distances: Table | None = None
    costs: Table | None = None


class Network:
    """Every place gets a matrix row: the request's own, or one for each distinct coordinate.

    `profiles` are those of the vehicles. Any other profile's matrices play no part.
    """

    def __init__(
        self, root: Fields, profiles: set[str], roads: Travel | None, reserve: Reserve
    ) -> None:
        self.roads = roads
        self.reserve = reserve
        self._given = _given_tables(root, profiles)
        self._rows = min(
            (len(table) for tables in self._given.values() for table in tables.values()), default=0
        )
        self.given = bool(self._given)
        self.located = True
        self.estimated = False
        self._places: dict[object, Place] = {}
        self._measures: dict[Travel, tuple[Table, Table]] = {}
        self._on_roads: set[str] = set()

    @property
    def place_count(self) -> int:
        return len(self._places)

    def place(self, fields: Fields, key: str) -> Place | None:
        point = _coordinates(fields, key)
        index_key = f"{key}_index"
        if point is None and fields.raw(index_key) is None:
            return None
        if self.given:
            # Beside matrices, coordinates are only quoted, and may be of any system.
            index = fields.whole(index_key, self._rows - 1)
            if point is None or abs(point[0]) > 180 or abs(point[1]) > 90:
                self.located, point = False, (0.0, 0.0)
            return self._places.setdefault(index, Place(*point, index))
        if point is None:
            raise InputError(fields.where(key), f"is missing, and {index_key} has no matrices")
        if fields.raw(index_key) is not None:
            fields.whole(index_key)
        _check_on_globe(fields.where(key), *point)
        if point not in self._places and len(self._places) >= MAX_COORDINATES:
            raise InputError(fields.where(key), f"makes more than {MAX_COORDINATES} places")
        return self._places.setdefault(point, Place(*point, len(self._places)))

    def tables_for(self, profile: str, vehicle: Fields, *, priced_by_distance: bool) -> Tables:
        """Call it once every place is known. What the request does not give is measured."""
        given = {
            kind: table[: self._rows, : self._rows]
            for kind, table in self._given.get(profile, {}).items()
        }
        if "durations" not in given:
            field, cause = vehicle.where("profile"), f"{profile[:50]!r} needs durations in matrices"
        elif priced_by_distance and not given.keys() & {"distances", "costs"}:
            field, cause = vehicle.where("costs.per_km"), "needs distances in matrices"
        else:
            return Tables(**given)
        if not self.located:
            raise InputError(field, f"{cause}, or coordinates for every place")
        if self.roads is not None:
            self._on_roads.add(profile)
            if len(self._on_roads) > 1:
                vehicle.note("profile", "differs between vehicles that share one road server")
        source = self.roads or _straight(profile)
        if source not in self._measures:
            self._measures[source] = self._measured(source)
        durations, distances = self._measures[source]
        return Tables(**{"durations": durations, "distances": distances} | given)

    def _measured(self, source: Travel) -> tuple[Table, Table]:
        places = list(self._places.values())
        points = np.array([(place.x, place.y, -1) for place in places])
        indices, size = np.array([place.index for place in places]), self._rows or len(places)
        self.reserve(2 * CELL_BYTES * size**2)
        durations, distances = (np.zeros((size, size)) for _ in range(2))
        blocks = [slice(first, first + _BLOCK) for first in range(0, len(places), _BLOCK)]
        for rows, columns in product(blocks, blocks):
            self.reserve(0)  # A road server can be slow, and this lets the caller give up.
            metres, seconds = source.measure(points[rows], points[columns])
            if seconds is None:
                seconds = metres / (source.speed or 1)
            cells = np.ix_(indices[rows], indices[columns]) if self.given else (rows, columns)
            durations[cells], distances[cells] = np.rint(seconds), np.rint(metres)
            ends = places[rows] + places[columns]
            self.estimated |= not isinstance(source, Osrm) or source.estimated_among(ends)
        return frozen(durations), frozen(distances)


def _straight(profile: str) -> Travel:
    words = re.findall("[a-z]+", profile.lower())
    speeds = (_SPEEDS[word] for word in words if word in _SPEEDS)
    return Haversine(next(speeds, _DRIVING_SPEED), _DETOUR)


def _coordinates(fields: Fields, key: str) -> tuple[float, float] | None:
    """A third number, such as a height, plays no part."""
    value = fields.raw(key)
    if value is None:
        return None
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(fields.where(key), "must be [lon, lat]")
    lon, lat = (number(fields.where(key), each, 1e12, -1e12) for each in value[:2])
    return lon, lat


def _check_on_globe(field: str, lon: float, lat: float) -> None:
    number(field, lon, 180, -180)
    if abs(lat) > 90:
        raise InputError(field, f"has latitude {lat:g}; the order is [lon, lat]")


def _given_tables(root: Fields, profiles: set[str]) -> dict[str, dict[str, Table]]:
    matrices = root.child("matrices")
    if matrices.content:
        root.ignore("matrix", "beside matrices")
    elif _has_table(root, "matrix") and DEFAULT_PROFILE in profiles:
        return {DEFAULT_PROFILE: {"durations": _table(root, "matrix")}}
    given = {}
    for profile in sorted(profiles & matrices.content.keys()):
        fields = matrices.child(profile)
        if tables := {kind: _table(fields, kind) for kind in _KINDS if _has_table(fields, kind)}:
            given[profile] = tables
        fields.close()
    if not given and (matrices.content or root.has("matrix")):
        root.note("matrices" if matrices.content else "matrix", "serves no vehicle's profile")
    return given


def _has_table(fields: Fields, key: str) -> bool:
    rows = fields.raw(key)
    return isinstance(rows, np.ndarray) or rows not in (None, [])


def _table(fields: Fields, key: str) -> Table:
    rows: Any = fields.raw(key)
    listed = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    if not (listed or isinstance(rows, np.ndarray)):
        raise InputError(fields.where(key), "must be an array of arrays of numbers")
    try:
        table = Matrix(rows).durations
    except InputError as error:
        raise InputError(
            fields.where(key) + error.field.removeprefix("durations"), error.cause
        ) from None
    if table.max(where=table < inf, initial=0) > 2**32:
        raise InputError(fields.where(key), f"has a value above {2**32}")
    return frozen(table)


def frozen(table: Table) -> Table:
    """A `Matrix` shares a table that cannot change, and copies any other."""
    table.flags.writeable = False
    return table
