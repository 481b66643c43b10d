"""A scenario's orders and disruptions as commands in time order."""

from dataclasses import replace
from math import inf
from typing import assert_never

from milkrun.dispatch import events
from milkrun.dispatch.events import Command
from milkrun.model import Fleet, Order
from milkrun.model.relations import in_naming_order
from milkrun.scenario import Booking, Disruption, DisruptionKind, Scenario

UNREPORTED = "unreported"  # the request id of what happens without the dispatcher's knowledge


def feed(scenario: Scenario) -> list[tuple[float, Command]]:
    """A disruption that names an order never comes before that order.

    A retry is of the order as the table gives it.
    """
    entries: list[tuple[float, Command]] = []
    known: dict[str, float] = {}
    submitted: dict[str, events.SubmitOrder] = {}
    numbers = {order.id: number for number, order in enumerate(scenario.orders, 1)}
    for order in in_naming_order(scenario.orders):
        number = numbers[order.id]
        booking = scenario.booking_of(order)
        known[order.id] = booking.time + booking.checkout
        submit = submitted[order.id] = submission(order, booking, order_request(number))
        if booking.checkout:
            longest = scenario.fleet.policy.max_hold or booking.checkout
            entries.append((booking.time, replace(submit, hold=longest, request=f"hold-{number}")))
        if not booking.abandoned:
            entries.append((known[order.id], submit))
    fleet = scenario.fleet
    for number, each in sorted(enumerate(scenario.disruptions, 1), key=lambda pair: pair[1].time):
        if each.kind is DisruptionKind.POLICY:
            fleet = replace(
                fleet,
                policy=replace(fleet.policy, **dict(each.edits)),
                holidays=fleet.holidays if each.holidays is None else each.holidays,
                slots=fleet.slots if each.slots is None else each.slots,
            )
        request = disruption_request(number) if each.reported else UNREPORTED
        if command := _command(each, request, fleet, submitted.get(each.order)):
            entries.append((max(each.time, known.get(each.order, each.time)), command))
    if (last := implied_end(scenario)) is not None:
        entries.append((last, events.EndDay("end-of-day")))
    return sorted(entries, key=lambda entry: entry[0])


def implied_end(scenario: Scenario) -> float | None:
    """When the dispatcher is told that no more orders will come, if the scenario does not say.

    That is knowledge of the future. So it is told only when every order is known as the day opens,
    or when a shift has no end and would last for ever.
    """
    if any(each.kind is DisruptionKind.END for each in scenario.disruptions):
        return None
    joining = (each.joining for each in scenario.disruptions if each.joining)
    vehicles = (*scenario.fleet.vehicles, *joining)
    bookings = map(scenario.booking_of, scenario.orders)
    last = max((each.time + each.checkout for each in bookings), default=0.0)
    endless = any(v.shift.latest == inf and not (v.roster and v.roster.week) for v in vehicles)
    return last if endless or all(last <= each.shift.earliest for each in vehicles) else None


def order_request(number: int) -> str:
    return f"order-{number}"


def disruption_request(number: int) -> str:
    return f"disruption-{number}"


def submission(order: Order, booking: Booking, request: str = "") -> events.SubmitOrder:
    """An order that is booked by slot leaves its window to the slot."""
    if not (booking.slot and order.task.windows):
        return events.SubmitOrder(order, request=request)
    any_time = replace(order, task=replace(order.task, windows=()))
    return events.SubmitOrder(any_time, order.task.windows[0], request)


def _command(
    each: Disruption, request: str, fleet: Fleet, submit: events.SubmitOrder | None
) -> Command | None:
    """A change's `edits` are left to the world, which knows how the order reads by then."""
    match each.kind:
        case DisruptionKind.CANCEL:
            return events.CancelOrder(each.order, request)
        case DisruptionKind.CHANGE if submit and submit.slot and not each.pickup:
            return events.ChangeOrder(each.order, each.place, request=request, slot=each.window)
        case DisruptionKind.CHANGE:
            windows = (each.window,) if each.window else ()
            return events.ChangeOrder(each.order, each.place, windows, each.pickup, request)
        case DisruptionKind.BREAKDOWN:
            return events.ReportBreakdown(each.vehicle, each.place, request, each.until)
        case DisruptionKind.RETURN:
            return events.ReturnToService(each.vehicle, each.until, request)
        case DisruptionKind.ROSTER:
            exception = each.exception
            return events.ChangeRoster(each.vehicle, exception, request) if exception else None
        case DisruptionKind.POLICY:
            kept = each.holidays is None and each.slots is None
            calendar = None if kept else events.FleetCalendar(fleet.holidays, fleet.slots)
            return events.ChangeFleet(fleet.policy, each.objective, calendar, request)
        case DisruptionKind.VEHICLE:
            vehicle = each.described
            return events.ChangeVehicle(vehicle, request, each.time) if vehicle else None
        case DisruptionKind.RETRY:
            return submit and replace(submit, request=request, retry=True)
        case DisruptionKind.END:
            return events.EndDay(request)
        case DisruptionKind.UNPIN:
            return events.MoveOrder(each.order, "", False, request)
        case DisruptionKind.JOIN:
            return events.AddVehicle(each.joining, request) if each.joining else None
        case DisruptionKind.LEAVE:
            return events.RemoveVehicle(each.vehicle, request)
        case DisruptionKind.TRAFFIC:
            return events.SetTraffic(each.traffic, request)
        case DisruptionKind.PIN | DisruptionKind.MOVE:
            pin = each.kind is DisruptionKind.PIN
            return events.MoveOrder(each.order, each.vehicle, pin, request)
        case DisruptionKind.MISS | DisruptionKind.ABSENT:
            return None
        case _:
            assert_never(each.kind)
