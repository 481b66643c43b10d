"""The programme on HiGHS: its relaxation over all the trips, and whole solutions over a few."""

from dataclasses import dataclass, field
from math import inf
from time import monotonic

import numpy as np
from highspy import Highs, HighsModelStatus, HighsVarType
from numpy.random import Generator

from milkrun.couriers.programme import HEADCOUNTS, Programme
from milkrun.couriers.tables import Floats, Ints, Mask

# Costs that differ by a smaller share than this count as equal.
PRECISION = 1e-7
_FRACTION = 1e-5
_SHORTLIST = 30_000
_DUAL, _PRIMAL = 1, 4
# A dive looks no further than a trip that raises the cost by less than this share.
_SMALL_RISE = 3e-4

# The fewest and the most couriers of each kind.
Headcounts = tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Solution:
    """How many times each column that is used is used."""

    cost: float = inf
    uses: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Relaxed:
    """A plan with a trip of positive reduced cost costs at least that much more than `bound`."""

    bound: float
    headcounts: Floats
    duals: Floats
    finished: bool


def _model(programme: Programme) -> Highs:
    model = Highs()  # type: ignore[no-untyped-call]
    model.setOptionValue("output_flag", False)
    count, none = len(programme.row_lower), np.zeros(0, np.int32)
    starts = np.zeros(count, np.int32)
    model.addRows(count, programme.row_lower, programme.row_upper, 0, starts, none, np.zeros(0))
    return model


def _add_columns(model: Highs, programme: Programme, columns: Ints) -> None:
    starts, rows, values = programme.entries(columns)
    cost, lower, upper = programme.cost[columns], np.zeros(len(columns)), programme.upper[columns]
    indices = starts.astype(np.int32), rows.astype(np.int32)
    model.addCols(len(columns), cost, lower, upper, len(rows), *indices, values)


def _limit(model: Highs, headcounts: Headcounts) -> None:
    for column, (fewest, most) in enumerate(headcounts):
        model.changeColBounds(column, fewest, most)


def _run(model: Highs, deadline: float) -> HighsModelStatus:
    # The model's clock runs on from one call to the next.
    model.setOptionValue("time_limit", model.getRunTime() + max(0.0, deadline - monotonic()))
    model.run()
    return model.getModelStatus()


def cheapest(values: Floats, count: int, among: Mask) -> Ints:
    """The positions of up to `count` of the least values."""
    positions = np.flatnonzero(among)
    if len(positions) <= count:
        return positions
    return positions[np.argpartition(values[positions], count)[:count]]


class Relaxation:
    """HiGHS holds only the trips that have had a negative reduced cost, which are few."""

    def __init__(self, programme: Programme, allowed: Mask) -> None:
        self._programme = programme
        self._model = model = _model(programme)
        self._columns = np.flatnonzero(allowed[: programme.first_trip])
        self._outside = allowed.copy()
        self._outside[self._columns] = False
        _add_columns(model, programme, self._columns)
        # Leaving an order out at a high price keeps the model feasible, and is still a relaxation.
        count = programme.orders
        orders, ones = np.arange(count, dtype=np.int32), np.ones(count)
        price = 20 * (1 + programme.cost.max())
        model.addCols(count, price * ones, 0 * ones, inf * ones, count, orders, orders, ones)
        self._columns = np.concatenate((self._columns, np.full(count, -1)))
        self._taken = np.zeros(len(programme.row_lower), bool)
        self._shortlist = np.zeros(0, np.int64)
        self._price_shortlist = programme.pricer(self._shortlist)

    def solve(self, headcounts: Headcounts, deadline: float) -> Relaxed:
        programme, model = self._programme, self._model
        _limit(model, headcounts)
        # A plan has a trip for each order at most, and one empty-handed trip after each.
        most_trips, bound = 2 * programme.orders, 0.0
        while self._settle(deadline):
            solution, value = model.getSolution(), model.getObjectiveValue()
            duals = np.array(solution.row_dual)
            reduced = programme.reduced_costs(duals)
            least = reduced[self._outside].min(initial=0.0)
            bound = max(bound, value + most_trips * least)
            self._shortlist = cheapest(reduced, _SHORTLIST, self._outside)
            self._price_shortlist = programme.pricer(self._shortlist)
            if not self._enter():
                counts = np.array(solution.col_value[:HEADCOUNTS])
                return Relaxed(value + most_trips * least, counts, duals, True)
        return Relaxed(bound, np.zeros(HEADCOUNTS), np.zeros(0), False)

    def _settle(self, deadline: float) -> bool:
        """Solves over the shortlist, which is far quicker to price than every trip."""
        self._model.setOptionValue("simplex_strategy", _DUAL)
        while monotonic() < deadline and _run(self._model, deadline) == HighsModelStatus.kOptimal:
            if not self._enter():
                return True
            self._model.setOptionValue("simplex_strategy", _PRIMAL)
        return False

    def _enter(self) -> bool:
        """Gives HiGHS shortlisted trips that would lower the cost, if there are any."""
        programme, model = self._programme, self._model
        duals = np.array(model.getSolution().row_dual)
        reduced = self._price_shortlist(np.where(self._taken, -inf, duals))
        negligible = PRECISION * max(1.0, model.getObjectiveValue()) / (20 * programme.orders)
        wanted = np.flatnonzero(self._outside[self._shortlist] & (reduced < -negligible))
        ranked = self._shortlist[wanted[np.argsort(reduced[wanted])]]
        # The very best trips are nearly all alike, so take the best that begins at each order.
        entering = ranked[np.unique(programme.first_orders(ranked), return_index=True)[1]]
        self.add(entering)
        return len(entering) > 0

    def add(self, columns: Ints) -> None:
        columns = columns[self._outside[columns]]
        if len(columns):
            _add_columns(self._model, self._programme, columns)
            self._columns = np.concatenate((self._columns, columns))
            self._outside[columns] = False

    def dive(self, random: Generator, tries: int, cutoff: float, deadline: float) -> Ints | None:
        """After `solve`, fixes much used trips in turn, until they make a plan under `cutoff`.

        Each time, of up to `tries` trips, the one that raises the cost least is fixed.
        """
        programme, model = self._programme, self._model
        fixed, plan = [], None
        while self._settle(deadline) and (value := model.getObjectiveValue()) < cutoff:
            uses = np.array(model.getSolution().col_value)
            chosen = (self._columns >= 0) & (uses > _FRACTION)
            partial = chosen & (programme.pickups[self._columns] > 0) & (uses < 1 - _FRACTION)
            if not partial.any():
                plan = self._columns[chosen]
                break
            appeal, rises = partial * uses * random.uniform(0.7, 1.0, len(uses)), {}
            for column in np.argsort(-appeal)[: min(tries, partial.sum())].tolist():
                self._fix(column, True)
                rises[column] = model.getObjectiveValue() - value if self._settle(deadline) else inf
                self._fix(column, False)
                if rises[column] < _SMALL_RISE * value:
                    break
            fixed.append(min(rises, key=rises.__getitem__))
            self._fix(fixed[-1], True)
        for column in fixed:
            self._fix(column, False)
        return plan

    def _fix(self, column: int, fixed: bool) -> None:
        self._model.changeColBounds(column, int(fixed), inf)
        _, rows, _ = self._programme.entries(self._columns[column : column + 1])
        self._taken[rows[rows < self._programme.orders]] = fixed


def solve_whole(
    programme: Programme, trips: Ints, headcounts: Headcounts, best: Solution, deadline: float
) -> tuple[Solution, float]:
    """The better of `best` and the best plan from these trips, and a bound on such plans."""
    known = np.array(list(best.uses), np.int64)
    columns = np.unique(np.concatenate((np.arange(programme.first_trip), trips, known)))
    model, count = _model(programme), len(columns)
    _add_columns(model, programme, columns)
    _limit(model, headcounts)
    every = np.arange(count, dtype=np.int32)
    model.changeColsIntegrality(count, every, np.full(count, HighsVarType.kInteger.value, np.uint8))
    model.setOptionValue("mip_rel_gap", PRECISION / 10)
    within = (low <= best.uses.get(at, 0) <= high for at, (low, high) in enumerate(headcounts))
    if best.uses and all(within):
        model.setSolution(count, every, np.array([best.uses.get(at, 0) for at in columns], float))
    elif best.uses:
        model.setOptionValue("objective_bound", best.cost)
    status = _run(model, deadline)
    if status in (HighsModelStatus.kInfeasible, HighsModelStatus.kObjectiveBound):
        return best, best.cost
    solution = model.getSolution()
    if solution.value_valid:
        uses = np.rint(solution.col_value).astype(np.int64)
        cost = float(programme.cost[columns] @ uses)
        if cost < best.cost:
            used = zip(columns[uses > 0].tolist(), uses[uses > 0].tolist(), strict=True)
            best = Solution(cost, dict(used))
    ended = status in (HighsModelStatus.kOptimal, HighsModelStatus.kTimeLimit)
    return best, min(best.cost, model.getInfo().mip_dual_bound) if ended else 0.0
