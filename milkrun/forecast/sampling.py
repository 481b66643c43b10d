"""Sampling the rest of a day from past days, corrected by what the day has brought so far."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from milkrun.errors import InputError
from milkrun.forecast.brief import Brief
from milkrun.forecast.futures import Futures
from milkrun.forecast.likeness import first_place, in_district, strangers
from milkrun.forecast.past_day import PastDay
from milkrun.model import Order, Task, Triangle, Window
from milkrun.model.validation import validate_order

MOST_DAYS = 91
HALF_LIFE_DAYS = 28
OTHER_WEEKDAY = 0.05  # the weight of a day beside one of the same weekday
# The sample holds this many futures' worth of orders, as far as its size allows.
DAYS_SAMPLED = 4
USUAL_SAMPLE = 1_200
LARGEST_SAMPLE = 2_400
# Today's own count outweighs the past once it passes this many orders, or fewer if days vary much.
TRUSTED_ORDERS = (3.0, 25.0)
LARGEST_SCALE = 5.0
# Validation refuses blank ids, and no user would begin one like this.
SAMPLED = "\N{NO-BREAK SPACE}sampled "
# A sampled order stands alone and whole, and holds nobody's details.
_DROPPED = "details splittable group first_stop last_stop after min_gap max_gap together_with"
_UNTIED: dict[str, Any] = {f.name: f.default for f in fields(Order) if f.name in _DROPPED.split()}


class Forecast:
    """Holds the latest of `history`, which comes oldest first. It can be shared by threads."""

    def __init__(self, history: Sequence[PastDay]) -> None:
        self._days = tuple(history[-MOST_DAYS:])
        self._orders = [order for day in self._days for order in day.orders]
        self._releases = np.array([order.released for order in self._orders])
        self._counts = np.array([len(day.orders) for day in self._days], np.intp)

    def __bool__(self) -> bool:
        return bool(self._orders)

    def sample(self, brief: Brief, chance: np.random.Generator) -> Futures:
        """The orders that may yet come for the brief's day, on the fleet's own clock."""
        if not self._orders:
            return Futures()
        by_day = self._weights(brief.weekday)
        weights, releases = np.repeat(by_day, self._counts), self._releases + brief.day_start
        seen = [order for order in brief.seen if order.released >= releases.min()]
        scale = self._scale(by_day, float(weights[releases <= brief.now].sum()), len(seen))
        weights *= scale * ((releases > brief.now) & (releases <= brief.cutoff))
        if not (expected := float(weights.sum())):
            return Futures()
        known = len(brief.problem.orders)
        share = known / (known + len(brief.others)) if brief.others else 1.0
        days = min(DAYS_SAMPLED, max(1.0, USUAL_SAMPLE / (share * expected)))
        orders = list(self._drawn(brief, seen, weights * days, chance))
        orders = in_district(brief, orders, chance)
        orders.sort(key=lambda order: order.released)
        return Futures(tuple(orders[:LARGEST_SAMPLE]), days)

    def _weights(self, weekday: int | None) -> NDArray[np.float64]:
        """Of the days, summing to 1. A day with no orders counts, as a quiet one."""
        weights = 0.5 ** (np.arange(len(self._days))[::-1] / HALF_LIFE_DAYS)
        if weekday is not None:
            weights[[day.weekday != weekday for day in self._days]] *= OTHER_WEEKDAY
        shares: NDArray[np.float64] = weights / weights.sum()
        return shares

    def _scale(self, by_day: NDArray[np.float64], usual: float, seen: int) -> float:
        """Today's volume over the usual one, as a gamma prior and a Poisson count give it."""
        mean = float(by_day @ self._counts)
        spread = (float(by_day @ (self._counts - mean) ** 2) - mean) / mean**2
        least, most = TRUSTED_ORDERS
        trust = max(least, 1 / max(spread, 1 / most))
        return min(LARGEST_SCALE, (seen + trust) / (usual + trust))

    def _drawn(
        self,
        brief: Brief,
        seen: Sequence[Order],
        copies: NDArray[np.float64],
        chance: np.random.Generator,
    ) -> Iterator[Order]:
        """Each past order comes as often as `copies` says, on average.

        A second copy takes another order's places, or the two would always ride together for free.
        Where today's orders lie away from the past ones, as large a share takes places of today's.
        """
        fleet, past = brief.problem.fleet, self._orders
        edges = np.floor(np.cumsum([chance.random(), *copies])).astype(np.intp)
        picked = np.repeat(np.arange(len(past)), np.diff(edges)).tolist()
        some = [past[index] for index in chance.permutation(len(past))[:USUAL_SAMPLE]]
        unusual, share = strangers(fleet, seen, some)
        services, vehicles = _usual_services(brief), {each.id for each in fleet.vehicles}
        for number, index in enumerate(picked):
            order = past[index]
            if unusual and chance.random() < share:
                order = _at_places_of(order, unusual[chance.integers(len(unusual))])
            elif number and picked[number - 1] == index:
                order = _at_places_of(order, some[chance.integers(len(some))])
            order = _on_day(order, f"{SAMPLED}{number}", brief.day_start, services)
            try:
                validate_order(order, fleet)
            except InputError:
                continue  # such as a place that the fleet's matrix no longer has
            if order.vehicle is None or order.vehicle in vehicles:
                yield order


def _usual_services(brief: Brief) -> dict[str, float]:
    """By job type. The plan's orders have the service times that the fleet has learned."""
    found = defaultdict(list)
    for order in brief.problem.orders:
        if order.task.service is not None:
            found[order.job_type].append(Triangle.of(order.task.service).expected)
    return {job_type: fmean(seconds) for job_type, seconds in found.items()}


def _at_places_of(order: Order, other: Order) -> Order:
    pickup = order.pickup and replace(order.pickup, place=first_place(other))
    place = order.task.place if pickup and not other.pickup else other.task.place
    return replace(order, task=replace(order.task, place=place), pickup=pickup)


def _on_day(order: Order, name: str, start: float, services: dict[str, float]) -> Order:
    def moved(task: Task) -> Task:
        windows = tuple(Window(w.earliest + start, w.latest + start) for w in task.windows)
        service = services.get(order.job_type) if task.service is None else task.service
        return replace(task, windows=windows, service=service, site="", details=())

    return replace(
        order,
        id=name,
        task=moved(order.task),
        pickup=order.pickup and moved(order.pickup),
        released=order.released + start,
        **_UNTIED,
    )
