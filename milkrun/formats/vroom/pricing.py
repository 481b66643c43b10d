"""VROOM prices travel time, distance or a custom table. The model prices one "distance" table.

So each vehicle gets, as its distances, whichever table carries its cost or its limit.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from milkrun.errors import InputError
from milkrun.formats.vroom.document import CELL_BYTES, Table
from milkrun.formats.vroom.fields import Fields
from milkrun.formats.vroom.network import Network, Tables, frozen
from milkrun.model import Vehicle
from milkrun.travel import Matrix

_HOUR = 3600.0
_MAX_CELLS = 100_000_000


@dataclass(frozen=True, slots=True)
class Rates:
    tables: Tables
    per_second: float
    per_metre: float


class Profiles:
    """The matrices that the vehicles need, shared wherever they can be."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.matrices: dict[str, Matrix] = {}

    def priced(self, vehicle: Vehicle, fields: Fields, tables: Tables) -> tuple[Vehicle, Rates]:
        costs = fields.child("costs")
        prices = Rates(
            tables, costs.number("per_hour", _HOUR) / _HOUR, costs.number("per_km", 0.0) / 1000
        )
        if costs.number("per_task_hour", 0.0):
            raise costs.refuse("per_task_hour")
        vehicle = replace(vehicle, fixed_cost=costs.number("fixed", 0.0))
        costs.close()
        max_metres = fields.number("max_distance", inf, inf)
        max_seconds = fields.number("max_travel_time", inf, inf)
        _refuse_conflicts(fields, prices, max_metres < inf, max_seconds < inf)
        per_second = prices.per_second / vehicle.speed_factor
        if tables.costs is not None:
            return self._on(vehicle, "costs", tables, 0.0, 0.0), prices
        if max_metres < inf:
            vehicle = replace(vehicle, max_distance=max_metres, time_cost=prices.per_second)
            vehicle = replace(vehicle, distance_cost=prices.per_metre)
            return self._on(vehicle, "metres", tables, 0.0, 1.0), prices
        if prices.per_metre:
            ratio = per_second / prices.per_metre
            vehicle = replace(vehicle, distance_cost=prices.per_metre)
            return self._on(vehicle, f"metres+{ratio!r}", tables, ratio, 1.0), prices
        limit = max_seconds * vehicle.speed_factor
        vehicle = replace(vehicle, max_distance=limit, distance_cost=per_second)
        return self._on(vehicle, "seconds", tables, 1.0, 0.0), prices

    def _on(
        self, vehicle: Vehicle, basis: str, tables: Tables, seconds: float, metres: float
    ) -> Vehicle:
        name = f"{vehicle.profile}:{basis}"
        if name not in self.matrices:
            if self.matrices and (len(self.matrices) + 1) * tables.durations.size > _MAX_CELLS:
                raise InputError("vehicles", "have too many different profiles and costs")
            # The engine keeps times and distances between the places in use, for each profile.
            self._network.reserve(2 * CELL_BYTES * self._network.place_count**2)
            self.matrices[name] = Matrix(tables.durations, self._mixed(tables, seconds, metres))
        return replace(vehicle, profile=name)

    def _mixed(self, tables: Tables, seconds: float, metres: float) -> Table | None:
        if tables.costs is not None or not metres or tables.distances is None:
            return tables.costs
        if not seconds:
            return tables.distances
        self._network.reserve(tables.durations.nbytes)
        mixed = np.where(tables.durations < inf, tables.durations, 0.0)
        mixed *= seconds
        mixed += tables.distances
        return frozen(mixed)


def _refuse_conflicts(fields: Fields, prices: Rates, by_metres: bool, by_seconds: bool) -> None:
    given = {
        "max_distance": by_metres,
        "costs.per_km": bool(prices.per_metre),
        "max_travel_time": by_seconds,
        "costs.per_hour": prices.per_second != 1,
    }
    for key in (key for key, present in given.items() if present):
        if prices.tables.costs is not None:
            raise fields.refuse(key, " together with a costs matrix")
        if key in ("max_distance", "costs.per_km"):
            if prices.tables.distances is None:
                raise InputError(fields.where(key), "needs a distances matrix")
            if by_seconds:
                raise fields.refuse("max_travel_time", f" together with {key}")
