"""What a dispatcher hands over when it asks for advice."""

from dataclasses import dataclass
from math import inf

from milkrun.forecast.advice import Advice
from milkrun.model import Order, Problem


@dataclass(frozen=True, slots=True)
class Brief:
    """The open plan of `day` at `now`. Past days' times count from `day_start`.

    `seen` are the orders that have come for that day, each released when it became known.
    No order is taken after `cutoff`. A large plan is given as a district, and `others` then holds
    the orders outside it. `decided` counts the fleet's orders in all, and one more order served
    is worth `order_cost`.
    """

    version: int
    now: float
    day: int
    problem: Problem
    is_later: bool = False
    day_start: float = 0.0
    weekday: int | None = None
    seen: tuple[Order, ...] = ()
    cutoff: float = inf
    others: tuple[Order, ...] = ()
    decided: int = 0
    order_cost: float = 0.0
    earlier: Advice | None = None
