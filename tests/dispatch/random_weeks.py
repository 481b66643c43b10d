"""Seeded fleets with rosters, and any command that a week can bring. A day lasts 500 seconds."""

from dataclasses import replace

from milkrun.dispatch import events
from milkrun.model import (
    Objective,
    Order,
    Place,
    Roster,
    RosterException,
    Shift,
    Slot,
    Task,
    Triangle,
    Window,
)
from tests.dispatch.desk import fleet_of, van
from tests.dispatch.random_days import random_policy

DAY = 500.0
NAMES = "abc"
GRID = (Slot(20, 100), Slot(100, 180, cutoff=60), Slot(280, 380, (0, 1, 3, 5)), Slot(440, 540))
_EARLY, _LATE, _NIGHT = Shift(20, 200), Shift(260, 420), Shift(430, 580)
_DAYS = (
    (_EARLY,),
    (_EARLY, _LATE),
    (_LATE,),
    (_EARLY, _NIGHT),
    (Shift(0, 120, start=Place(9, 9)),),
    (replace(_EARLY, weekdays=(0, 2, 3)), replace(_LATE, weekdays=(1, 2))),
)


def weekly_policy(chance):
    return replace(
        random_policy(chance),
        day_length=DAY,
        cutoff=chance.choice([None, None, 300.0]),
        interval=chance.choice([None, None, 100.0]),
        horizon=chance.choice([0.0, 20.0, 200.0]),
        notice=chance.choice([0.0, 0.0, 10.0]),
        booking_days=4,
        max_hold=90.0,
        displace=chance.random() < 0.5,
        no_show=40.0,
        close_after=70.0,
    )


def rostered_van(chance, name):
    return van(
        name,
        shift=Window(20, 300),
        capacity=(chance.choice([2, 3]),),
        reloads=(Place(),) * (chance.random() < 0.2),
        roster=Roster(chance.choice(_DAYS)) if chance.random() < 0.8 else None,
        max_overtime=chance.choice([0.0, 0.0, 30.0]),
    )


def rostered_fleet(chance):
    vans = (rostered_van(chance, name) for name in NAMES[:2])
    fleet = fleet_of(*vans, service_history=(3.0, 5.0, 9.0), slots=GRID)
    holidays = (2 * DAY,) * (chance.random() < 0.2)
    return replace(fleet, policy=weekly_policy(chance), holidays=holidays)


def some_date(chance, now):
    """Now and then beyond the booking horizon."""
    return (now // DAY + chance.choice([0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 5])) * DAY


def some_slot(chance, now):
    date, slot = some_date(chance, now), chance.choice(GRID)
    return Window(date + slot.opens, date + slot.closes)


def some_order(chance, name, now):
    def place():
        return Place(chance.randint(-15, 15), chance.randint(-15, 15))

    date = some_date(chance, now)
    windows = chance.choice(
        [(), (), (Window(date, date + DAY - 1),), (Window(date + 50, date + DAY + 150),)]
    )
    task = Task(place(), windows, chance.choice([5.0, 30.0, Triangle(2, 5, 20), None]))
    splittable = chance.random() < 0.15
    return Order(
        name,
        task,
        Task(place()) if chance.random() < 0.2 else None,
        (chance.choice([3, 4] if splittable else [0, 1, 1, 2]),),
        released=now,
        priority=chance.choice([0, 0, 0, 5, 50]),
        splittable=splittable,
    )


def some_booking(chance, name, now):
    order = some_order(chance, name, now)
    slot = some_slot(chance, now) if not order.task.windows and chance.random() < 0.7 else None
    return events.SubmitOrder(order, slot, hold=chance.choice([0.0, 0.0, 0.0, 30.0, 200.0]))


def some_follow_up(chance, booking, now):
    """Confirm a hold, hold another slot, or try again, whatever became of the first attempt."""
    return chance.choice(
        [
            replace(booking, hold=0.0),
            replace(booking, hold=0.0),
            replace(booking, slot=some_slot(chance, now)),
            replace(booking, hold=0.0, retry=True),
            replace(some_booking(chance, booking.order.id, now), retry=True),
        ]
    )


def some_edit(chance, order, now):
    edited = chance.choice(
        [
            replace(order, load=(chance.randint(0, 4),)),
            replace(order, priority=80, task=replace(order.task, service=60.0)),
            replace(order, vehicle=chance.choice(NAMES)),
            some_order(chance, order.id, now),
        ]
    )
    return chance.choice(
        [
            events.ChangeOrder(order.id, order=edited),
            events.ChangeOrder(order.id, slot=some_slot(chance, now)),
            events.MoveOrder(order.id, chance.choice(NAMES), pin=chance.random() < 0.5),
            events.CancelOrder(order.id),
        ]
    )


def some_change_from(chance, date):
    """Of one vehicle's hours, on that date or from it on."""
    name = chance.choice(NAMES)
    if chance.random() < 0.3:
        return events.ChangeVehicle(rostered_van(chance, name), since=date)
    last = chance.choice([None, None, date + DAY])
    shifts = chance.choice([(), chance.choice(_DAYS)])
    return events.ChangeRoster(name, RosterException(date, last, shifts))


def some_upset(chance, now):
    name, back = chance.choice(NAMES), chance.choice([None, now + 50, some_date(chance, now + DAY)])
    calendar = events.FleetCalendar((some_date(chance, now),) * chance.randint(0, 1), GRID)
    objective = Objective(waiting=chance.choice([0.0, 0.1]))
    return chance.choice(
        [
            events.ReportBreakdown(name, until=back),
            events.ReportBreakdown(name, until=back),
            events.ReturnToService(name, back),
            events.ReturnToService(name),
            events.AddVehicle(rostered_van(chance, name)),
            events.RemoveVehicle(name),
            events.ChangeFleet(policy=weekly_policy(chance)),
            events.ChangeFleet(objective=objective),
            events.ChangeFleet(calendar=calendar),
            events.EndDay(),
        ]
    )


def some_command(chance, orders, name, now):
    """Mostly a booking under that name."""
    kind = chance.random()
    if kind < 0.6:
        return some_booking(chance, name, now)
    if kind < 0.8:
        return some_edit(chance, chance.choice(orders[-10:]), now)
    return (
        some_change_from(chance, some_date(chance, now)) if kind < 0.9 else some_upset(chance, now)
    )
