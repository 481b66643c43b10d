"""One plan in kernel form: which nodes each tour visits."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from milkrun.routing.arrays import NO_CAP, empty_routes, fitted_routes
from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import HEADROOM, NONE, OPENING_PENALTY, Array

Sequences = Mapping[int, Sequence[int]]


class Draft:
    """Several drafts can share a catalog, one for each thread."""

    def __init__(self, catalog: Catalog, seed: int) -> None:
        self.catalog = catalog
        self.routes = empty_routes(seed)
        self.state = self.routes.state[0]
        self.lift_cap()

    def lift_cap(self) -> None:
        """Any vehicle may be used, though as a last resort where their number counts."""
        self.state["vehicle_cap"] = NO_CAP
        self.state["opening_penalty"] = OPENING_PENALTY * self.catalog.objective.fewest_vehicles

    def overworked(self) -> bool:
        return bool(self.state["work"] > self.state["work_limit"])

    def fit(self, longest: int = 0) -> None:
        """Keep up with the catalog's size, and make room for a tour of `longest` stops."""
        model, routes = self.catalog.model, self.routes
        if self.state["cramped"]:
            longest = max(longest, routes.stops.shape[1])
        if (
            longest + HEADROOM > routes.stops.shape[1]
            or len(model.nodes) > len(routes.tour_of)
            or len(model.vehicles) > len(routes.tours)
            or model.breaks.shape[1] >= len(routes.rests)
            or model.holds.shape[2] > routes.cargo.shape[1]
            or (self.catalog.settings["summarised"] and not len(routes.heads))
        ):
            self.routes = fitted_routes(routes, model, longest)

    def sequence(self, tour: int) -> list[int]:
        size = self.routes.tours["size"][tour]
        nodes: list[int] = self.routes.stops["node"][tour, 1 : size + 1].tolist()
        return nodes

    def sequences(self) -> dict[int, list[int]]:
        nodes, sizes = self.routes.stops["node"], self.routes.tours["size"].tolist()
        return {tour: nodes[tour, 1 : size + 1].tolist() for tour, size in enumerate(sizes) if size}

    def clear(self, tour: int) -> None:
        """Forget a tour's nodes. It needs a `put` or a rebuild afterwards."""
        self.routes.tour_of[self.sequence(tour)] = NONE
        self.routes.tours["size"][tour] = 0

    def put(self, tour: int, nodes: Sequence[int]) -> bool:
        """Returns whether the tour is feasible."""
        self.fit(len(nodes))
        self.clear(tour)
        self.routes.stops["node"][tour, 1 : len(nodes) + 1] = nodes
        self.routes.tours["size"][tour] = len(nodes)
        entries.rebuild_tours(self.catalog.model, self.routes, tour, tour + 1)
        return not self.routes.tours["broken"][tour]

    def judge(self, tour: int, nodes: Sequence[int], clock: int, *, tidy: bool) -> int:
        """The tour's faults if it had these nodes, whose times are left in `routes.timing`."""
        self.routes.timing["node"][1 : len(nodes) + 1] = nodes
        return entries.time_sequence(self.catalog.model, self.routes, tour, len(nodes), clock, tidy)

    def put_all(self, sequences: Sequences) -> None:
        """Make these the only tours in use."""
        present = self.sequences()
        changed = [t for t in sorted({*present, *sequences}) if present.get(t) != sequences.get(t)]
        if not changed:
            return
        self.fit(max(len(sequences.get(tour, ())) for tour in changed))
        nodes, sizes = self.routes.stops["node"], self.routes.tours["size"]
        self.routes.tour_of[[node for tour in changed for node in present.get(tour, ())]] = NONE
        for tour in changed:
            sequence = sequences.get(tour, ())
            nodes[tour, 1 : len(sequence) + 1], sizes[tour] = sequence, len(sequence)
        # One call for each run of tours, since a call costs more than a tour does.
        for _, run in groupby(enumerate(changed), lambda pair: pair[1] - pair[0]):
            tours = [tour for _, tour in run]
            entries.rebuild_tours(self.catalog.model, self.routes, tours[0], tours[-1] + 1)

    def rebuild(self, first: int = 0, last: int | None = None) -> None:
        self.fit()
        entries.rebuild_tours(
            self.catalog.model, self.routes, first, last or len(self.routes.tours)
        )

    def reset_spares(self, first_of_each_kind: Sequence[int]) -> None:
        self.routes.roster["spare"][: len(first_of_each_kind)] = first_of_each_kind

    def sort_used_tours(self) -> None:
        """Ties between tours then fall the same way, whatever the order in which they opened."""
        roster, count = self.routes.roster, self.state["used"]
        used = roster["used"][:count].tolist()
        if (in_order := sorted(used)) != used:
            roster["used"][:count], roster["slot"][in_order] = in_order, np.arange(count)

    def insert(self, orders: Array) -> None:
        """Put each order at its cheapest place, if it has one."""
        while len(orders):
            self.fit()
            orders = orders[entries.insert_orders(self.catalog.model, self.routes, orders, True) :]

    def unplaced(self, orders: Array) -> Array:
        left_out: Array = orders[self.routes.tour_of[orders] == NONE]
        return left_out
