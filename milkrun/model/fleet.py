"""A fleet, and the routing problem that it faces at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from milkrun.model.objective import Objective
from milkrun.model.order import Order
from milkrun.model.plan import Step
from milkrun.model.policy import Policy
from milkrun.model.roster import Slot
from milkrun.model.travel import Traffic, Travel
from milkrun.model.vehicle import Progress, Vehicle


@dataclass(frozen=True, slots=True)
class Fleet:
    """Vehicles that share orders, with their travel, objective and policy.

    Uncertain service times count at their `credibility` level for feasibility, and at their
    expected value for cost. `service_history` holds past service times, in seconds: it gives the
    estimate for tasks that state none. `origin` is the Unix time of second 0, where the fleet
    has dates. `geographic` says that places are longitude and latitude.

    On the dates in `holidays`, only those vehicles work whose rosters have an exception for that
    date. `slots` is the grid that customers choose from.

    Each entry of `incompatible` lists classes of goods, no two of which are on board together.
    """

    vehicles: tuple[Vehicle, ...]
    travel: Travel
    id: str = "default"
    profiles: Mapping[str, Travel] = field(default_factory=dict)
    traffic: tuple[Traffic, ...] = ()
    objective: Objective = field(default_factory=Objective)
    policy: Policy = field(default_factory=Policy)
    credibility: float = 0.6
    service_history: tuple[float, ...] = ()
    origin: float | None = None
    time_zone: str = "UTC"
    geographic: bool = False
    holidays: tuple[float, ...] = ()
    slots: tuple[Slot, ...] = ()
    incompatible: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, slots=True)
class Problem:
    """Orders to plan for a fleet. The mappings are keyed by vehicle id.

    `routes` is a warm start, and is what `Objective.change` counts as published. The first
    `fixed` steps of a route stay as they are. `progress` is for vehicles whose day has begun.
    """

    fleet: Fleet
    orders: tuple[Order, ...]
    routes: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    fixed: Mapping[str, int] = field(default_factory=dict)
    progress: Mapping[str, Progress] = field(default_factory=dict)
