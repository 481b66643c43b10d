"""A generated town as a running business: rosters, slots booked ahead, and what weeks bring."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from milkrun.model import Order, Roster, RosterException, Shift, Slot, Vehicle, Window
from milkrun.scenario import Booking, Disruption, DisruptionKind, Scenario

HOUR, DAY = 3600.0, 86_400.0
HELD, ABANDONED = 0.3, 0.1  # shares of the bookings, and of those that are held
# For each vehicle and day, at one disruption for every order.
SICK_DAYS, NO_SHOWS = 0.4, 0.1


def with_bookings(town: Scenario, ahead: int, length: float, mishaps: float, seed: int) -> Scenario:
    """The town's windows become slots of that `length`, booked up to `ahead` days before.

    Each van has one weekday off, unless it is alone. One that breaks down is back in two days.
    """
    chance, fleet = Random(f"bookings/{seed}"), town.fleet
    hours = fleet.vehicles[0].shift
    length = min(length, hours.latest - hours.earliest)
    opens = (
        hours.earliest + n * length for n in range(int((hours.latest - hours.earliest) // length))
    )
    grid = tuple(Slot(each, each + length) for each in opens)
    orders, bookings = [], {}
    for order in town.orders:
        if not order.task.windows:
            orders.append(order)
            continue
        day, slot = order.released // DAY, chance.choice(grid)
        window = Window(day * DAY + slot.opens, day * DAY + slot.closes)
        time = max(0, round((window.earliest - chance.uniform(2 * HOUR, ahead * DAY)) / 60)) * 60.0
        checkout = 60.0 * chance.randint(1, 10) * (chance.random() < HELD)
        abandoned = bool(checkout) and chance.random() < ABANDONED
        bookings[order.id] = Booking(time, True, checkout, abandoned)
        orders.append(
            replace(order, task=replace(order.task, windows=(window,)), released=day * DAY)
        )
    vehicles = tuple(
        _rostered(each, number % 7 if len(fleet.vehicles) > 1 else None)
        for number, each in enumerate(fleet.vehicles)
    )
    repaired = (
        replace(each, until=(each.time // DAY + 2) * DAY)
        if each.kind is DisruptionKind.BREAKDOWN
        else each
        for each in town.disruptions
        if each.kind not in (DisruptionKind.LEAVE, DisruptionKind.JOIN)
    )
    days = int(town.orders[-1].released // DAY) + 1
    added = (
        *_absences(vehicles, days, mishaps, chance),
        *_edits(orders, bookings, mishaps, chance),
    )
    policy = replace(fleet.policy, day_length=DAY)
    return replace(
        town,
        fleet=replace(fleet, vehicles=vehicles, policy=policy, slots=grid),
        orders=tuple(orders),
        bookings=bookings,
        disruptions=tuple(sorted((*repaired, *added), key=lambda each: each.time)),
    )


def _rostered(vehicle: Vehicle, day_off: int | None) -> Vehicle:
    weekdays = tuple(day for day in range(7) if day != day_off)
    week = (Shift(vehicle.shift.earliest, vehicle.shift.latest, weekdays),)
    return replace(vehicle, shift=Window(), roster=Roster(week))


def _absences(
    vehicles: tuple[Vehicle, ...], days: int, mishaps: float, chance: Random
) -> Iterator[Disruption]:
    for day in range(days):
        for vehicle in vehicles:
            draw, dawn = chance.random(), day * DAY + 6 * HOUR
            if draw < mishaps * NO_SHOWS:
                yield Disruption(dawn, DisruptionKind.ABSENT, vehicle=vehicle.id)
            elif draw < mishaps * (NO_SHOWS + SICK_DAYS):
                sick = RosterException(day * DAY)
                yield Disruption(dawn, DisruptionKind.ROSTER, vehicle=vehicle.id, exception=sick)


def _edits(
    orders: list[Order], bookings: dict[str, Booking], mishaps: float, chance: Random
) -> Iterator[Disruption]:
    for order in orders:
        if order.id in bookings and chance.random() < mishaps / 2:
            time = round(chance.uniform(bookings[order.id].time, order.released) / 60) * 60.0
            edit = chance.choice([("priority", 10), ("service", 1200.0)])
            yield Disruption(time, DisruptionKind.CHANGE, order.id, edits=(edit,))
