"""The problem as arrays. Places are numbered as the orders are, and the depot comes last."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from milkrun.couriers.model import CourierProblem, Role
from milkrun.model import Order, Place, Triangle, Vehicle, Window
from milkrun.model.skill_names import missing_skills

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Seconds of rounding error that do not make anyone late.
TOLERANCE = 1e-6


@dataclass(frozen=True, slots=True)
class CourierKind:
    """One kind of courier. `serves` marks the orders that it may pick up."""

    distances: Floats
    seconds: Floats
    shift: Window
    serves: Mask


@dataclass(frozen=True, slots=True)
class CourierTables:
    """`due` is the last moment for reaching the depot, grace included."""

    problem: CourierProblem
    opens: Floats
    closes: Floats
    service: Floats
    due: Floats
    movers: dict[Role, CourierKind]
    servable: Mask

    @property
    def depot(self) -> int:
        return len(self.opens)

    @property
    def parting(self) -> Floats:
        """When a van has surely left each customer, and so when a walker who met it goes on."""
        return self.closes + self.service

    @property
    def driven_home(self) -> Floats:
        """When a van whose trip ends at each customer is surely back."""
        return self.parting + self.movers[Role.VAN].seconds[:-1, -1]

    def step_before(self, role: Role, times: Floats) -> Ints:
        """The last departure at or before each time."""
        since = times - self.movers[role].shift.earliest
        return np.floor((since + TOLERANCE) / self.problem.step).astype(np.int64)

    def step_after(self, role: Role, times: Floats) -> Ints:
        """The first departure at or after each time."""
        since = times - self.movers[role].shift.earliest
        return np.ceil((since - TOLERANCE) / self.problem.step).astype(np.int64)


def lay_out(problem: CourierProblem) -> CourierTables:
    orders = problem.orders
    tasks = [order.pickup or order.task for order in orders]
    places = [*(task.place for task in tasks), problem.van.start or Place()]
    points = np.array([(at.x, at.y, -1 if at.index is None else at.index) for at in places], float)
    opens = np.maximum(
        [task.windows[0].earliest for task in tasks], [order.released for order in orders]
    )
    closes = np.array([task.windows[0].latest for task in tasks], float)
    level = problem.fleet.credibility
    service = np.array([Triangle.of(task.service or 0.0).credible(level) for task in tasks], float)
    legs = {role: _legs(problem, problem.vehicle(role), points) for role in Role}
    on_foot, by_van = (legs[role][1][:-1, -1] for role in Role)
    straight_home = closes + service + np.where(on_foot < inf, on_foot, by_van)
    due = problem.grace + np.array(list(map(_due, orders, straight_home)), float)

    able, servable = {}, np.zeros(len(orders), bool)
    for role in Role:
        vehicle, seconds = problem.vehicle(role), legs[role][1]
        hired = problem.most(role) != 0
        skilled = [not missing_skills(each.skills, vehicle.skills) for each in orders]
        able[role] = np.array(skilled, bool) & hired
        start = np.maximum(opens, vehicle.shift.earliest + seconds[-1, :-1])
        back = start + service + seconds[:-1, -1]
        in_time = (back < inf) & (back <= np.minimum(due, vehicle.shift.latest) + TOLERANCE)
        servable |= able[role] & (start <= closes + TOLERANCE) & in_time
    movers = {
        role: CourierKind(*legs[role], problem.vehicle(role).shift, able[role] & servable)
        for role in Role
    }
    return CourierTables(problem, opens, closes, service, due, movers, servable)


def _due(order: Order, straight_home: float) -> float:
    if order.pickup is None:
        return straight_home
    return order.task.windows[0].latest if order.task.windows else inf


def _legs(problem: CourierProblem, vehicle: Vehicle, points: Floats) -> tuple[Floats, Floats]:
    travel = problem.fleet.profiles.get(vehicle.profile, problem.fleet.travel)
    distances, seconds = travel.measure(points, points)
    if seconds is None:
        seconds = distances / (travel.speed or 1.0)
    return distances, np.where(distances < inf, seconds / vehicle.speed_factor, inf)
