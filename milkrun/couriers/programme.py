"""The integer programme: couriers flow through the trips, and each order is picked up once.

Waiting at the depot is a chain of arcs from one step to the next, so the programme grows with the
number of trips, and not with the number of pairs of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from milkrun.couriers.model import Role
from milkrun.couriers.successors import ranges
from milkrun.couriers.tables import CourierTables, Floats, Ints, Mask
from milkrun.couriers.trips import TripEnd, Trips

# The first columns are the numbers of couriers, in the order of `Role`.
HEADCOUNTS = len(Role)


@dataclass(frozen=True, slots=True)
class Programme:
    """Columns are stored one after another, and the trips' own begin at `first_trip`.

    The first rows are the orders'. `pickups` counts the orders that a column picks up.
    """

    cost: Floats
    upper: Floats
    starts: Ints
    rows: Ints
    values: Floats
    row_lower: Floats
    row_upper: Floats
    cooperative: Mask
    pickups: Ints
    first_trip: int
    orders: int

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - np.add.reduceat(duals[self.rows] * self.values, self.starts[:-1])

    def pricer(self, columns: Ints) -> Callable[[Floats], Floats]:
        """From duals to the reduced costs of these columns alone."""
        cost, (starts, rows, values) = self.cost[columns], self.entries(columns)
        return lambda duals: cost - np.add.reduceat(duals[rows] * values, starts)

    def first_orders(self, columns: Ints) -> Ints:
        """The order that each trip picks up first. One with none gives another row instead."""
        return self.rows[self.starts[columns] + np.where(self.pickups[columns] > 0, 2, 1)]

    def entries(self, columns: Ints) -> tuple[Ints, Ints, Floats]:
        """The starts, rows and values of these columns alone."""
        lengths = self.starts[columns + 1] - self.starts[columns]
        _, at = ranges(self.starts[columns], lengths)
        return np.cumsum(lengths) - lengths, self.rows[at], self.values[at]


def formulate(layout: CourierTables, trips: list[Trips]) -> Programme:
    return _Builder(layout, trips).programme()


class _Builder:
    def __init__(self, layout: CourierTables, trips: list[Trips]) -> None:
        self.layout, self.trips = layout, trips
        self.count = count = layout.depot
        self.row_lower: list[Floats] = []
        self.row_upper: list[Floats] = []
        self.columns: list[tuple[Floats, Floats, Ints, Mask, Ints]] = []
        self.entries: list[tuple[Ints, Floats]] = []

        self._add_rows(layout.servable.astype(float), layout.servable.astype(float))
        self.nodes = {kind: self._balances(count) for kind in (TripEnd.DOOR, TripEnd.MEETING)}
        self.departures = {role: self._departures(role) for role in Role}
        # One more for the couriers who are back after the last departure.
        self.depots = {role: self._balances(len(self.departures[role]) + 1) for role in Role}
        self.van_ends, self.seats = self._limits(count), self._limits(count)
        # A row for each order that could be handed over at each meeting. One row a meeting would
        # do, but then a sliver of a van would carry a whole walker's documents in the relaxation.
        pairs = [self._pairs(each).ravel() for each in trips if each.target_kind is TripEnd.MEETING]
        self.pairs = np.unique(np.concatenate([np.zeros(0, np.int64), *pairs]))
        self.handovers = self._limits(len(self.pairs))

    def _add_rows(self, lower: Floats, upper: Floats) -> Ints:
        first = sum(map(len, self.row_lower))
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return first + np.arange(len(lower))

    def _balances(self, count: int) -> Ints:
        return self._add_rows(np.zeros(count), np.zeros(count))

    def _limits(self, count: int) -> Ints:
        return self._add_rows(np.full(count, -inf), np.zeros(count))

    def _pairs(self, trips: Trips) -> Ints:
        return trips.target[:, None] * self.count + trips.stops

    def _departures(self, role: Role) -> Ints:
        """The last step of each run of departures during which nobody comes back."""
        own = [each for each in self.trips if each.role is role]
        none = np.zeros(0, np.int64)
        leaving = [each.source for each in own if each.source_kind is TripEnd.DEPOT]
        returning = [each.target for each in own if each.target_kind is TripEnd.DEPOT]
        steps = np.unique(np.concatenate([none, *leaving]))
        after = np.unique(np.searchsorted(steps, np.concatenate([none, *returning])))
        return np.union1d(steps[after[after > 0] - 1], steps[-1:])

    def _node(self, role: Role, kind: TripEnd, at: Ints) -> Ints:
        if kind is TripEnd.DEPOT:
            return self.depots[role][np.searchsorted(self.departures[role], at)]
        return self.nodes[kind][at]

    def _add_columns(
        self,
        rows: Ints,
        values: list[float],
        cost: Floats | float = 0.0,
        upper: float = inf,
        *,
        cooperative: bool = False,
        pickups: int = 0,
    ) -> None:
        """A column for each line of `rows`. They all have the same `values`."""
        count, length = rows.shape
        self.columns.append(
            (
                np.full(count, cost, float),
                np.full(count, upper, float),
                np.full(count, length),
                np.full(count, cooperative),
                np.full(count, pickups),
            )
        )
        self.entries.append((rows.ravel(), np.tile(np.array(values, float), count)))

    def _add_couriers(self) -> None:
        problem = self.layout.problem
        for role in Role:
            most = problem.most(role)
            upper = self.count if most is None else min(most, self.count)
            fixed_cost = problem.vehicle(role).fixed_cost
            self._add_columns(self.depots[role][None, :1], [1], fixed_cost, upper)
        for depot in self.depots.values():
            self._add_columns(np.column_stack((depot[:-1], depot[1:])), [-1, 1])
            self._add_columns(depot[None, -1:], [-1])

    def _add_meetings(self) -> None:
        """A column for each customer, which can be 1 only if a van's trip ends there."""
        spare_seats = min(self.layout.problem.seats - 1, self.count)
        bounds = np.searchsorted(self.pairs, np.arange(self.count + 1) * self.count)
        for site in np.flatnonzero(np.diff(bounds)):
            handovers = self.handovers[bounds[site] : bounds[site + 1]]
            rows = np.array([[self.van_ends[site], self.seats[site], *handovers]])
            values = [1.0, -spare_seats, *[-1] * len(handovers)]
            self._add_columns(rows, values, upper=1, cooperative=True)

    def _add_trips(self, trips: Trips) -> None:
        problem, role, length = self.layout.problem, trips.role, trips.stops.shape[1]
        rows = [
            self._node(role, trips.source_kind, trips.source),
            self._node(role, trips.target_kind, trips.target),
            trips.stops,
        ]
        values = [-1.0, 1.0, *[1.0] * length]
        if role is Role.VAN:
            rows.append(self.van_ends[trips.stops[:, -1]])
            values.append(-1)
        elif trips.ridden:
            rows.append(self.seats[trips.source])
            values.append(1)
        elif trips.target_kind is TripEnd.MEETING:
            rows.append(self.handovers[np.searchsorted(self.pairs, self._pairs(trips))])
            values += [1] * length
        cost = problem.days * problem.vehicle(role).distance_cost * trips.distance
        self._add_columns(
            np.column_stack(rows), values, cost, cooperative=trips.cooperative, pickups=length
        )

    def programme(self) -> Programme:
        self._add_couriers()
        self._add_meetings()
        first_trip = sum(len(block[0]) for block in self.columns)
        for trips in self.trips:
            self._add_trips(trips)
        cost, upper, lengths, cooperative, pickups = map(
            np.concatenate, zip(*self.columns, strict=True)
        )
        rows, values = map(np.concatenate, zip(*self.entries, strict=True))
        return Programme(
            cost,
            upper,
            np.concatenate(([0], np.cumsum(lengths))),
            rows,
            values,
            np.concatenate(self.row_lower),
            np.concatenate(self.row_upper),
            cooperative,
            pickups,
            first_trip,
            self.count,
        )
