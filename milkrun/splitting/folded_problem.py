"""A problem in which an order's pieces, served in a row, take the time of one visit.

Half of the service time moves to the drive there and half to the drive away, and the windows move
to match. That is exact at one speed with no breaks, and otherwise close. Plans found this way are
always timed again on the true problem.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from milkrun.fuzzy.quartiles import triangle_from
from milkrun.model import Order, Problem, Task, Travel, Triangle, Window

if TYPE_CHECKING:
    from milkrun.model.travel import Table

FIRST_INDEX = 2**31  # above that of any real place


class _Folded:
    """An index from `FIRST_INDEX` on names a row of `tasks`: the true index, and half a service."""

    speed = None

    def __init__(self, travel: Travel, tasks: Table, speed_factor: float) -> None:
        self._travel, self._tasks, self._speed_factor = travel, tasks, speed_factor
        self.geometric = travel.geometric

    def measure(self, sources: Table, targets: Table) -> tuple[Table, Table]:
        (origins, leaving), (goals, arriving) = self._unfolded(sources), self._unfolded(targets)
        distances, times = self._travel.measure(origins, goals)
        if times is None:
            times = distances / (self._travel.speed or 1.0)
        staying = (sources[:, 2:] == targets[:, 2]) & (targets[:, 2] >= FIRST_INDEX)
        times = times + (leaving[:, None] + arriving) * self._speed_factor
        return np.where(staying, 0.0, distances), np.where(staying, 0.0, times)

    def _unfolded(self, points: Table) -> tuple[Table, Table]:
        points, halves = points.copy(), np.zeros(len(points))
        own = points[:, 2] >= FIRST_INDEX
        points[own, 2], halves[own] = self._tasks[points[own, 2].astype(int) - FIRST_INDEX].T
        return points, halves


def folded(problem: Problem, splittable: Collection[str]) -> Problem:
    fleet, tasks = problem.fleet, list[tuple[float, float]]()
    usual = triangle_from(fleet.service_history)

    def fold(task: Task) -> tuple[Task, float]:
        service = Triangle.of(usual if task.service is None else task.service)
        half = (service.credible(fleet.credibility) + task.setup) / 2
        if not half:
            return task, half
        place = replace(task.place, index=FIRST_INDEX + len(tasks))
        tasks.append((-1 if task.place.index is None else task.place.index, half))
        windows = tuple(Window(each.earliest + half, each.latest + half) for each in task.windows)
        return Task(place, windows, 0.0), half

    def fold_order(order: Order) -> Order:
        task, before = fold(order.task)
        pickup, after = fold(order.pickup) if order.pickup else (None, 0.0)
        return replace(order, task=task, pickup=pickup, max_ride=order.max_ride + before + after)

    orders = tuple(fold_order(each) if each.id in splittable else each for each in problem.orders)
    if not tasks:
        return problem

    def travel(name: str, source: Travel) -> Travel:
        factors = (each.speed_factor for each in fleet.vehicles if each.profile == name)
        return _Folded(source, np.array(tasks), max(factors, default=1.0))

    profiles = {name: travel(name, source) for name, source in fleet.profiles.items()}
    fleet = replace(fleet, travel=travel("", fleet.travel), profiles=profiles)
    return replace(problem, fleet=fleet, orders=orders)
