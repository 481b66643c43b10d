"""Sampled orders, from which any number of futures can be drawn."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from milkrun.model import Order


@dataclass(frozen=True, slots=True)
class Futures:
    """`orders` come by release, and are `days` times as many as one future is expected to hold."""

    orders: tuple[Order, ...] = ()
    days: float = 1.0

    @property
    def expected(self) -> float:
        return len(self.orders) / self.days

    def chosen(self, chance: np.random.Generator) -> NDArray[np.bool_]:
        """Which of the orders come in one future."""
        return chance.random(len(self.orders)) * self.days < 1

    def one(self, chance: np.random.Generator) -> list[Order]:
        return [self.orders[index] for index in np.flatnonzero(self.chosen(chance))]

    def time_of(self, count: float) -> float:
        """When that many orders are expected to have come, or else the last."""
        return self.orders[min(int(count * self.days), len(self.orders) - 1)].released

    def until(self, time: float) -> "Futures":
        return replace(self, orders=tuple(each for each in self.orders if each.released <= time))
