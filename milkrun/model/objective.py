"""What makes one plan better than another."""

from __future__ import annotations

from dataclasses import dataclass

from milkrun.errors import InputError
from milkrun.model.measures import Flag, Number, Rate


@dataclass(frozen=True, slots=True)
class Objective:
    """Weights of a plan's cost. A route with stops costs the sum of:

    - `distance` x the vehicle's `distance_cost` x the distance driven
    - (`duration` + the vehicle's `time_cost`) x the time from leaving to returning
    - the vehicle's `overtime_cost` x the time from the end of its shift to returning
    - `vehicles` + the vehicle's `fixed_cost`
    - `lateness` x each order's `lateness_weight` x its time past a soft close
    - `idle` x the time spent standing between an arrival and the start of work or of a break
    - `waiting` x each order's time from its release to the start of its last task
    - `energy` x each leg's distance x (the vehicle's `tare` + its load in the first dimension)
    - `change` for each order that was published on another vehicle
    - the vehicle's `driving_cost` and `service_cost` x the time of each
    - the `preference_cost` of each order that prefers other vehicles

    A plan costs its routes, the prizes of the optional orders left out, and its imbalance. Serving
    orders comes before cost, and so does using few vehicles when `fewest_vehicles` is set. With
    `count_tasks`, a shipment counts twice among the orders served, and so does its priority.

    The imbalance is the work that vehicles have above the mean of the vehicles in use. It costs
    `balance_time` for each second of driving on clear roads or of work at stops, `balance_stops`
    for each task, and `balance_load` for each unit dropped or collected in the first dimension.

    `ratio` = (a, b) ranks plans by served^a / (mean wait)^b instead. An order is still left out
    only when the routes have no room for it.
    """

    distance: Number = 1.0
    duration: Rate = 0.0
    vehicles: Number = 0.0
    lateness: Number = 1.0
    idle: Rate = 0.0
    waiting: Rate = 0.0
    change: Number = 0.0
    fewest_vehicles: Flag = False
    ratio: tuple[float, float] | None = None
    energy: Number = 0.0
    balance_time: Rate = 0.0
    balance_stops: Number = 0.0
    balance_load: Number = 0.0
    count_tasks: Flag = False

    @staticmethod
    def named(name: str) -> Objective:
        """One of `cost`, `vehicles`, `waiting`, `ratio` and `energy`."""
        if name not in _NAMED:
            raise InputError("objective", f"{name!r} is not one of {', '.join(_NAMED)}")
        return _NAMED[name]


# Where waiting or energy decides, a trace of distance breaks ties in favour of less driving.
_NAMED = {
    "cost": Objective(),
    "vehicles": Objective(fewest_vehicles=True),
    "waiting": Objective(distance=1e-6, waiting=1.0),
    "ratio": Objective(distance=1e-6, waiting=1.0, ratio=(1.0, 1.0)),
    "energy": Objective(distance=1e-6, energy=1.0),
}
