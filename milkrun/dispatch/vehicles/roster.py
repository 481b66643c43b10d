"""Vehicles joining, changing, leaving, breaking down and returning to service."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.placement import place_or_fail, unpin
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan_records import RouteTerms
from milkrun.dispatch.records import Description, VehicleRecord, VehicleStatus
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles import rounds
from milkrun.model import Place, Progress, Reason, Roster, RosterException, Vehicle
from milkrun.model.checks import MAX_LIST
from milkrun.model.reasons import Refusal


def new_record(state: State, vehicle: Vehicle) -> VehicleRecord:
    """On its first round, if it has one today."""
    record = VehicleRecord(
        replace(vehicle, roster=None, details=()),
        VehicleStatus.DONE,
        state.day,
        sequence=state.version,
        seat=state.free_seat(),
        terms=RouteTerms(wake=state.now),
        shift=-1,
        descriptions=(Description(0, vehicle),),
    )
    return rounds.with_next_round(state, record)


def add(plan: LivePlan, vehicle: Vehicle) -> None:
    known = plan.state.vehicles.get(vehicle.id)
    if known is None:
        rounds.put(plan, new_record(plan.state, vehicle))
        plan.state.rebook()
    elif known.description != vehicle:
        raise Refused(Refusal.CONFLICT, f"another vehicle has the id {vehicle.id!r}")


def change(plan: LivePlan, vehicle: Vehicle, since: float | None) -> None:
    state, record = plan.state, plan.state.known_vehicle(vehicle.id)
    day = max(state.day, state.calendar.day_of(vehicle.shift.earliest if since is None else since))
    earlier = [each for each in record.descriptions if each.since < day]
    in_force = max(0, sum(each.since <= record.day for each in earlier) - 1)
    record = replace(record, descriptions=(*earlier[in_force:], Description(day, vehicle)))
    if record.status is VehicleStatus.BROKEN:
        back = state.calendar.start_of(day) if day else -inf
        record = _returning(state, record, min(record.returns, back))
    elif record.status is VehicleStatus.DONE and day == state.day:
        record = replace(record, day=day, shift=-1)
    _follow(plan, record)


def add_exception(plan: LivePlan, vehicle_id: str, exception: RosterException) -> None:
    """It holds whichever description is in force on its dates. Those that are past are dropped."""
    state, record = plan.state, plan.state.known_vehicle(vehicle_id)
    if not state.calendar.repeats:
        raise Refused(Refusal.INFEASIBLE, "a roster needs the policy's day_length")

    def amended(described: Description) -> Description:
        roster = described.vehicle.roster or Roster()
        kept = (
            each for each in roster.exceptions if state.calendar.days_of(each).stop > record.day
        )
        roster = replace(
            roster, exceptions=(*(each for each in kept if each != exception), exception)
        )
        if len(roster.exceptions) > MAX_LIST:
            raise Refused(Refusal.INFEASIBLE, f"a roster may have {MAX_LIST} exceptions at most")
        return replace(described, vehicle=replace(described.vehicle, roster=roster))

    record = replace(record, descriptions=tuple(map(amended, record.descriptions)))
    if record.status is VehicleStatus.DONE and state.day in state.calendar.days_of(exception):
        worked = record.vehicle.shift.earliest if record.done.departed is not None else -inf
        today = state.calendar.rounds(record.on(state.day), state.day)
        begun = sum(each.shift.earliest <= worked for each in today)
        record = replace(record, day=state.day, shift=begun - 1)
    _follow(plan, record)


def return_to_service(plan: LivePlan, vehicle_id: str, time: float | None) -> None:
    state, record = plan.state, plan.state.known_vehicle(vehicle_id)
    if record.status is VehicleStatus.BROKEN:
        _follow(plan, _returning(state, record, state.now if time is None else time))


def remove(plan: LivePlan, vehicle_id: str) -> None:
    record = plan.state.known_vehicle(vehicle_id)
    if record.status in (VehicleStatus.ACTIVE, VehicleStatus.LEAVING):
        plan.state.rebook()
        rounds.wind_down(plan, vehicle_id, status=VehicleStatus.LEAVING)
    else:
        rounds.forget(plan, vehicle_id)


def break_down(plan: LivePlan, vehicle_id: str, where: Place | None, until: float | None) -> None:
    """Its assignments stay in its record, so that a report that is still on its way can count."""
    state, record = plan.state, plan.state.known_vehicle(vehicle_id)
    if record.status is VehicleStatus.BROKEN:
        return_to_service(plan, vehicle_id, inf if until is None else until)
        return
    committed = tuple(each for each in record.committed if not each.void)
    reached = [each.place for each in record.committed if each.place and each.arrived is not None]
    where = where or (reached[-1] if reached else record.done.place or record.vehicle.start)
    held = state.held_by(vehicle_id)
    stranded = [*(each.order_id for each in committed), *order_ids(plan.steps(vehicle_id)), *held]
    stranded = [
        order_id
        for order_id in dict.fromkeys(stranded)
        if (order := state.orders.get(order_id)) and order.status.is_open
    ]
    plan.unload_orders(*stranded)
    for order_id in stranded:
        unpin(state, order_id)
        if where and (order_id in record.done.on_board or order_id in held):
            rounds.fetch_from(state, order_id, where)
    done = Progress(where, departed=record.done.departed)
    broken = replace(record, status=VehicleStatus.BROKEN, done=done, committed=committed, route=())
    rounds.put(plan, _returning(state, broken, inf if until is None else until))
    state.rebook(announce=vehicle_id)
    place_or_fail(plan, stranded, Reason.BREAKDOWN)


def _returning(state: State, record: VehicleRecord, time: float) -> VehicleRecord:
    """What is left of today's rounds by then can be worked again."""
    shift = record.shift if time == inf and record.day == state.day else -1
    return replace(record, returns=time, day=state.day, shift=shift)


def _follow(plan: LivePlan, record: VehicleRecord) -> None:
    """Today's route is looked at only if the change bears on it."""
    if record.status is VehicleStatus.BROKEN:
        plan.touch(record.vehicle.id)  # for the time of its return
    plan.state.put_vehicle(record)
    rounds.follow_roster(plan, record.vehicle.id)
    plan.state.rebook(announce=record.vehicle.id)
