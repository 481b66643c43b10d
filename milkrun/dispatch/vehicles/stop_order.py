"""Putting a vehicle's committed stops in the order in which its driver really takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Assignment, VehicleRecord
from milkrun.dispatch.vehicles.sent_stops import goods_to_load
from milkrun.model import Place, StopKind


def position_of(record: VehicleRecord, stop: Assignment) -> int:
    return [each.sequence for each in record.committed].index(stop.sequence)


def source_of_goods(record: VehicleRecord, stop: Assignment) -> Assignment | None:
    """The pickup or the reload, still on the route, without which the stop could not be done."""
    if stop.void:
        return None
    reload = None
    for each in record.committed[: position_of(record, stop) + 1]:
        if stop.order_id in each.loads:
            return reload
        if each.kind is StopKind.RELOAD:
            reload = each
        elif each.kind is StopKind.PICKUP and each.order_id == stop.order_id and not each.void:
            return None if each.sequence == stop.sequence else each
    return None


def move_stops(
    plan: LivePlan, vehicle_id: str, stops: Sequence[Assignment], to: int, since: float
) -> None:
    """Bring stops forward. If the driver had left for another before `since`, they turned away,
    and that drive is still to come."""
    record, moving = plan.state.vehicles[vehicle_id], {each.sequence for each in stops}
    end = position_of(record, stops[-1]) + 1
    span = record.committed[to:end]
    passed = [_not_under_way(each, since) for each in span if each.sequence not in moving]
    if not passed:
        return
    moved = (each for each in span if each.sequence in moving)
    committed = [*record.committed[:to], *moved, *passed, *record.committed[end:]]
    loaded = _with_loads(committed, _loads_by_trip(plan, record))
    remeasure(plan, replace(record, committed=tuple(loaded)), origins(record))


def origins(record: VehicleRecord) -> dict[int, Place | None]:
    """Where the drive to each committed stop begins, by sequence."""
    place, found = record.done.place or record.vehicle.start, {}
    for each in record.committed:
        found[each.sequence], place = place, each.place or place
    return found


def remeasure(plan: LivePlan, record: VehicleRecord, before: Mapping[int, Place | None]) -> None:
    """Record the vehicle, with each leg measured again that does not begin as it did `before`.

    A leg with no road keeps its old figures: the driver has found a way.
    """
    now = origins(record)

    def measured(stop: Assignment) -> Assignment:
        if stop.sequence in before and before[stop.sequence] == now[stop.sequence]:
            return stop
        distance, drive = plan.leg(record.vehicle, now[stop.sequence], stop.place)
        return replace(stop, distance=distance, drive=drive) if drive < inf else stop

    plan.state.put_vehicle(replace(record, committed=tuple(map(measured, record.committed))))
    plan.load_vehicle(record.vehicle.id)
    plan.touch(record.vehicle.id)


def last_activity(stop: Assignment) -> float:
    times = (stop.set_off, stop.arrived, stop.started)
    return max((time for time in times if time is not None), default=-inf)


def _not_under_way(stop: Assignment, since: float) -> Assignment:
    if stop.started is not None or last_activity(stop) >= since:
        return stop
    return replace(stop, set_off=None, arrived=None, delayed_to=None)


def _loads_by_trip(plan: LivePlan, record: VehicleRecord) -> dict[int, tuple[str, ...]]:
    """By the sequence of the reload at which they are taken on; 0 for the present trip."""
    loads: dict[int, tuple[str, ...]] = {0: ()}
    trip = 0
    for each in record.committed:
        loads[trip] += each.loads
        if each.kind is StopKind.RELOAD:
            trip, loads[each.sequence] = each.sequence, ()
    loads[trip] += goods_to_load(plan, record.vehicle.id)
    return loads


def _with_loads(stops: Sequence[Assignment], loads: dict[int, tuple[str, ...]]) -> list[Assignment]:
    """A trip's goods are named on its first stop, whichever that now is."""
    trips = [0, *(each.sequence for each in stops)]
    return [
        replace(each, loads=loads.get(trip, ())) for each, trip in zip(stops, trips, strict=False)
    ]
