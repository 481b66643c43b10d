"""What one step of the core did to the fleet, and to each vehicle."""

from collections.abc import Iterator

from milkrun.dispatch import events
from milkrun.dispatch.details import plain_vehicle
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.records import Assignment, VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.history.entries import FleetEntry, FleetEntryKind
from milkrun.model import Triangle

_Kind = FleetEntryKind
# A stop is sent a shade before it is due.
_ROUNDING = 1e-3


def of_command(state: State, command: events.Command) -> FleetEntry | None:
    """For one that has been carried out. None if it concerns an order."""
    match command:
        case events.ChangeFleet():
            fleet = state.fleet
            settings = fleet.policy, fleet.objective, fleet.holidays, fleet.slots
            return FleetEntry(_Kind.CHANGED, None, *settings)
        case events.SetTraffic(periods):
            return FleetEntry(_Kind.TRAFFIC, traffic=periods)
        case events.EndDay():
            return FleetEntry(_Kind.DAY_ENDED, day=state.day)
        case events.AddVehicle(vehicle):
            described = plain_vehicle(vehicle)
            return FleetEntry(_Kind.VEHICLE_ADDED, vehicle=vehicle.id, description=described)
        case events.ChangeVehicle(vehicle, since=since):
            kind, described = _Kind.VEHICLE_CHANGED, plain_vehicle(vehicle)
            return FleetEntry(kind, vehicle=vehicle.id, description=described, since=since)
        case events.ChangeRoster(name, exception):
            record, kind = state.vehicles.get(name), _Kind.ROSTER_CHANGED
            result = plain_vehicle(record.description) if record else None
            return FleetEntry(kind, vehicle=name, description=result, exception=exception)
        case events.RemoveVehicle(name):
            return FleetEntry(_Kind.VEHICLE_REMOVED, vehicle=name)
        case events.ReportBreakdown(name, place, until=until):
            return FleetEntry(_Kind.BROKE_DOWN, vehicle=name, place=place, until=until)
        case events.ReturnToService(name, time):
            return FleetEntry(_Kind.RETURNED, vehicle=name, since=time)
    return None


def of_round(before: VehicleRecord | None, now: VehicleRecord) -> Iterator[FleetEntry]:
    """A round that has begun or has other hours, and whether its driver has turned up."""
    name, day, shift = now.vehicle.id, now.day, max(0, now.shift)
    same = before is not None and (before.day, before.shift) == (now.day, now.shift)
    goes_on = before and same and before.status is VehicleStatus.ACTIVE
    as_before = before and goes_on and before.vehicle.shift == now.vehicle.shift
    if now.status is VehicleStatus.ACTIVE and not as_before:
        described = plain_vehicle(now.vehicle)
        yield FleetEntry(_Kind.ROUND, vehicle=name, description=described, day=day, shift=shift)
    if now.absent != bool(before and same and before.absent):
        kind = _Kind.ABSENT if now.absent else _Kind.TURNED_UP
        yield FleetEntry(kind, vehicle=name, day=day, shift=shift)


def set_off_for(before: VehicleRecord | None, now: VehicleRecord, notice: float) -> list[str]:
    """The orders whose last task the driver has just set off for."""
    earlier = {stop.sequence for stop in _under_way(before, notice)} if before else ()
    return [
        stop.order_id
        for stop in _under_way(now, notice)
        if stop.sequence not in earlier and stop.arrived is None and stop.started is None
    ]


def _under_way(record: VehicleRecord, notice: float) -> Iterator[Assignment]:
    """A driver need not report leaving, so a next stop with nothing to wait for counts too."""
    for position, stop in enumerate(record.committed):
        if stop.kind in LAST_TASKS and not stop.void:
            free = max(stop.known_since + notice, Triangle.of(record.done.ready).expected)
            due = position == 0 and stop.not_before <= free + _ROUNDING
            if due or stop.set_off is not None:
                yield stop
