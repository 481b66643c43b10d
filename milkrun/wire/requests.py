"""Requests and facts as checked values. With a fleet, places are checked against it as well."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, assert_never

from google.protobuf.message import Message

from milkrun import v1
from milkrun.dispatch import events
from milkrun.errors import InputError
from milkrun.fuzzy import Estimate
from milkrun.model import Fleet, Order, Window, checks, validation
from milkrun.model.policy import validate_policy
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


def _checked_command(command: events.Command, fleet: Fleet | None) -> events.Command:
    match command:
        case events.SubmitOrder(order, slot):
            slot = slot and checks.checked_window("slot", slot)
            return events.SubmitOrder(validation.validate_order(order, fleet), slot)
        case events.CancelOrder(order_id):
            checks.check_text("order_id", order_id, required=True)
        case events.ChangeOrder(order_id, place, windows):
            checks.check_text("order_id", order_id, required=True)
            if place is None and not windows:
                raise InputError("place", "is required unless there are windows")
            if place:
                validation.validate_place(place, fleet)
            return replace(command, windows=_ascending_windows(windows))
        case events.MoveOrder(order_id, vehicle_id):
            checks.check_text("order_id", order_id, required=True)
            checks.check_text("vehicle_id", vehicle_id)
        case events.AddVehicle() | events.ChangeVehicle():
            checks.check_length("vehicle.breaks", command.vehicle.breaks, MAX_BREAKS)
            return replace(command, vehicle=validation.validate_vehicle(command.vehicle, fleet))
        case events.RemoveVehicle(vehicle_id):
            checks.check_text("vehicle_id", vehicle_id, required=True)
        case events.ReportBreakdown(vehicle_id, place):
            checks.check_text("vehicle_id", vehicle_id, required=True)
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


def _checked_fact(fact: events.Fact) -> events.Fact:
    if isinstance(fact, Estimate):
        checks.check_text("scope", fact.scope.partition(":")[2])
        checks.check_text("scope", fact.scope.partition(":")[0], required=True)
        checks.check_duration("service", fact.service)
        checks.check_count("count", fact.count, 2**63)
        return fact
    checks.check_text("vehicle_id", fact.vehicle, required=True)
    checks.check_time("time", fact.time)
    match fact:
        case events.Report():
            checks.check_text("order_id", fact.order_id)
            checks.check_count("sequence", fact.sequence, 2**63)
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
    if not request.HasField("order"):
        raise InputError("order", "is required")
    order = validation.validate_order(decode(request.order, Order, "order"), fleet)
    if not request.slots:
        raise InputError("slots", "is empty")
    return order, _windows("slots", [decode(slot, Window) for slot in request.slots], MAX_SLOTS)


def fleet_from(request: v1.CreateFleetRequest, unix_time: float) -> tuple[Fleet, Clock]:
    """A fleet that is created at `unix_time`, and its clock with every default filled in."""
    if not request.HasField("fleet"):
        raise InputError("fleet", "is required")
    fleet = validation.validate_fleet(decode(request.fleet, Fleet, "fleet"))
    validate_policy(fleet.policy, "fleet.policy")
    for position, vehicle in enumerate(fleet.vehicles):
        checks.check_length(f"fleet.vehicles[{position}].breaks", vehicle.breaks, MAX_BREAKS)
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
    # A dispatcher works through every dawn that it has missed, so it could never catch up.
    if fleet.policy.day_length is not None and fleet.policy.day_length < clock.speed:
        raise InputError("clock.speed", "would make a day shorter than a second")
    if fleet.policy.interval is not None and fleet.policy.interval < clock.speed / 1000:
        raise InputError("clock.speed", "would make a time slice shorter than a millisecond")
    return fleet, clock
