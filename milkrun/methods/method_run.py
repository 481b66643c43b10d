"""One run of a method: the plan that it works on, its budget, and the best plan so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from time import perf_counter

import numpy as np

from milkrun.routing import search
from milkrun.routing.budget import Budget
from milkrun.routing.draft import Sequences
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import BROKEN_COST, NONE, Array, Model, Routes
from milkrun.routing.standing import Standing, beats, standing_of

EFFORT = 300_000  # what a kernel may do between two looks at the clock: a few milliseconds
FIRST_REPORT_SECONDS = 0.02


@dataclass(frozen=True, slots=True)
class SavedPlan:
    standing: Standing
    sizes: Array  # [tour]
    nodes: Array  # [tour, position - 1]

    @property
    def cost(self) -> float:
        return self.standing[2]

    def sequences(self) -> dict[int, list[int]]:
        used = np.flatnonzero(self.sizes).tolist()
        return {tour: self.nodes[tour, : self.sizes[tour]].tolist() for tour in used}


class MethodRun:
    """`bare` is the plan that holds only what is committed: every construction begins from it."""

    def __init__(
        self,
        editor: DraftEditor,
        budget: Budget,
        seed: int,
        geographic: bool,
        on_better: Callable[[Sequences], None] | None = None,
    ) -> None:
        self.editor, self.draft, self.budget = editor, editor.draft, budget
        self.model: Model = editor.catalog.model
        self.draft.fit(len(editor.catalog.steps))
        self.routes: Routes = self.draft.routes
        self.orders = np.array([nodes[0] for nodes in editor.nodes.values()], np.int32)
        self.random = np.random.default_rng(seed % 2**64)
        self.scratch = np.zeros(self.routes.stops.shape[1], np.int32)
        self.distances: Array = editor.catalog.legs.cells[0]
        self.geographic = geographic
        self.rounds_done = 0
        self._on_better = on_better
        self._began = perf_counter()
        self._next_report = self._began + FIRST_REPORT_SECONDS
        search.shed_broken_tours(self.draft)
        self.best = self.bare = self.snapshot()

    @property
    def spent(self) -> float:
        """The share of the budget that is used."""
        by_time = (perf_counter() - self._began) / max(self.budget.deadline - self._began, 1e-9)
        by_rounds = self.rounds_done / max(self.budget.steps, 1)
        return min(1.0, max(by_time, by_rounds))

    def check_clock(self) -> None:
        """Raises `OutOfTime` once the budget is over. The draft is still a feasible plan then."""
        self.budget.insist()

    def rounds(self) -> Iterator[int]:
        """The method's own iterations, for as long as the budget lasts."""
        while self.rounds_done < self.budget.steps:
            self.check_clock()
            yield self.rounds_done
            self.rounds_done += 1

    def left_out(self) -> Array:
        return self.draft.unplaced(self.orders)

    def standing(self) -> Standing:
        cost, left_out = float(self.routes.tours["cost"].sum()), self.left_out()
        missed = float(self.model.nodes["weight"][left_out].sum()) if len(left_out) else 0.0
        if cost >= BROKEN_COST and self.routes.tours["broken"].any():
            return inf, 0, cost
        return standing_of(self.draft, missed, cost, len(left_out), len(self.orders))

    def snapshot(self) -> SavedPlan:
        sizes = self.routes.tours["size"].copy()
        nodes = self.routes.stops["node"][:, 1 : sizes.max() + 1].copy()
        return SavedPlan(self.standing(), sizes, nodes)

    def restore(self, plan: SavedPlan) -> None:
        routes = self.routes
        routes.tour_of.fill(NONE)
        routes.tours["size"] = plan.sizes
        routes.stops["node"][:, 1 : plan.nodes.shape[1] + 1] = plan.nodes
        entries.rebuild_tours(self.model, routes, 0, len(plan.sizes))

    def complete(self) -> Array:
        """Put each order that is left out at its cheapest place. Returns those not tried."""
        return search.construct(self.draft, self.orders, self.budget)

    def offer(self) -> bool:
        """Complete the plan, and keep it if it is the best so far."""
        self.complete()
        return self.keep_if_best()

    def keep_if_best(self) -> bool:
        if not beats(self.standing(), self.best.standing):
            return False
        self.best = self.snapshot()
        if self._on_better and perf_counter() >= self._next_report:
            self._on_better(self.best.sequences())
            self._next_report = self._began + 2 * (perf_counter() - self._began)
        return True

    def strip(self) -> None:
        """Leave only the fixed stops, and the orders that are tied to a vehicle, as `bare`."""
        nodes = self.model.nodes
        tied = nodes["pinned"][nodes["order"]] != NONE
        for tour, sequence in self.draft.sequences().items():
            if not self.draft.put(tour, [node for node in sequence if tied[node]]):
                self.draft.put(tour, sequence)  # a stop can be a short cut
        search.construct(self.draft, self.orders[tied[self.orders]], self.budget)
        self.bare = self.snapshot()

    def tours(self) -> list[int]:
        """All of them: those that are under way or have stops, and then the idle."""
        busy = (self.routes.tours["size"] > 0) | self.model.vehicles["departed"]
        return sorted(self.editor.fleet.vehicles, key=lambda tour: (not busy[tour], tour))

    def distinct_tours(self) -> list[int]:
        """Those with stops, and one idle vehicle of each kind."""
        sizes, kinds = self.routes.tours["size"].tolist(), self.model.vehicles["kind"].tolist()
        firsts: dict[tuple[int, int], int] = {}
        for tour in self.tours():
            firsts.setdefault((kinds[tour], tour if sizes[tour] else NONE), tour)
        return list(firsts.values())

    def arcs(self) -> tuple[Array, Array, Array]:
        """The tour, the source and the target of each arc that a move could remove."""
        sizes = self.routes.tours["size"][:, None]
        positions = np.arange(sizes.max() + 1)
        movable = (positions <= sizes) & (positions >= self.model.vehicles["fixed"][:, None])
        tours, cuts = np.nonzero(movable & (sizes > 0))
        places = self.routes.stops["place"]
        return tours, places[tours, cuts], places[tours, cuts + 1]
