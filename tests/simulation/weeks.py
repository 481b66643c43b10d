"""Small rostered fleets for the tests of several days. A unit of distance takes a minute."""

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
    ShiftBreak,
    Task,
    Vehicle,
    Window,
)
from milkrun.scenario import NAMED_HABITS, Booking, Disruption, DisruptionKind, Scenario
from milkrun.travel import Euclidean

H, DAY = 3600.0, 86_400.0
HOME, FAR = Place(), Place(30.0, 0.0)
DAYTIME = Shift(8 * H, 16 * H)


def van(name="van", *week, **fields):
    return Vehicle(name, HOME, HOME, roster=Roster(week or (DAYTIME,)), **fields)


def job(name, day, opens=8, closes=16, x=10.0, **fields):
    window = Window(day * DAY + opens * H, day * DAY + closes * H)
    return Order(name, Task(Place(x, 0.0), (window,), 600.0), **fields)


def week(vehicles, orders, *disruptions, bookings=None, policy=None, **fields):
    policy = Policy(day_length=DAY, **policy or {})
    fleet = Fleet(tuple(vehicles), Euclidean(1 / 60), policy=policy, **fields)
    return Scenario("week", fleet, tuple(orders), disruptions=disruptions, bookings=bookings or {})


def midnight(year, month, day):
    zone = "Europe/Berlin"
    return {
        "origin": datetime(year, month, day, tzinfo=ZoneInfo(zone)).timestamp(),
        "time_zone": zone,
    }


def random_week(seed):
    """Four days over a change of clocks, with every kind of shift, booking and mishap."""
    chance, kind = Random(seed), DisruptionKind
    lunch = (ShiftBreak(11 * H, 14 * H, 1800.0),)
    patterns = [
        (Shift(8 * H, 16 * H, breaks=lunch),),
        (Shift(6 * H, 11 * H), Shift(13 * H, 19 * H, start=FAR)),
        (Shift(20 * H, 30 * H, (4, 5, 6)),),
        (Shift(9 * H, 17 * H, (0, 4, 6), FAR, FAR),),
    ]
    vehicles = [
        van(f"van-{n}", *chance.choice(patterns), capacity=(6,), max_overtime=chance.choice([0, H]))
        for n in range(3)
    ]
    vehicles[0] = Vehicle("van-0", HOME, chance.choice([HOME, None]), Window(7 * H, 15 * H))
    orders, bookings, mishaps = [], {}, []
    for name in map(str, range(24)):
        day, opens = chance.randrange(4), chance.uniform(6, 24)
        order = job(
            name, day, opens, opens + 3, chance.uniform(-20, 50), load=(chance.randrange(3),)
        )
        time, checkout = chance.uniform(0, day * DAY + opens * H), chance.choice([0, 0, 300, 3000])
        gives_up = bool(checkout) and chance.random() < 0.3
        bookings[name] = Booking(time, chance.random() < 0.5, checkout, gives_up)
        orders.append(order)
    for _ in range(chance.choice([0, 4, 10])):
        time, name = chance.uniform(0, 4 * DAY), chance.choice(vehicles).id
        until = chance.choice([None, time + chance.uniform(0, DAY)])
        other = RosterException(
            time + chance.choice([0, DAY]), None, chance.choice([(), *patterns])
        )
        edit = chance.choice([("service", 1800.0), ("priority", 50), ("load", (2.0,))])
        options = [
            Disruption(time, kind.BREAKDOWN, vehicle=name, until=until),
            Disruption(time, kind.RETURN, vehicle=name, until=until),
            Disruption(time, kind.ABSENT, vehicle=name, until=until),
            Disruption(time, kind.ROSTER, vehicle=name, exception=other),
            Disruption(time / 2, kind.CHANGE, chance.choice(orders).id, edits=(edit,)),
            Disruption(time / 2, kind.MISS, chance.choice(orders).id),
            Disruption(time, kind.POLICY, edits=(("displace", True), ("horizon", H))),
        ]
        mishaps.append(chance.choice(options))
    dates = chance.choice([midnight(2026, 3, 27), midnight(2026, 10, 23)])
    holidays = chance.choice([(), (3.5 * DAY,)])
    scenario = week(vehicles, orders, *mishaps, bookings=bookings, holidays=holidays, **dates)
    habits = NAMED_HABITS["careless" if seed % 3 == 2 else "careful"]
    return replace(scenario, drivers=habits)
