"""Routes: as a sequence of steps, and with their times."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from milkrun.model.basics import Place
from milkrun.model.order import OrderPart
from milkrun.model.reasons import Reason

REST = -1  # the index of a break that the driving time calls for


class StopKind(StrEnum):
    """`STANDBY` tells an idle driver where to wait. It is never a step, nor in a plan."""

    VISIT = "visit"
    PICKUP = "pickup"
    DELIVERY = "delivery"
    RELOAD = "reload"
    BREAK = "break"
    STANDBY = "standby"


@dataclass(frozen=True, slots=True)
class Step:
    """One entry of a route. A reload has no order, and `index` says which of the vehicle's it is.

    Breaks are not steps: the schedule places them.
    """

    kind: StopKind
    order: str = ""
    index: int = 0


@dataclass(frozen=True, slots=True)
class Stop:
    """A step or a break with its times. `set_off` is when the vehicle left for it.

    A break has no place, and `index` says which of the vehicle's it is, or is -1 for a rest that
    the driving time calls for. The vehicle drives towards the next stop from the break's `set_off`
    to its `arrival`, and covers the remainder of that leg from the next stop's `set_off`.
    `lateness` is how long after its last window the stop started.
    """

    kind: StopKind
    order: str
    place: Place | None
    set_off: float
    arrival: float
    start: float
    end: float
    index: int = 0
    lateness: float = 0.0

    @property
    def step(self) -> Step:
        return Step(self.kind, self.order, self.index)


@dataclass(frozen=True, slots=True)
class Route:
    """One vehicle's stops. Distance and cost count from its `Progress`, where it has one."""

    vehicle: str
    stops: tuple[Stop, ...]
    returned: float
    distance: float
    cost: float = 0.0

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(stop.step for stop in self.stops if stop.kind is not StopKind.BREAK)


@dataclass(frozen=True, slots=True)
class Plan:
    """The routes of the vehicles that have stops or have departed, and the orders left out.

    An order that is split has no stops under its own id: they are those of its `parts`.
    """

    routes: tuple[Route, ...]
    unassigned: Mapping[str, Reason]
    cost: float = 0.0
    parts: tuple[OrderPart, ...] = ()

    @property
    def distance(self) -> float:
        return sum(route.distance for route in self.routes)
