"""Guided local search (Voudouris and Tsang) and tabu search (Glover), both on arcs."""

import numpy as np

from milkrun.methods.kernels import move_arrays
from milkrun.methods.method_run import MethodRun
from milkrun.methods.moves import LocalSearch, Neighbourhood
from milkrun.routing.standing import Standing


class GuidedSearch(LocalSearch):
    """A local search in which each penalty on an arc adds `factor` times its length.

    A move is tabu if it undoes more than `tolerated` entries of two lists: the arcs that were
    added, and those that were removed, in the last `tenure` moves.
    """

    def __init__(self, run: MethodRun, factor: float, tolerated: int) -> None:
        super().__init__(run)
        self.work = self.work._replace(arcs=np.zeros(run.distances.size, move_arrays.ARC))
        self._penalties = self.work.arcs["penalty"].reshape(run.distances.shape)
        self.state["guided"], self.state["tolerated"] = True, tolerated
        self.set_factor(factor)

    def set_factor(self, factor: float) -> None:
        self.state["factor"] = factor
        self.forget()

    def reset(self) -> None:
        """Lift all penalties and tabus."""
        self.work.arcs.view(np.uint8).fill(0)
        self.forget()

    def penalise(self) -> None:
        """Add a penalty to the arcs in use that have the most length for each penalty."""
        tours, sources, targets = self.run.arcs()
        if not len(tours):
            return
        utility = self.run.distances[sources, targets] / (1 + self._penalties[sources, targets])
        worst = utility == utility.max()
        sources, targets = sources[worst], targets[worst]
        self._penalties[sources, targets] += 1
        if self.run.editor.catalog.legs.geometric:
            raised = np.maximum(
                self._penalties[sources, targets], self._penalties[targets, sources]
            )
            self._penalties[sources, targets] = self._penalties[targets, sources] = raised
        self.work.lanes["salt"][tours[worst]] += 1

    def plain_step(self, moves: Neighbourhood) -> bool:
        """Make the best move, tabu or not, if it lowers the cost with its penalties."""
        self.state["tenure"] = 0
        return self.descend(moves, 1) == 1

    def tabu_step(self, moves: Neighbourhood, tenure: int, record: Standing) -> bool:
        """Make the best move that is not tabu, or that beats the record."""
        _, vehicles, cost = self.run.standing()
        ahead = (record[1] - vehicles) * self.state["vehicle_price"] + record[2] - cost
        self.state["tenure"], self.state["record"] = tenure, ahead - 1e-7
        return self.step(moves)

    @property
    def last_change(self) -> float:
        """What the last move added to the cost with its penalties."""
        return float(self.work.moves["change"][move_arrays.BEST])

    @property
    def last_gain(self) -> float:
        """What the last move took off the true cost."""
        return float(self.work.moves["gain"][move_arrays.BEST])
