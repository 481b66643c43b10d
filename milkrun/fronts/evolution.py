"""A population of plans, and its generations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from math import inf
from time import perf_counter

import numpy as np

from milkrun.fronts import first_generation
from milkrun.fronts.front_settings import FrontSettings
from milkrun.fronts.kernels import population_arrays
from milkrun.fronts.kernels.offspring import breed
from milkrun.fronts.kernels.population_arrays import (
    COST,
    LONGEST,
    MISSED,
    VEHICLES,
    Members,
    Sketch,
)
from milkrun.fronts.reference_data import COLUMN_OF, NodeRoutes, reference_data
from milkrun.fronts.survival import fittest_first
from milkrun.methods.method_run import EFFORT, MethodRun
from milkrun.routing import search
from milkrun.routing.kernels.layout import NONE, VACANT, Array
from milkrun.routing.standing import beats

# These apply unless the run is `plain`.
HEAD_START_SHARE = 0.2  # of the time, at most
HEAD_START_STEPS = 100  # for each generation, at most
CROSSING_SHARE = 0.3
REINSERTING_SHARE = 0.6
MUTATING_SHARE = 0.55  # first of all, those that reinsert nothing
MOST_REMOVALS = 15
CAPPING_SHARE = 0.7
CAP_RANGE = (0.9, 1.03)  # times the mother's longest route


class Evolution:
    """`_alive` holds the slots of the population, fittest first."""

    def __init__(
        self, run: MethodRun, settings: FrontSettings, earlier: Sequence[NodeRoutes]
    ) -> None:
        self._run, self._settings = run, settings
        self._earlier = [routes for routes in earlier if routes]
        self._columns = [COLUMN_OF[name] for name in settings.objectives.split(",")]
        self._reference = reference_data(run, self._columns, settings.neighbours, self._earlier)
        nodes, tours = len(run.editor.catalog.steps), len(run.editor.fleet.vehicles)
        records = run.model.nodes[:nodes]
        slots = 3 * settings.population  # parents, children and imitations
        self._members = Members(
            np.zeros((slots, nodes), np.int32),
            np.zeros((slots, tours), np.int32),
            np.zeros((slots, population_arrays.COLUMNS)),
            np.zeros(slots, np.int32),
        )
        self._sketch = Sketch(
            np.zeros(1, population_arrays.RULES),
            np.zeros((2 * tours, nodes), np.int32),
            np.zeros(2 * tours, np.int64),
            np.zeros((2 * tours, self._reference.points.shape[1])),
            np.zeros(tours, np.bool_),
            run.model.vehicles["max_duration"].copy(),
            np.isin(records["order"], run.orders) & (records["kind"] != VACANT),
            np.zeros(nodes, np.int64),
            np.zeros((4, nodes), np.int32),
        )
        self._alive: Array = np.zeros(0, np.int64)
        self._undominated = 0
        self._imitated = np.zeros(slots, np.bool_)
        self._write_rules()

    def evolve(self) -> None:
        """Leaves the best plan by the fleet's objective with the run."""
        run = self._run
        if not self._settings.plain:
            self._take_head_start()
            self._adopt_the_draft()
        run.check_clock()
        self._deliver(self._founders())
        for _ in run.rounds():
            self._deliver(np.concatenate([self._children(), self._imitations()]))

    def front(self) -> list[tuple[dict[int, list[int]], list[float]]]:
        """The tours and the objectives of each plan that no other dominates.

        The draft's plan stands in if time ran out before any that is as complete was bred.
        """
        if not len(self._alive) or self._missed(self._alive[0]) > self._run.standing()[0]:
            self._adopt_the_draft()
        scores = self._members.scores[:, self._columns]
        slots = sorted(self._alive[: self._undominated], key=lambda slot: scores[slot].tolist())
        return [(self._tours_of(slot), np.abs(scores[slot]).tolist()) for slot in slots]

    def _missed(self, slot: int) -> float:
        return float(self._members.scores[slot, MISSED])

    def _write_rules(self) -> None:
        run, settings, rules = self._run, self._settings, self._sketch.rules
        by_edges = settings.crossover == "edge-exchange"
        if by_edges or not settings.plain:
            rules["reversal"], rules["recut"] = settings.reversal, settings.recut
        rules["cut_repair"] = settings.plain
        # Elsewhere the shortest way round a cycle need not be the best, or even allowed.
        nodes = run.model.nodes[: len(self._sketch.seen)]
        timed = (nodes["due"] < inf) | (nodes["earliest"] > 0)
        tied = (timed | nodes["fixed"] | (nodes["partner"] != NONE)).any()
        both_ways = (nodes["change"] > 0).any() and nodes["preload"].any()
        ordered = {population_arrays.WAITING, population_arrays.SIMILARITY, COST}.intersection(
            self._columns
        )
        rules["rotate"] = not (tied or both_ways or ordered or by_edges)
        if LONGEST in self._columns and not settings.plain:
            rules["capping"] = True
            run.editor.catalog.need("timed")
            run.draft.rebuild()

    def _take_head_start(self) -> None:
        """The default engine finds the cheap end of the front far sooner than breeding does."""
        run, now = self._run, perf_counter()
        deadline = now + HEAD_START_SHARE * (run.budget.deadline - now)
        budget = replace(run.budget, deadline=deadline, steps=HEAD_START_STEPS * run.budget.steps)
        search.improve(run.draft, run.orders, budget, run.editor.spares)
        run.keep_if_best()
        run.restore(run.best)

    def _adopt_the_draft(self) -> None:
        births = self._births(1, population_arrays.DRAFT)
        births["child"] = self._vacant()[0]
        self._breed(births)
        self._select(births["child"])

    def _founders(self) -> Array:
        run, settings, members = self._run, self._settings, self._members
        count = settings.population
        every_size = LONGEST in self._columns or settings.crossover == "edge-exchange"
        plans = first_generation.dealt_at_random(run, count, every_size=every_size)
        if self._earlier and settings.warm:
            plans = first_generation.grown_from(
                run, self._earlier, cheapest_first=not settings.plain
            )
        births = self._births(count, population_arrays.GENES)
        births["mother"] = births["father"] = self._vacant()[:count]
        for slot, tours in zip(births["mother"], islice(plans, count), strict=True):
            genes = [node for tour in sorted(tours) for node in tours[tour]]
            members.genes[slot, : len(genes)] = genes
            members.sizes[slot] = 0
            members.sizes[slot, list(tours)] = [len(nodes) for nodes in tours.values()]
        return births

    def _children(self) -> Array:
        settings, random, count = self._settings, self._run.random, self._settings.population
        by_edges = settings.crossover == "edge-exchange"
        births = self._births(
            count,
            population_arrays.EXCHANGE_EDGES if by_edges else population_arrays.INHERIT_ROUTES,
        )
        # A binary tournament: the population is in order of fitness.
        winners = random.integers(len(self._alive), size=(2, 2, count)).min(axis=0)
        births["mother"], births["father"] = self._alive[winners]
        nodes = len(self._sketch.seen)
        births["mutations"] = random.binomial(nodes, min(1.0, settings.mutations / nodes), count)
        if settings.plain:
            births["mutation"] = random.integers(population_arrays.DIVIDE + 1)
            births["mutations"] *= not by_edges
            return births
        births["mutation"] = random.integers(population_arrays.SWAP_VEHICLES + 1, size=count)
        copied, reinserting, capped, frugal = random.random((4, count))
        births["origin"][copied > CROSSING_SHARE] = population_arrays.COPY
        removals = random.integers(1, MOST_REMOVALS + 1, count)
        births["removals"] = removals * (reinserting < REINSERTING_SHARE)
        births["mutations"] *= reinserting > 1 - MUTATING_SHARE
        caps = self._members.scores[births["mother"], LONGEST] * random.uniform(*CAP_RANGE, count)
        births["cap"] = np.where(capped < CAPPING_SHARE, caps, inf)
        births["frugal"] = (frugal < 0.5) & (VEHICLES in self._columns)
        return births

    def _imitations(self) -> Array:
        """The similarity search, once for each plan that reaches the front."""
        wanted = (
            self._settings.imitate
            and self._earlier
            and population_arrays.SIMILARITY in self._columns
        )
        front = self._alive[: self._undominated if wanted else 0]
        fresh = front[~self._imitated[front]]
        self._imitated[fresh] = True
        births = self._births(len(fresh), population_arrays.IMITATE)
        births["mother"] = births["father"] = fresh
        return births

    @staticmethod
    def _births(count: int, origin: int) -> Array:
        births = np.zeros(count, population_arrays.BIRTH)
        births["origin"], births["cap"] = origin, inf
        return births

    def _vacant(self) -> Array:
        vacant = np.ones(len(self._imitated), np.bool_)
        vacant[self._alive] = False
        return np.flatnonzero(vacant)

    def _breed(self, births: Array) -> int:
        run = self._run
        return breed(
            run.model, run.routes, self._members, self._sketch, self._reference, births, EFFORT
        )

    def _deliver(self, births: Array) -> None:
        """Children that were made before time ran out still count."""
        births["child"] = self._vacant()[: len(births)]
        done = self._breed(births)
        try:
            while done < len(births):
                self._run.check_clock()
                done += self._breed(births[done:])
        finally:
            self._offer_the_best(births["child"][:done])
            self._select(births["child"][:done])

    def _select(self, children: Array) -> None:
        self._imitated[children] = False
        # Of two plans with the same scores the newer survives, so that the search can drift.
        slots = np.append(children, self._alive)
        scores = self._members.scores[slots][:, [MISSED, *self._columns]]
        order, undominated = fittest_first(scores, repeats_last=self._settings.distinct)
        self._alive = slots[order[: self._settings.population]]
        self._undominated = min(undominated, len(self._alive))

    def _offer_the_best(self, children: Array) -> None:
        run, scores = self._run, self._members.scores[children]
        vehicles = scores[:, VEHICLES] * run.editor.catalog.objective.fewest_vehicles
        best = np.lexsort((scores[:, COST], vehicles, scores[:, MISSED]))[0]
        opened = vehicles[best] - run.model.vehicles["departed"].sum() if vehicles[best] else 0
        standing = scores[best, MISSED], int(opened), scores[best, COST] + 1e-6
        if beats(standing, run.best.standing) or run.editor.catalog.objective.ratio:
            run.draft.put_all(self._tours_of(children[best]))
            run.keep_if_best()

    def _tours_of(self, slot: int) -> dict[int, list[int]]:
        sizes, genes = self._members.sizes[slot], self._members.genes[slot].tolist()
        ends, used = np.cumsum(sizes).tolist(), np.flatnonzero(sizes).tolist()
        return {tour: genes[ends[tour] - sizes[tour] : ends[tour]] for tour in used}
