"""A daily fleet on a line, whose vans work from 08:00 to 18:00."""

from milkrun.dispatch.events import Phase
from milkrun.model import Window
from tests.dispatch import desk

HOUR, DAY = 3_600.0, 86_400.0


def at(day, hour):
    return day * DAY + hour * HOUR


def hours(day, opens, closes):
    return Window(at(day, opens), at(day, closes))


def van(name="a", x=0.0, day=0, **fields):
    return desk.van(name, x, **{"shift": hours(day, 8, 18), **fields})


def job(name, day=None, opens=8, closes=18, x=100, length=0.5, **fields):
    window = None if day is None else (at(day, opens), at(day, closes))
    return desk.visit(name, x, window, length * HOUR, **fields)


def daily(*vehicles, policy=None, **fields):
    return desk.Desk.of(
        *vehicles or [van()], policy={"day_length": DAY, **(policy or {})}, **fields
    )


def effects(answer):
    return {each.order_id: each.kind.value for each in answer.effects.orders}


def booked(on, day):
    """The orders of each round that is booked for the day."""
    routes = on.dispatcher.booked_routes(day)
    return {(r.vehicle, r.shift): [s.order_id for s in r.stops if s.order_id] for r in routes}


def work_until(on, time, *names):
    """The named drivers do all that they are sent, as planned."""
    planned = {}
    while True:
        ends = {}
        for name in names:
            if committed := on.committed(name):
                stops = [s for s in on.route(name).stops if s.sequence == committed[0].sequence]
                end = stops[0].end if stops else on.route(name).returned
                ends[name] = planned.setdefault((name, committed[0].sequence), end)
        name = min(ends, key=ends.get, default=None)
        wake = on.dispatcher.next_wake()
        due = min(time, ends.get(name, time), time if wake is None else wake)
        if due >= time:
            return on.tick(time)
        if due == ends.get(name):
            on.report(name, Phase.FINISHED, max(due, on.now))
        on.tick(max(due, on.now))
