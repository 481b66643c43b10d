"""The places of a request, and the tables between them."""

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

MAX_COORDINATES = 5000
# Places are measured a block at a time, which bounds the working memory and fits the road cache.
_BLOCK = 1000
_STRAIGHT = Haversine(10.0, 1.3)


@dataclass(frozen=True, slots=True, eq=False)
class Tables:
    durations: Table
    distances: Table | None = None
    costs: Table | None = None


class Network:
    """Every place gets a matrix row: the request's own, or one for each distinct coordinate."""

    def __init__(self, root: Fields, roads: Travel | None, reserve: Reserve) -> None:
        self.roads = roads
        self.reserve = reserve
        self.tables: dict[str, Tables] = {}
        matrices = root.child("matrices")
        for profile in matrices.content:
            self.tables[profile] = _given_tables(matrices.child(profile))
        if root.has("matrix"):
            if self.tables:
                raise root.refuse("matrix", " together with matrices")
            self.tables["car"] = Tables(_table(root, "matrix"))
        self.given = bool(self.tables)
        self.located = True
        self.estimated = False
        self._places: dict[object, Place] = {}

    @property
    def place_count(self) -> int:
        return len(self._places)

    def place(self, fields: Fields, key: str) -> Place | None:
        point = _coordinates(fields, key)
        index_key = f"{key}_index"
        if not self.given:
            if fields.has(index_key):
                raise fields.refuse(index_key, " without matrices")
            if point and point not in self._places and len(self._places) >= MAX_COORDINATES:
                raise fields.refuse(key, f": more than {MAX_COORDINATES} places need matrices")
            return point and self._places.setdefault(point, Place(*point, len(self._places)))
        if point is None and not fields.has(index_key):
            return None
        rows = min(len(tables.durations) for tables in self.tables.values())
        index = fields.whole(index_key, rows - 1)
        self.located &= point is not None
        return self._places.setdefault(index, Place(*(point or (0.0, 0.0)), index))

    def tables_for(self, profile: str, field: str) -> Tables:
        """Call it once every place is known."""
        if profile not in self.tables:
            # One road source serves one profile, and straight lines stand in only for cars.
            if self.tables or (self.roads is None and profile != "car"):
                raise InputError(field, f"{profile[:50]!r} needs an entry in matrices")
            self.tables[profile] = self._measured()
        return self.tables[profile]

    def _measured(self) -> Tables:
        source = self.roads or _STRAIGHT
        places = list(self._places.values())
        points = np.array([(place.x, place.y, -1) for place in places])
        self.reserve(2 * CELL_BYTES * len(places) ** 2)
        durations, distances = (np.empty((len(places), len(places))) for _ in range(2))
        blocks = [slice(first, first + _BLOCK) for first in range(0, len(places), _BLOCK)]
        for rows, columns in product(blocks, blocks):
            self.reserve(0)  # A road server can be slow, and this lets the caller give up.
            metres, seconds = source.measure(points[rows], points[columns])
            if seconds is None:
                seconds = metres / (source.speed or 1)
            durations[rows, columns], distances[rows, columns] = np.rint(seconds), np.rint(metres)
            ends = places[rows] + places[columns]
            self.estimated |= not isinstance(source, Osrm) or source.estimated_among(ends)
        return Tables(frozen(durations), frozen(distances))


def _coordinates(fields: Fields, key: str) -> tuple[float, float] | None:
    value = fields.raw(key)
    if value is None:
        return None
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(fields.where(key), "must be [lon, lat]")
    lon, lat = (number(fields.where(key), each, 180, -180) for each in value)
    if abs(lat) > 90:
        raise InputError(fields.where(key), f"has latitude {lat:g}; the order is [lon, lat]")
    return lon, lat


def _given_tables(fields: Fields) -> Tables:
    durations = _table(fields, "durations")
    others = [
        _table(fields, key) if isinstance(fields.raw(key), np.ndarray) or fields.raw(key) else None
        for key in ("distances", "costs")
    ]
    for key, table in zip(("distances", "costs"), others, strict=True):
        if table is not None and table.shape != durations.shape:
            raise InputError(fields.where(key), "must be the same size as durations")
    fields.close()
    return Tables(durations, *others)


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
