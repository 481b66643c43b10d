"""Requests and facts as checked values. With a fleet, places are checked against it as well."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, assert_never

from google.protobuf.message import Message

from milkrun import v1
from milkrun.dispatch import events
from milkrun.dispatch.outcomes import check_outcome
from milkrun.errors import InputError
from milkrun.fuzzy import Estimate
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Policy,
    Shift,
    Vehicle,
    Window,
    checks,
    validation,
)
from milkrun.travel import Euclidean
from milkrun.wire.clock import Clock
from milkrun.wire.codec import decode
from milkrun.wire.members import CLASS_OF

MAX_SLOTS = 100
# Every event times the routes, and that work grows with the cube of a vehicle's breaks.
MAX_BREAKS = 16
MAX_RELOADS_IN_ALL = 16_000
MAX_SEARCH_TIME = 60.0
MAX_CLOCK_SPEED = 1e6
MAX_DETAIL = 1_000


def event_from(message: Message, fleet: Fleet | None = None) -> events.Event:
    """A command or a fact that a dispatcher may trust."""
    event: Any = decode(message, CLASS_OF[type(message)])
    checks.check_text("request_id", getattr(event, "request", ""))
    if isinstance(event, events.Command):
        return _checked_command(event, fleet)
    return _checked_fact(event)


def is_question(event: v1.Event) -> bool:
    """Whether it changes nothing, so that its answer needs no commit."""
    kind = event.WhichOneof("body")
    if kind in ("quote_order", "list_slots"):
        return True
    return kind is not None and getattr(getattr(event, kind), "dry_run", False)


def _checked_command(command: events.Command, fleet: Fleet | None) -> events.Command:
    match command:
        case events.SubmitOrder(order, slot):
            checks.check_duration("hold", command.hold)
            slot = slot and checks.checked_window("slot", slot)
            return replace(command, order=validation.validate_order(order, fleet), slot=slot)
        case events.CancelOrder(order_id) | events.EraseDetails(order_id):
            checks.check_text("order_id", order_id, required=True)
        case events.ChangeOrder():
            return _checked_change(command, fleet)
        case events.MoveOrder(order_id, vehicle_id):
            checks.check_text("order_id", order_id, required=True)
            checks.check_text("vehicle_id", vehicle_id)
        case events.AddVehicle() | events.ChangeVehicle():
            _check_moment("since", getattr(command, "since", None))
            _check_breaks("vehicle", command.vehicle)
            return replace(command, vehicle=validation.validate_vehicle(command.vehicle, fleet))
        case events.ChangeRoster(vehicle_id, exception):
            checks.check_text("vehicle_id", vehicle_id, required=True)
            _check_shift_breaks("exception.shifts", exception.shifts)
            return replace(command, exception=validation.validate_exception(exception, fleet))
        case events.ReturnToService(vehicle_id, time):
            checks.check_text("vehicle_id", vehicle_id, required=True)
            _check_moment("time", time)
        case events.ChangeFleet():
            _check_settings(command, fleet)
        case events.RemoveVehicle(vehicle_id):
            checks.check_text("vehicle_id", vehicle_id, required=True)
        case events.ReportBreakdown(vehicle_id, place):
            checks.check_text("vehicle_id", vehicle_id, required=True)
            _check_moment("until", command.until)
            if place:
                validation.validate_place(place, fleet)
        case events.SetTraffic(periods):
            if not periods:
                raise InputError("periods", "is empty")
            validation.validate_traffic(periods, "periods")
        case events.EndDay():
            pass
        case _:
            assert_never(command)
    return command


def _checked_change(change: events.ChangeOrder, fleet: Fleet | None) -> events.ChangeOrder:
    checks.check_text("order_id", change.order_id, required=True)
    if not (change.place or change.windows or change.order or change.slot):
        raise InputError("place", "is required unless there are windows, an order or a slot")
    if change.place:
        validation.validate_place(change.place, fleet)
    if order := change.order:
        if order.id not in ("", change.order_id):
            raise InputError("order.id", "differs from order_id, but an id cannot change")
        order = validation.validate_order(replace(order, id=change.order_id), fleet)
    slot = change.slot and checks.checked_window("slot", change.slot)
    return replace(change, windows=_ascending_windows(change.windows), order=order, slot=slot)


def _check_settings(change: events.ChangeFleet, fleet: Fleet | None) -> None:
    if not (change.policy or change.objective or change.calendar):
        raise InputError("policy", "is required unless there is an objective or a calendar")
    policy, objective = change.policy or Policy(), change.objective or Objective()
    try:
        validation.validate_fleet(Fleet((), Euclidean(), objective=objective, policy=policy))
    except InputError as error:
        raise InputError(error.field.removeprefix("fleet."), error.cause) from None
    if change.calendar:
        validation.validate_holidays(change.calendar.holidays, fleet, "calendar.holidays")
        validation.validate_slots(change.calendar.slots, fleet, "calendar.slots")


def _check_moment(field: str, moment: float | None) -> None:
    if moment is not None:
        checks.check_time(field, moment)


def _check_breaks(field: str, vehicle: Vehicle) -> None:
    checks.check_length(f"{field}.breaks", vehicle.breaks, MAX_BREAKS)
    if roster := vehicle.roster:
        _check_shift_breaks(f"{field}.roster.week", roster.week)
        for position, exception in enumerate(roster.exceptions):
            _check_shift_breaks(f"{field}.roster.exceptions[{position}].shifts", exception.shifts)


def _check_shift_breaks(field: str, shifts: Sequence[Shift]) -> None:
    for position, shift in enumerate(shifts):
        checks.check_length(f"{field}[{position}].breaks", shift.breaks, MAX_BREAKS)


def _checked_fact(fact: events.Fact) -> events.Fact:
    if isinstance(fact, Estimate):
        checks.check_text("scope", fact.scope.partition(":")[2])
        checks.check_text("scope", fact.scope.partition(":")[0], required=True)
        checks.check_duration("service", fact.service)
        checks.check_count("count", fact.count, 2**63)
        if fact.driven or fact.pace:
            cause = "is learned by the dispatcher itself, and cannot be sent to it"
            raise InputError("driven" if fact.driven else "pace", cause)
        return fact
    checks.check_text("vehicle_id", fact.vehicle, required=True)
    checks.check_time("time", fact.time)
    match fact:
        case events.Report():
            checks.check_text("order_id", fact.order_id)
            checks.check_count("sequence", fact.sequence, 2**63)
            check_outcome("outcome", fact.outcome)
        case events.UnusedReport():
            checks.check_text("order_id", fact.order_id)
            checks.check_time("received", fact.received)
            checks.check_length("detail", fact.detail, MAX_DETAIL)
        case events.Delay():
            checks.check_time("arrival", fact.arrival)
            checks.check_count("sequence", fact.sequence, 2**63)
        case events.Silence():
            pass
        case _:
            assert_never(fact)
    return fact


def _windows(field: str, windows: Sequence[Window], most: int) -> tuple[Window, ...]:
    checks.check_length(field, windows, most)
    return tuple(checks.checked_window(f"{field}[{n}]", each) for n, each in enumerate(windows))


def _ascending_windows(windows: Sequence[Window]) -> tuple[Window, ...]:
    checked = _windows("windows", windows, checks.MAX_LIST)
    for position in range(1, len(checked)):
        if checked[position].earliest < checked[position - 1].latest:
            raise InputError(f"windows[{position}]", "overlaps or precedes the one before it")
    return checked


def quote_from(
    request: v1.QuoteOrderRequest, fleet: Fleet | None = None
) -> tuple[Order, tuple[Window, ...]]:
    """The order and the slots to try."""
    order = _order_in(request, fleet)
    if not request.slots:
        raise InputError("slots", "is empty")
    return order, _windows("slots", [decode(slot, Window) for slot in request.slots], MAX_SLOTS)


def dates_from(request: v1.ListSlotsRequest, fleet: Fleet | None = None) -> tuple[Order, Window]:
    """The order, and the dates whose slots to try."""
    order = _order_in(request, fleet)
    if not request.HasField("dates"):
        raise InputError("dates", "is required")
    return order, checks.checked_window("dates", decode(request.dates, Window))


def _order_in(request: v1.QuoteOrderRequest | v1.ListSlotsRequest, fleet: Fleet | None) -> Order:
    if not request.HasField("order"):
        raise InputError("order", "is required")
    return validation.validate_order(decode(request.order, Order, "order"), fleet)


def fleet_from(request: v1.CreateFleetRequest, unix_time: float) -> tuple[Fleet, Clock]:
    """A fleet that is created at `unix_time`, and its clock with every default filled in."""
    if not request.HasField("fleet"):
        raise InputError("fleet", "is required")
    fleet = validation.validate_fleet(decode(request.fleet, Fleet, "fleet"))
    for position, vehicle in enumerate(fleet.vehicles):
        _check_breaks(f"fleet.vehicles[{position}]", vehicle)
    if (reloads := sum(len(each.reloads) for each in fleet.vehicles)) > MAX_RELOADS_IN_ALL:
        cause = f"have {reloads} reload places in all; the limit is {MAX_RELOADS_IN_ALL}"
        raise InputError("fleet.vehicles", cause)
    checks.check_range("search_time", request.search_time, 0, MAX_SEARCH_TIME)
    clock = decode(request.clock, Clock)
    if not request.HasField("clock") and fleet.origin is not None:
        clock = Clock(unix_time=fleet.origin)
    if clock.unix_time is None:
        clock = replace(clock, unix_time=unix_time)
    checks.check_time("clock.time", clock.time)
    checks.check_time("clock.unix_time", clock.unix_time or 0.0)
    checks.check_range("clock.speed", clock.speed, 1e-6, MAX_CLOCK_SPEED)
    checks.check_time("clock", clock.at(unix_time))
    check_pace("clock.speed", fleet.policy, clock)
    return fleet, clock


def check_pace(field: str, policy: Policy, clock: Clock) -> None:
    """A dispatcher works through every dawn that it has missed, so it could never catch up."""
    if policy.day_length is not None and policy.day_length < clock.speed:
        raise InputError(field, "would make a day shorter than a second")
    if policy.interval is not None and policy.interval < clock.speed / 1000:
        raise InputError(field, "would make a time slice shorter than a millisecond")
