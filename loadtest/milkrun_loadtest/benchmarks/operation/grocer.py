"""A made-up grocer in Berlin's time zone: rostered vans, hourly slots, and weeks of customers."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from random import Random
from zoneinfo import ZoneInfo

from milkrun.model import (
    Fleet,
    Order,
    Place,
    Policy,
    Roster,
    RosterException,
    Shift,
    Slot,
    Step,
    StopKind,
    Task,
    Vehicle,
    Window,
)
from milkrun.model.calendar import Calendar
from milkrun.scenario import NAMED_HABITS, Booking, Disruption, DisruptionKind, Scenario
from milkrun.travel import Euclidean

HOUR, DAY = 3_600.0, 86_400.0
DAYS_AHEAD = 14
ZONE = "Europe/Berlin"
CHANGE_OF_CLOCKS = datetime(2027, 3, 28, tzinfo=ZoneInfo(ZONE)).timestamp()
GRID = tuple(Slot(hour * HOUR, (hour + 1) * HOUR, cutoff=2 * HOUR) for hour in range(8, 20))
_SIDE = 12_000.0
_DEPOT = Place(_SIDE / 2, _SIDE / 2)
_SHIFTS = (((7.5, 16),), ((12, 20.5),), ((7.5, 12), (16, 20.5)))
# Shares of the customers, and then of the vans on each day.
_HELD, _ABANDONED, _CANCELLED, _RESLOTTED, _EDITED, _NOT_AT_HOME = 0.3, 0.1, 0.03, 0.03, 0.03, 0.01
_SICK, _BROKEN, _ABSENT = 0.03, 0.01, 0.005


def fleet_of(vans: int, days: int) -> Fleet:
    """The clocks go forward in the middle of its first `days`."""
    origin = CHANGE_OF_CLOCKS - days // 2 * DAY
    return Fleet(
        tuple(map(_van, range(vans))),
        Euclidean(8.0),
        policy=Policy(day_length=DAY, booking_days=DAYS_AHEAD),
        origin=origin,
        time_zone=ZONE,
        slots=GRID,
    )


def _van(number: int) -> Vehicle:
    """It works early, late or a split shift, on six days of the week."""
    weekdays = tuple(day for day in range(7) if day != number % 7)
    week = (Shift(a * HOUR, b * HOUR, weekdays) for a, b in _SHIFTS[number % len(_SHIFTS)])
    return Vehicle(f"van-{number}", _DEPOT, _DEPOT, capacity=(80.0,), roster=Roster(tuple(week)))


def basket(chance: Random, name: str, slot: Window | None = None) -> Order:
    place = Place(chance.uniform(0, _SIDE), chance.uniform(0, _SIDE))
    task = Task(place, (slot,) if slot else (), service=300.0)
    return Order(name, task, load=(float(chance.randint(1, 3)),))


def some_slot(chance: Random, calendar: Calendar, day: int) -> Window:
    slot = chance.choice(GRID)
    return calendar.hours(day, slot.opens, slot.closes)


def weeks(vans: int, days: int, orders_a_day: int, seed: int = 0) -> Scenario:
    """Customers book on each of the `days`, so the last of them book for later than that."""
    chance, fleet = Random(seed), fleet_of(vans, days)
    calendar = Calendar(fleet)
    orders, bookings, disruptions = [], {}, list[Disruption]()
    for day in range(days):
        for number in range(orders_a_day):
            time = calendar.at(day, chance.uniform(6, 23) * HOUR)
            due = day + min(DAYS_AHEAD, 1 + int(chance.expovariate(1 / 3)))
            order = basket(chance, f"o{day}-{number}", some_slot(chance, calendar, due))
            checkout = chance.uniform(30, 600) * (chance.random() < _HELD)
            abandoned = bool(checkout) and chance.random() < _ABANDONED
            orders.append(order)
            bookings[order.id] = Booking(time, True, checkout, abandoned)
            disruptions += () if abandoned else _second_thoughts(chance, calendar, order, time)
        disruptions += _mishaps(chance, calendar, fleet, day)
    actual = {Step(StopKind.VISIT, each.id): chance.uniform(180, 420) for each in orders}
    scenario = Scenario("grocer", fleet, tuple(orders), actual, dated=True, bookings=bookings)
    in_order = tuple(sorted(disruptions, key=lambda each: each.time))
    return replace(scenario, disruptions=in_order, drivers=NAMED_HABITS["careless"])


def _second_thoughts(
    chance: Random, calendar: Calendar, order: Order, booked: float
) -> Iterator[Disruption]:
    opens = order.task.windows[0].earliest
    time = chance.uniform(booked + HOUR, opens - 3 * HOUR)
    if chance.random() < _CANCELLED:
        yield Disruption(time, DisruptionKind.CANCEL, order.id)
    elif chance.random() < _RESLOTTED:
        slot = some_slot(chance, calendar, calendar.day_of(time) + chance.randint(1, 3))
        yield Disruption(time, DisruptionKind.CHANGE, order.id, window=slot)
    elif chance.random() < _EDITED:
        edits = (("load", (order.load[0] + 2,)),)
        yield Disruption(time, DisruptionKind.CHANGE, order.id, edits=edits)
    elif chance.random() < _NOT_AT_HOME:
        yield Disruption(opens, DisruptionKind.MISS, order.id)


def _mishaps(chance: Random, calendar: Calendar, fleet: Fleet, day: int) -> Iterator[Disruption]:
    """Each kind comes at least once a week, however small the fleet is."""

    def struck(share: float, weekday: int) -> list[str]:
        names = [each.id for each in fleet.vehicles]
        drawn = [name for name in names if chance.random() < share]
        return drawn or [chance.choice(names)] * (day % 7 == weekday)

    for name in struck(_SICK, 1):
        away = RosterException(calendar.start_of(day + 1), calendar.start_of(day + 2))
        evening = calendar.at(day, 21 * HOUR)
        yield Disruption(evening, DisruptionKind.ROSTER, vehicle=name, exception=away)
    for name in struck(_BROKEN, 3):
        time, repaired = calendar.at(day, chance.uniform(9, 18) * HOUR), calendar.start_of(day + 2)
        yield Disruption(time, DisruptionKind.BREAKDOWN, vehicle=name, until=repaired)
    for name in struck(_ABSENT, 2):
        yield Disruption(calendar.start_of(day), DisruptionKind.ABSENT, vehicle=name)
