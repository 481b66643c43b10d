"""The neighbourhoods that the methods share, and the searches in them.

A neighbourhood is a tuple of shapes, so `RELOCATE + EXCHANGE` is the union of two.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from milkrun.methods.kernels import move_arrays
from milkrun.methods.kernels.move_arrays import BETWEEN, FROM_TO, REST, SEGMENTS, WITHIN, MoveState
from milkrun.methods.kernels.move_choice import make_moves
from milkrun.methods.method_run import EFFORT, MethodRun
from milkrun.routing.kernels.layout import NONE, Array

ANY = REST - 1
BEST_FIRST = -1.0
VEHICLE_PRICE = 1e10
DRAWS_PER_MOVE = 500
SMALL_RISE = 0.4  # of the cost of an order
MEMO_BITS = (10, 18)


class Shape(NamedTuple):
    """Segments of `least` to `most` stops trade places with others. See `move_arrays.SHAPE`."""

    scope: int
    least: int = 1
    most: int = 1
    other_least: int = 0
    other_most: int = 0
    together: int = 1
    reach: int = ANY
    flipped: bool = False
    whole: bool = False
    heads: bool = False
    form: int = SEGMENTS


Neighbourhood = tuple[Shape, ...]

# A shipment changes tours only as a pair, so each move of one stop between tours has its twin.
PAIR_RELOCATE: Neighbourhood = (Shape(FROM_TO, form=move_arrays.PAIR_SHIFT),)
PAIR_EXCHANGE: Neighbourhood = (Shape(BETWEEN, form=move_arrays.PAIR_SWITCH),)
RELOCATE: Neighbourhood = (Shape(FROM_TO),)
EXCHANGE: Neighbourhood = (Shape(BETWEEN, 1, 1, 1, 1), *PAIR_EXCHANGE)
CROSS_EXCHANGE: Neighbourhood = (Shape(BETWEEN, 1, 5, 1, 5, together=3),)
REVERSED_CROSS_EXCHANGE: Neighbourhood = (Shape(BETWEEN, 1, 5, 1, 5, together=3, flipped=True),)
TAIL_SWAP: Neighbourhood = (Shape(BETWEEN, REST, REST, REST, REST),)
HEAD_FOR_TAIL: Neighbourhood = (Shape(FROM_TO, REST, REST, 0, ANY, flipped=True, heads=True),)
MERGE: Neighbourhood = (Shape(FROM_TO, REST, REST, whole=True),)

RELOCATE_WITHIN: Neighbourhood = (Shape(WITHIN), Shape(WITHIN, form=move_arrays.PAIR_SHIFT))
EXCHANGE_WITHIN: Neighbourhood = (Shape(WITHIN, 1, 1, 1, 1),)
TWO_OPT: Neighbourhood = (Shape(WITHIN, 2, ANY, flipped=True, form=move_arrays.REVERSAL),)
OR_OPT: Neighbourhood = (Shape(WITHIN, 2, 3),)

# An order that is left out comes in, alone or for another. See `LocalSearch.park`.
UNPARK: Neighbourhood = (Shape(WITHIN, form=move_arrays.PARKED),)


def slices(stops: int, reach: int) -> Neighbourhood:
    """So many stops in a row go up to `reach` places either way, or to another tour."""
    return Shape(WITHIN, stops, stops, reach=reach), Shape(FROM_TO, stops, stops)


class LocalSearch:
    """Makes feasible moves on a run's plan.

    A move starts an idle vehicle only if it `may_open`: by default, where customers' time counts.
    """

    def __init__(self, run: MethodRun, *, may_open: bool | None = None) -> None:
        self.run = run
        model, width = run.model, run.routes.stops.shape[1]
        bits = np.clip(2 * np.log2(min(len(model.vehicles), len(run.orders) + 1)) + 6, *MEMO_BITS)
        self.work = MoveState(
            state=np.zeros(1, move_arrays.STATE),
            lanes=np.zeros(len(model.vehicles), move_arrays.LANE),
            cargo=np.zeros(run.routes.stops.shape, move_arrays.CARGO),
            moves=np.zeros(3, move_arrays.MOVE),
            memo=np.zeros(2 ** int(bits), move_arrays.MOVE),
            arcs=np.zeros(1, move_arrays.ARC),
            parking=np.zeros(len(model.nodes), move_arrays.PARKING),
            spelled=np.zeros((2, width), np.int32),
            held=np.zeros((2, width), np.int32),
            drawn=np.zeros(1, move_arrays.SHAPE),
        )
        self.state = self.work.state[0]
        objective = run.editor.catalog.objective
        hurried = bool(objective.waiting or model.nodes["lateness_weight"].any())
        self.state["may_open"] = hurried if may_open is None else may_open
        self.state["vehicle_price"] = VEHICLE_PRICE * objective.fewest_vehicles
        self._shipments = bool((model.nodes["partner"][run.orders] != NONE).any())
        self._small_rise = 1e-6 + SMALL_RISE * abs(run.best.cost) / max(1, len(run.orders))
        self._shapes: dict[Neighbourhood, Array] = {}

    def descend(self, moves: Neighbourhood, most: int = ANY) -> int:
        """Make the best move while it lowers the cost. Returns the number of moves."""
        return self._make(moves, most, BEST_FIRST, self._least_gain())

    def step(self, moves: Neighbourhood) -> bool:
        """Make the best move that is allowed, even uphill."""
        # The best is mostly a small rise, and a low ceiling rules most moves out at a glance.
        return any(self._make(moves, 1, BEST_FIRST, each) for each in (self._small_rise, inf))

    def wander(self, moves: Neighbourhood, count: int, temperature: float, draws: int) -> int:
        """Draw moves, and make up to `count` by the Metropolis rule. Returns the number made."""
        self.state["draws"] = draws
        return self._make(moves, count, temperature, self._least_gain())

    def shake(self, moves: Neighbourhood, count: int) -> int:
        """Make so many random moves, whatever they cost."""
        return self.wander(moves, count, inf, DRAWS_PER_MOVE * count)

    def park(self, orders: Array, costs: Array | float) -> None:
        """Let `UNPARK` move these orders in and out, at these costs of being out."""
        free = self.run.model.nodes["pinned"][orders] == NONE
        self.work.parking["cost"][orders] = np.maximum(costs, 1e-6) * free
        self.forget()

    def forget(self) -> None:
        """Call when costs have changed."""
        self.state["era"] += 1

    def _least_gain(self) -> float:
        return -1e-7 - 1e-12 * min(abs(self.run.bare.cost) + abs(self.run.best.cost), 1e9)

    def _make(self, moves: Neighbourhood, most: int, temperature: float, ceiling: float) -> int:
        run, shapes, state = self.run, self._encoded(moves), self.state
        state["made"], state["paused"] = 0, False
        state["ceiling"], state["mode"] = ceiling, (ceiling > 0) + (ceiling == inf)
        while len(shapes):
            run.check_clock()
            if make_moves(run.model, run.routes, self.work, shapes, most, temperature, EFFORT):
                break
        return int(state["made"])

    def _encoded(self, moves: Neighbourhood) -> Array:
        if moves not in self._shapes:
            pairs = (move_arrays.PAIR_SHIFT, move_arrays.PAIR_SWITCH)
            useful = [shape for shape in moves if self._shipments or shape.form not in pairs]
            shapes = self._shapes[moves] = np.zeros(len(useful), move_arrays.SHAPE)
            for name in Shape._fields:
                shapes[name] = [getattr(shape, name) for shape in useful]
            shapes["key"], shapes["only"] = [hash(shape) % 2**40 * 4 for shape in useful], NONE
        return self._shapes[moves]
