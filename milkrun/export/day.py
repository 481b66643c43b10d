"""A live date as a driven day, whose scenario runs the date again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.errors import InputError
from milkrun.export.fleet import FleetOnDate
from milkrun.export.orders import OrderOnDate, orders_on
from milkrun.export.period import Period
from milkrun.export.routes import driven_routes
from milkrun.export.traffic import unreported_traffic
from milkrun.history.entries import (
    Entry,
    FleetEntry,
    FleetEntryKind,
    OrderEntryKind,
    QuestionEntry,
)
from milkrun.history.legs import driven_stop, was_driven
from milkrun.model import Fleet, Order, Step, StopKind, Task, Window
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Disruption, DisruptionKind, Enquiry, Scenario
from milkrun.simulation.feed import implied_end


def recorded_day(
    entries: Sequence[Entry], day: int, hours: Window, warn: Callable[[str], None]
) -> Day:
    """`entries` are those of the date whose `hours` these are, and on which `day` begins."""
    opened = _opening([each for each in entries if each.time < hours.latest], warn)
    period = Period(opened, day, hours)
    rows = orders_on(period, entries)
    legs = list(_legs_of(period, entries, rows))
    until = max([period.end, *(each.ended for each in legs)])
    scenario = _scenario(FleetOnDate(opened, period, entries), period, rows, legs, until)
    scenario = replace(scenario, enquiries=tuple(_enquiries(period, entries)))
    results = tuple(row.result(o, until) for row, o in zip(rows, scenario.orders, strict=True))
    if unfinished := sum(each.status is OrderStatus.PLANNED for each in results):
        warn(f"the date is not over: {unfinished} orders are still on a route")
    routes, fruitless = driven_routes(scenario, legs)
    moves = (step for row in rows for entry, step in row.steps if entry.time <= until)
    changes = sum(
        s.kind is OrderEntryKind.MOVED and bool(s.vehicle and s.previous_vehicle) for s in moves
    )
    scenario = period.moved(scenario)
    if opened.origin is not None:
        fleet = replace(scenario.fleet, origin=opened.origin + period.offset)
        scenario = replace(scenario, fleet=fleet, dated=True)
    return Day(scenario, period.moved(results), period.moved(routes), True, fruitless, changes)


def _opening(entries: Sequence[Entry], warn: Callable[[str], None]) -> Fleet:
    changes = (each.body for each in entries if isinstance(each.body, FleetEntry))
    fleets = [each.fleet for each in changes if each.kind is FleetEntryKind.OPENED and each.fleet]
    if not fleets:
        raise InputError("--date", "is before the fleet's record begins")
    if len(fleets) > 1:
        warn("the record has a gap on this date, so some of what happened is missing")
    return fleets[0]


def _legs_of(
    period: Period, entries: Sequence[Entry], rows: Sequence[OrderOnDate]
) -> Iterator[DrivenLeg]:
    """Under the ids that their orders have in the table."""
    of_story = {story: row for row in rows for story in row.stories}
    for leg in (each.body for each in entries if isinstance(each.body, DrivenLeg)):
        if not period.drives(leg) or not was_driven(leg):
            continue
        row = None if leg.decided is None else of_story.get((leg.order_id, leg.decided))
        yield (
            replace(leg, order_id=row.name, part=leg.part and row.renamed(leg.part)) if row else leg
        )


def _scenario(
    on_date: FleetOnDate,
    period: Period,
    rows: Sequence[OrderOnDate],
    legs: Sequence[DrivenLeg],
    until: float,
) -> Scenario:
    bookings = {row.name: row.booking for row in rows}
    # An order may come after one that was served on an earlier date.
    orders = {
        order.id: replace(order, after=order.after.intersection(bookings))
        for order in (row.order for row in rows)
    }
    first = min([period.offset, *(each.time for each in bookings.values())]) - 1
    disruptions = [*on_date.broken_since(first), *on_date.disruptions(until)]
    joined = (each.joining for each in disruptions if each.joining)
    vehicles = {"", *(each.id for each in (*on_date.fleet.vehicles, *joined))}
    disruptions += (each for row in rows for each in row.disruptions(until))
    # Another plan calls at another time, so a miss spoils the first call whenever that is.
    disruptions += (
        Disruption(
            max(period.offset, bookings[leg.order_id].time), DisruptionKind.MISS, leg.order_id
        )
        for leg in legs
        if leg.missed and not (leg.inferred or leg.void) and leg.order_id in orders
    )
    scenario = Scenario(
        on_date.fleet.id,
        on_date.fleet,
        tuple((_with_estimates(orders, legs) if period.offset else orders).values()),
        dict(_service_times(orders, legs)),
        disruptions=tuple(each for each in disruptions if each.vehicle in vehicles),
        bookings=bookings,
        until=period.end if period.calendar.repeats else inf,
    )
    disruptions = [*scenario.disruptions, *unreported_traffic(scenario, legs)]
    in_turn = tuple(sorted(disruptions, key=lambda each: each.time))
    return _without_implied_end(_with_vehicles(replace(scenario, disruptions=in_turn)))


def _service_times(
    orders: dict[str, Order], legs: Sequence[DrivenLeg]
) -> Iterator[tuple[Step, float]]:
    """Goods that are fetched from a stranded vehicle make a pickup that is not the order's."""
    for leg in legs:
        stop, order = driven_stop(leg), orders.get(leg.order_id)
        if not (order and leg.kind in TASKS and stop.reported) or leg.missed or leg.void:
            continue
        kind = StopKind.DELIVERY if order.pickup else StopKind.VISIT
        if leg.kind is StopKind.PICKUP:
            kind = leg.kind
            if order.pickup is None or order.pickup.place != leg.place:
                continue
        yield (
            Step(kind, order.id),
            max(0.0, round(stop.actual.end - stop.actual.start - leg.setup, 7)),
        )


def _with_estimates(orders: dict[str, Order], legs: Sequence[DrivenLeg]) -> dict[str, Order]:
    """What the fleet had learned on earlier dates shows in the service times that it planned with.

    A task that states none gets that of its own stop, or else of the first stop like it.
    """
    planned: dict[tuple[object, ...], float] = {}
    for leg in legs:
        if (order := orders.get(leg.order_id)) and leg.kind in TASKS and not leg.void:
            task = order.pickup if leg.kind is StopKind.PICKUP else order.task
            for key in _likenesses(order, task) if task and task.service is None else ():
                planned.setdefault(key, round(leg.planned_end - leg.planned_start - leg.setup, 1))

    def estimated(order: Order, task: Task) -> Task:
        known = (planned[key] for key in _likenesses(order, task) if key in planned)
        return replace(task, service=next(known, None)) if task.service is None else task

    return {
        name: replace(o, task=estimated(o, o.task), pickup=o.pickup and estimated(o, o.pickup))
        for name, o in orders.items()
    }


def _likenesses(order: Order, task: Task) -> list[tuple[object, ...]]:
    return [(order.id, task.place), (order.job_type, task.site), (order.job_type,)]


def _with_vehicles(scenario: Scenario) -> Scenario:
    """A fleet file needs vehicles, so if all of them joined during the date, it lists those."""
    if scenario.fleet.vehicles:
        return scenario
    vehicles = []
    for each in scenario.disruptions:
        if vehicle := each.joining:
            opens = min(max(vehicle.shift.earliest, each.time), vehicle.shift.latest)
            vehicles.append(replace(vehicle, shift=Window(opens, vehicle.shift.latest)))
    if not vehicles:
        raise InputError("--date", "is a date on which the fleet had no vehicles")
    others = tuple(each for each in scenario.disruptions if not each.joining)
    fleet = replace(scenario.fleet, vehicles=tuple(vehicles))
    return replace(scenario, fleet=fleet, disruptions=others)


def _without_implied_end(scenario: Scenario) -> Scenario:
    """A replay ends the day where a simulation would, and that is no disruption."""
    ends = [each.time for each in scenario.disruptions if each.kind is DisruptionKind.END]
    others = tuple(each for each in scenario.disruptions if each.kind is not DisruptionKind.END)
    plain = replace(scenario, disruptions=others)
    implied = implied_end(plain)
    if ends and implied is not None and ends[0] <= implied + 2 * scenario.fleet.policy.notice + 1:
        return plain
    return scenario


def _enquiries(period: Period, entries: Sequence[Entry]) -> Iterator[Enquiry]:
    for entry in sorted(entries, key=lambda each: each.time):
        if isinstance(asked := entry.body, QuestionEntry) and (asked.slots or asked.dates):
            released = max(asked.order.released, period.start)
            order = replace(asked.order, id=Enquiry.ORDER_ID, vehicle=None, released=released)
            yield Enquiry(round(entry.time, 3), order, asked.slots, asked.dates)
