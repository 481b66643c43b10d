"""Seeded fleets at the documented limits, with the events that are likeliest to take long."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import NamedTuple

from milkrun.dispatch import events
from milkrun.fuzzy import Estimate
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.policy import MAX_REPAIR_ITERATIONS, PromiseRule
from milkrun.travel import Euclidean
from milkrun.wire.requests import MAX_BREAKS, MAX_SLOTS

DAY = 86_400.0
SHIFT = Window(8 * 3600.0, 22 * 3600.0)
SIZES = ((1, 5_000), (5, 2_000), (30, 1_000), (200, 5_000), (1_000, 5_000), (1_000, 300))
FEATURES = (
    "windows many_windows shipments rides soft learned splittable loads skills breaks reloads pay"
    " traffic later_days unlike promises horizon long_search change waiting"
)


class Quote(NamedTuple):
    order: Order
    slots: list[Window]


class HostileFleet:
    """`scale` shrinks the numbers of vehicles and orders."""

    def __init__(self, seed: int, scale: float = 1.0) -> None:
        self._chance = chance = Random(seed)
        vehicles, orders = SIZES[seed % len(SIZES)]
        self.vehicles, self.orders = (max(1, round(n * scale)) for n in (vehicles, orders))
        self.features = sorted(chance.sample(FEATURES.split(), chance.choice([1, 3, 6, 10])))
        self._has = self.features.__contains__
        self._service = min(1_800.0, 25_000 * self.vehicles / self.orders)
        self._room = float(max(10, 4 * self.orders // self.vehicles))
        self._reach = min(5_000.0, 30 * self._service)

    def fleet(self) -> Fleet:
        has = self._has
        policy = Policy(
            day_length=DAY,
            promise=PromiseRule.FUZZY if has("promises") else PromiseRule.REQUESTED,
            promise_at_departure=has("promises") and has("pay"),
            horizon=DAY if has("horizon") else 0.0,
            repair_iterations=MAX_REPAIR_ITERATIONS if has("long_search") else 300,
        )
        return Fleet(
            tuple(map(self._vehicle, range(self.vehicles))),
            Euclidean(speed=10.0),
            traffic=self._traffic(0.0, 1.0) if has("traffic") else (),
            objective=Objective(change=float(has("change")), waiting=float(has("waiting"))),
            service_history=(self._service / 2, self._service, self._service),
            policy=policy,
        )

    def bookings(self) -> Iterator[events.SubmitOrder]:
        return (events.SubmitOrder(self._order(f"order-{n}")) for n in range(self.orders))

    def blows(self) -> Iterator[tuple[float, events.Event | Quote]]:
        """With their times. Each is sent once the dispatcher has caught up with the one before."""
        chance, now = self._chance, SHIFT.earliest - 60
        bulk = replace(self._order("bulk"), splittable=True, load=(80 * self._room,))
        slots = [Window(now + 600 * n, now + 600 * n + 3_600) for n in range(MAX_SLOTS)]
        days = [Window(n * DAY, (n + 1) * DAY) for n in range(MAX_SLOTS)]
        anytime = replace(self._order("asked"), task=Task(self._place(), service=self._service))
        for order in (anytime, replace(bulk, task=anytime.task)):
            yield from ((now, Quote(order, each)) for each in (slots, days, days[:7]))
        for name, load in (("bulk", 80 * self._room), ("vast", 1e9), ("fine", 9.999_999)):
            yield now, events.SubmitOrder(replace(bulk, id=name, load=(load,)))
        yield now, events.SubmitOrder(replace(anytime, skills=frozenset(["none"])))
        some = (f"order-{chance.randrange(self.orders)}" for _ in range(3))
        yield now, events.CancelOrder(next(some))
        yield now, events.ChangeOrder(next(some), self._place())
        yield now, events.MoveOrder(next(some), "van-0")
        yield now, events.ChangeOrder("bulk", self._place())
        yield now, events.CancelOrder("bulk")
        yield now, Estimate("fleet", Triangle(*(self._service * n for n in (1, 1.3, 2))), 50)
        now = SHIFT.earliest + 60
        yield now, events.Tick()
        yield now, events.SetTraffic(self._traffic(now, 3.0))
        yield now, events.ReportBreakdown("van-0")
        yield now, events.RemoveVehicle(f"van-{self.vehicles // 2}")
        yield now, events.ChangeVehicle(self._vehicle(0))
        yield now, events.EndDay()
        if self._has("later_days"):
            yield DAY + 1, events.Tick()

    def _place(self) -> Place:
        x, y = (self._chance.uniform(-self._reach, self._reach) for _ in range(2))
        return Place(x, y)

    def _traffic(self, since: float, factor: float) -> tuple[Traffic, ...]:
        count = 5_000 if self._has("traffic") else 1
        return tuple(Traffic(since + 15 * n, factor + n % 3 / 10) for n in range(count))

    def _vehicle(self, number: int) -> Vehicle:
        has = self._has
        depot = self._place() if has("unlike") else Place()
        rests = range(self._chance.choice([1, 2, MAX_BREAKS]) if has("breaks") else 0)
        reloads = range(self._chance.choice([1, 16]) if has("reloads") else 0)
        return Vehicle(
            f"van-{number}",
            depot,
            depot,
            SHIFT,
            (self._room,) * (16 if has("loads") else 1),
            frozenset([f"skill-{number % 5}"] if has("skills") else []),
            time_cost=0.01 * has("pay"),
            breaks=tuple(Break(Window(SHIFT.earliest + 600 * n, SHIFT.latest), 30) for n in rests),
            reloads=tuple(Place(n) for n in reloads),
        )

    def _order(self, name: str) -> Order:
        has, chance = self._has, self._chance
        dawn = DAY * chance.choice([1, 1, 1, 2, 5]) * has("later_days")
        opens = dawn + chance.uniform(SHIFT.earliest, SHIFT.latest - 7_200)
        windows: tuple[Window, ...] = (Window(opens, opens + 7_200),) * (
            has("windows") or has("soft")
        )
        if has("many_windows"):
            starts = (dawn + SHIFT.earliest + 190 * n for n in range(256))
            windows = tuple(Window(start, start + 150) for start in starts)
        elif dawn and not windows:
            windows = (Window(dawn, dawn + DAY - 1),)
        service = None if has("learned") else self._service * chance.uniform(0.5, 1)
        shipped = (has("shipments") or has("rides")) and chance.random() < 0.7
        return Order(
            name,
            Task(self._place(), windows, service),
            Task(self._place(), service=0.0) if shipped else None,
            (float(chance.randint(1, 5)),) * (16 if has("loads") else 1),
            skills=frozenset([f"skill-{chance.randrange(min(5, self.vehicles))}"] * has("skills")),
            lateness_weight=1.0 if has("soft") else None,
            max_ride=3_600.0 if has("rides") else float("inf"),
            splittable=has("splittable"),
        )
