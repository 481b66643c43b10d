"""Ants and their trail, for the three ant methods and for nearest neighbour."""

import numpy as np

from milkrun.methods.geometry import FAR
from milkrun.methods.kernels import move_arrays
from milkrun.methods.kernels.ant_tours import walk
from milkrun.methods.method_run import EFFORT, MethodRun
from milkrun.routing.kernels.layout import NONE, Array

NEAREST = 1e-3  # of a typical leg; stops at one place would else be infinitely near


def closeness(run: MethodRun, power: float) -> Array:
    """One over each leg, to that power, in a unit that keeps it near 1."""
    lengths = np.minimum(run.distances, FAR)
    sample = lengths[1 :: max(1, len(lengths) // 16)]
    typical = float(np.median(sample[sample > 0])) if sample.any() else 1.0
    near: Array = (typical / np.maximum(lengths, NEAREST * typical)) ** power
    return near


class Colony:
    """From its place, an ant scores each stop by trail^`trail_power` x `appeal`.

    With the chance `greed` it takes the best. Else it draws one by score, or evenly if it is
    `blind`. Ants fill one vehicle after another, or all `in_turn`. A wait divides the score by
    its length to `wait_power`. An ant draws the trail that it walks back to `fresh` by `fading`.
    """

    def __init__(
        self,
        run: MethodRun,
        appeal: Array,
        *,
        greed: float = 1.0,
        trail_power: float = 1.0,
        wait_power: float = 0.0,
        fresh: float = 1.0,
        fading: float = 0.0,
        in_turn: bool = False,
        blind: bool = False,
    ) -> None:
        self._run = run
        self.trail = np.full(appeal.shape, fresh)
        errands = np.zeros(len(run.model.nodes) + 1, move_arrays.ERRAND)
        errands["tour"] = NONE
        run.restore(run.bare)
        self._open, tours = run.left_out(), run.tours()
        self._ants = np.zeros(len(tours), move_arrays.ANT)
        self._ants["tour"], self._ants["position"] = tours, run.model.vehicles["fixed"][tours]
        rule = np.zeros(1, move_arrays.RULE)
        rule["greed"], rule["trail_power"], rule["wait_power"] = greed, trail_power, wait_power
        rule["fresh"], rule["fading"], rule["in_turn"], rule["blind"] = (
            fresh,
            fading,
            in_turn,
            blind,
        )
        self._swarm = move_arrays.Swarm(rule, self._ants.copy(), errands, self.trail, appeal)

    def allot(self, orders: Array, tours: Array) -> None:
        """Leave each of these orders to one tour."""
        self._swarm.errands["tour"][orders] = tours

    def build(self) -> None:
        """Replace the run's plan. What no ant takes then goes to its cheapest place."""
        run, swarm = self._run, self._swarm
        run.restore(run.bare)
        swarm.ants[:] = self._ants
        swarm.errands["order"][: len(self._open)] = self._open
        rule = swarm.rule[0]
        rule["open"], rule["walking"], rule["turn"] = len(self._open), len(self._ants), 0
        while not walk(run.model, run.routes, swarm, run.scratch, EFFORT):
            run.check_clock()
        run.complete()
        run.check_clock()

    def deposit(self, evaporation: float, amount: float) -> None:
        """On the arcs of the run's plan: trail <- (1 - evaporation) x trail + amount."""
        _, sources, targets = self._run.arcs()
        laid = (1 - evaporation) * self.trail[sources, targets] + amount
        self.trail[sources, targets] = laid
        if self._run.editor.catalog.legs.geometric:
            self.trail[targets, sources] = laid
