"""VROOM's costs and limits, in the model's terms.

The model prices and limits one table of "distances" beside the driving time. So each vehicle gets,
as its distances, its metres if they are limited, and otherwise the table that carries its cost.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import floor, inf

import numpy as np

from milkrun.errors import InputError
from milkrun.formats.vroom.document import CELL_BYTES, Table
from milkrun.formats.vroom.fields import Fields, number
from milkrun.formats.vroom.network import Network, Tables, frozen
from milkrun.model import Place, Vehicle
from milkrun.travel import Matrix

_HOUR = 3600.0
_TICKS = 100  # VROOM counts in hundredths of a second.
_MAX_CELLS = 400_000_000
# Between plans of one cost, VROOM takes that with fewer vehicles, and then with less driving.
_TRACE_PER_VEHICLE = 1e-3
_TRACE_PER_SECOND = 1e-8
_FITTED_ROWS = 200


@dataclass(frozen=True, slots=True)
class Rates:
    """A vehicle's prices and limits. `per_second` is for a second of `tables.durations`.

    VROOM prices a route in two ways. If a request has any window or break, it takes the rounded
    driving time that the answer shows, at `per_shown_second`. Otherwise that rate is None.
    """

    tables: Tables
    fixed: float
    per_second: float
    per_shown_second: float | None
    per_metre: float
    per_task_second: float
    max_seconds: float
    max_metres: float

    def cost(self, path: list[Place], shown_seconds: int, task_seconds: float) -> int:
        travel = self.per_metre * self.metres(path)
        if self.tables.costs is not None:
            travel = along(self.tables.costs, path)
        elif self.per_shown_second is None:
            travel += self.per_second * along(self.tables.durations, path)
        else:
            travel += self.per_shown_second * shown_seconds + 0.5
        return sum(map(rounded_down, (self.fixed, travel, self.per_task_second * task_seconds)))

    def metres(self, path: list[Place]) -> float:
        return 0.0 if self.tables.distances is None else along(self.tables.distances, path)


def along(table: Table, path: list[Place]) -> float:
    return float(sum(table[here.index, there.index] for here, there in pairwise(path)))


def rounded_down(value: float) -> int:
    """A sum that falls short of a whole number by floating-point error counts as that number."""
    return floor(value + 1e-6 + 4e-15 * value)


class Profiles:
    """The matrices that the vehicles need, shared wherever they can be.

    A vehicle with a `costs` matrix and a `max_distance` would need three tables. It keeps its
    limit and gets the rates that fit its costs best, and `unlimited` holds its twin, which has
    the true costs and no limit.
    """

    def __init__(self, network: Network, *, timed: bool) -> None:
        self._network, self._timed = network, timed
        self.matrices: dict[str, Matrix] = {}
        self.unlimited: dict[str, Vehicle] = {}

    def priced(self, vehicle: Vehicle, fields: Fields) -> tuple[Vehicle, Rates]:
        speed = number(fields.where("speed_factor"), fields.raw("speed_factor", 1), 5, 1e-6)
        rates = self._rates(vehicle.profile, fields, speed)
        resting = rates.per_task_second * sum(rest.duration for rest in vehicle.breaks)
        vehicle = replace(
            vehicle,
            speed_factor=1 / _pace(speed),
            fixed_cost=rates.fixed + resting + _TRACE_PER_VEHICLE,
            service_cost=rates.per_task_second,
            max_driving=rates.max_seconds,
        )
        by_cost = rates.max_metres == inf
        if by_cost or rates.tables.costs is not None:
            twin = self._with_cost_as_distance(vehicle, rates)
            if by_cost:
                return twin, rates
            self.unlimited[vehicle.id] = twin
        return self._with_metres_as_distance(vehicle, rates), rates

    def _rates(self, profile: str, fields: Fields, speed: float) -> Rates:
        costs = fields.child("costs")
        per_hour, per_km = costs.number("per_hour", _HOUR), costs.number("per_km", 0.0)
        tables = self._network.tables_for(profile, fields, priced_by_distance=per_km > 0)
        for key, unusual in (("per_hour", per_hour != _HOUR), ("per_km", per_km)):
            if unusual and tables.costs is not None:
                costs.ignore(key, "beside a costs matrix")
        max_metres = fields.number("max_distance", inf, inf)
        if tables.distances is None:
            fields.ignore("max_distance", "where matrices have no distances")
            max_metres = inf
        per_second = floor(_TICKS * per_hour / speed + 0.5) / (_TICKS * _HOUR)
        rates = Rates(
            tables,
            costs.number("fixed", 0.0),
            _pace(speed) * per_hour / _HOUR if self._timed else per_second,
            per_hour / _HOUR if self._timed else None,
            per_km / 1000,
            costs.number("per_task_hour", 0.0) / _HOUR,
            fields.number("max_travel_time", inf, inf),
            max_metres,
        )
        costs.close()
        return rates

    def _with_cost_as_distance(self, vehicle: Vehicle, rates: Rates) -> Vehicle:
        tables = rates.tables
        if tables.costs is not None:
            return self._on(vehicle, "costs", tables, tables.costs)
        if rates.per_metre:
            ratio = rates.per_second / rates.per_metre
            vehicle = replace(vehicle, distance_cost=rates.per_metre)
            basis = f"metres+{ratio!r}" if ratio else "metres"
            return self._on(vehicle, basis, tables, tables.distances, ratio)
        # The search tests a limit on distance faster than one on driving.
        vehicle = replace(
            vehicle,
            distance_cost=rates.per_second or _TRACE_PER_SECOND,
            max_distance=rates.max_seconds * vehicle.speed_factor,
            max_driving=inf,
        )
        return self._on(vehicle, "seconds", tables, None)

    def _with_metres_as_distance(self, vehicle: Vehicle, rates: Rates) -> Vehicle:
        tables = rates.tables
        per_second, per_metre = _fitted(tables) or (rates.per_second, rates.per_metre)
        vehicle = replace(
            vehicle,
            max_distance=rates.max_metres,
            distance_cost=per_metre,
            driving_cost=per_second * vehicle.speed_factor,
        )
        return self._on(vehicle, "metres", tables, tables.distances)

    def _on(
        self, vehicle: Vehicle, basis: str, tables: Tables, table: Table | None, ratio: float = 0.0
    ) -> Vehicle:
        """The vehicle's distances become `table`, plus `ratio` times the durations."""
        name = f"{vehicle.profile}:{basis}"
        if name not in self.matrices:
            if self.matrices and (len(self.matrices) + 1) * tables.durations.size > _MAX_CELLS:
                raise InputError("vehicles", "have too many different profiles and costs")
            # The engine keeps times and distances between the places in use, for each profile.
            self._network.reserve(2 * CELL_BYTES * self._network.place_count**2)
            if ratio and table is not None:
                self._network.reserve(tables.durations.nbytes)
                mixed = np.where(tables.durations < inf, tables.durations, 0.0)
                mixed *= ratio
                mixed += table
                table = frozen(mixed)
            self.matrices[name] = Matrix(tables.durations, table)
        return replace(vehicle, profile=name)


def _pace(speed: float) -> float:
    """The seconds that a vehicle takes for one second of its matrix."""
    return floor(_TICKS / speed + 0.5) / _TICKS


def _fitted(tables: Tables) -> tuple[float, float] | None:
    """The rates for a second and a metre that come closest to a `costs` matrix."""
    if tables.costs is None or tables.distances is None:
        return None
    some = slice(None, None, 1 + len(tables.costs) // _FITTED_ROWS)
    three = (tables.durations, tables.distances, tables.costs)
    cells = np.stack([table[some, some].ravel() for table in three], axis=1)
    cells = cells[np.isfinite(cells).all(axis=1)]
    per_second, per_metre = np.linalg.lstsq(cells[:, :2], cells[:, 2])[0].tolist()
    if min(per_second, per_metre) >= 0:
        return per_second, per_metre
    seconds, metres, cost = cells.sum(axis=0).tolist()
    return (cost / max(seconds, 1), 0.0) if per_metre < 0 else (0.0, cost / max(metres, 1))
