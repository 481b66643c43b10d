"""One vehicle's steps, looked up in the problem: what every other check starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf

import numpy as np

from milkrun.checker.legs import Leg, leg
from milkrun.checker.verdict import Findings, Rule
from milkrun.model import (
    Break,
    Fleet,
    Order,
    Place,
    Progress,
    Step,
    StopKind,
    Task,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.skill_names import caseless


@dataclass(frozen=True, slots=True)
class Call:
    """A step with its place, the leg that leads to it and its length, set-up included.

    `windows` are hard: a soft close, which is kept as `due`, has been moved out to its limit.
    """

    step: Step
    order: Order | None
    place: Place
    leg: Leg
    work: Triangle
    setup: float = 0.0
    windows: tuple[Window, ...] = ()
    due: float = inf

    @property
    def takes_depot_goods(self) -> bool:
        return self.step.kind is StopKind.VISIT and self.order is not None and any(self.order.load)


@dataclass(frozen=True, slots=True)
class Tour:
    fleet: Fleet
    vehicle: Vehicle
    progress: Progress
    calls: tuple[Call, ...]
    home: Leg
    aboard: tuple[Order, ...] = ()

    @property
    def departed(self) -> bool:
        return self.progress.departed is not None

    @property
    def used(self) -> bool:
        return self.departed or bool(self.calls)

    @property
    def breaks(self) -> Sequence[Break]:
        """Those still to be taken."""
        return self.vehicle.breaks[self.progress.breaks :] if self.used else ()

    @property
    def legs(self) -> list[Leg]:
        return [*(call.leg for call in self.calls), self.home]

    @property
    def distance(self) -> float:
        return sum(each.distance for each in self.legs)

    @property
    def uncertain(self) -> list[Triangle]:
        lengths = [Triangle.of(self.progress.ready), *(call.work for call in self.calls)]
        return [length for length in lengths if length.low < length.high]

    def loaded_by(self) -> list[float]:
        """For each leg, the last release among the depot goods that are loaded just before it."""
        releases = [-inf] * len(self.legs)
        first_leg = 0
        for position, call in enumerate(() if self.vehicle.stock else self.calls):
            if call.step.kind is StopKind.RELOAD:
                first_leg = position + 1
            elif call.takes_depot_goods and call.step.order not in self.progress.on_board:
                assert call.order
                releases[first_leg] = max(releases[first_leg], call.order.released)
        return releases


def expected(length: Triangle) -> float:
    return (
        length.low
        if length.low == length.high
        else (length.low + 2 * length.mode + length.high) / 4
    )


def credible(length: Triangle, level: float) -> float:
    if length.low == length.high:
        return length.low
    if level <= 0.5:
        return (1 - 2 * level) * length.low + 2 * level * length.mode
    return (2 - 2 * level) * length.mode + (2 * level - 1) * length.high


@lru_cache(maxsize=8)
def _estimate(history: tuple[float, ...]) -> Triangle:
    lower, median, upper = map(float, np.percentile(history or (0.0,), (25, 50, 75)))
    return Triangle(max(0.0, lower - (upper - lower) / 2), median, upper + (upper - lower) / 2)


def task_of(order: Order, kind: StopKind) -> Task | None:
    if order.pickup is None:
        return order.task if kind is StopKind.VISIT else None
    return {StopKind.PICKUP: order.pickup, StopKind.DELIVERY: order.task}.get(kind)


def look_up(
    fleet: Fleet,
    vehicle: Vehicle,
    progress: Progress,
    steps: Sequence[Step],
    orders: Mapping[str, Order],
    findings: Findings,
) -> Tour | None:
    """None, with a finding, if a step names something that does not exist or has no way to it."""
    here = vehicle.start if progress.departed is None else progress.place
    calls = []
    for step in steps:
        order = orders.get(step.order)
        task = order and task_of(order, step.kind)
        if step.kind is StopKind.RELOAD and 0 <= step.index < len(vehicle.reloads):
            place = vehicle.reloads[step.index]
            way = leg(fleet, vehicle, here, place)
            calls.append(Call(step, None, place, way, Triangle.of(vehicle.reload_time)))
        elif order and task:
            calls.append(call_at(fleet, vehicle, here, step, order, task))
        else:
            findings.add(Rule.UNKNOWN, f"the problem has no such {step.kind}", step.order)
            return None
        here = calls[-1].place
    used = bool(calls) or progress.departed is not None
    home = leg(fleet, vehicle, here, vehicle.end) if used else Leg()
    aboard = tuple(orders[name] for name in sorted(progress.on_board) if name in orders)
    tour = Tour(fleet, vehicle, progress, tuple(calls), home, aboard)
    for way, order_id in zip(tour.legs, [*(step.order for step in steps), ""], strict=True):
        if way.seconds == inf:
            findings.add(Rule.TRAVEL, "drives a leg that has no way through", order_id)
            return None
    return tour


def call_at(
    fleet: Fleet, vehicle: Vehicle, here: Place | None, step: Step, order: Order, task: Task
) -> Call:
    service = _estimate(fleet.service_history) if task.service is None else task.service
    own = caseless(vehicle.type)
    services, setups = (
        [seconds for name, seconds in times if caseless(name) == own]
        for times in (task.service_by_type, task.setup_by_type)
    )
    length = Triangle.of(services[0] if services else service)
    setup = 0.0 if here == task.place else setups[0] if setups else task.setup
    work = Triangle(length.low + setup, length.mode + setup, length.high + setup)
    windows, due = task.windows, inf
    if windows and order.lateness_weight is not None:
        due = windows[-1].latest
        windows = (*windows[:-1], Window(windows[-1].earliest, due + order.max_lateness))
    way = leg(fleet, vehicle, here, task.place)
    return Call(step, order, task.place, way, work, setup, windows, due)
