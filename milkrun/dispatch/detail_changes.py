"""Commands that change details and nothing else. They touch no plan, and call for no search."""

from collections.abc import Callable
from dataclasses import replace

from milkrun.dispatch import events
from milkrun.dispatch.details import plain_order, plain_vehicle, with_details_of
from milkrun.dispatch.orders.amendments import amended
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Description, OrderRecord
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.vehicles.route_updates import route_view
from milkrun.model import Vehicle
from milkrun.model.reasons import Refusal


def obey(plan: LivePlan, command: events.Command) -> bool:
    """Returns whether it was such a command."""
    match command:
        case events.EraseDetails():
            _erase(plan, command.order_id)
            return True
        case events.ChangeOrder(order=new) if new:
            return _change_order(plan, command)
        case events.ChangeVehicle(vehicle, since=since):
            return _change_driver(plan, vehicle, since)
    return False


def _erase(plan: LivePlan, order_id: str) -> None:
    def erased(record: OrderRecord) -> OrderRecord:
        changed = record.changed and plain_order(record.changed)
        plain = replace(record, order=plain_order(record.order), changed=changed, outcomes=())
        return record if plain == record else replace(plain, erased=True)

    whole = plan.state.orders.get(order_id)
    if whole and whole.part_of:
        detail = f"{order_id!r} is a part: name its order, {whole.part_of!r}"
        raise Refused(Refusal.NOT_FOUND, detail)
    if whole:
        _rewrite(plan, whole, erased)


def _change_order(plan: LivePlan, command: events.ChangeOrder) -> bool:
    whole = plan.state.orders.get(command.order_id)
    if whole is None or whole.part_of or not whole.status.is_open:
        return False
    order = command.order or whole.current
    # The order as it now reads is not checked again: it may be past changing in any other way.
    if (
        command.place
        or command.windows
        or command.slot
        or plain_order(order) != plain_order(whole.current)
    ):
        order = amended(plan.state, whole, command)
    if order == whole.current or plain_order(order) != plain_order(whole.current):
        return False
    _rewrite(plan, whole, lambda each: replace(each, changed=with_details_of(order, each.current)))
    return True


def _rewrite(
    plan: LivePlan, whole: OrderRecord, edit: Callable[[OrderRecord], OrderRecord]
) -> None:
    """The order and its parts keep their turns, and a driver who was sent to one is told."""
    state, names = plan.state, [*(part.id for part in whole.parts), whole.order.id]
    drivers: dict[str, None] = {}
    for name in names:
        record = state.orders[name]
        if (edited := edit(record)) != record:
            state.put_order(replace(edited, restated=(state.version, record.turn)))
        drivers[record.vehicle] = None
    for vehicle_id in filter(state.vehicles.__contains__, drivers):
        if any(stop.order_id in names for stop in state.vehicles[vehicle_id].committed):
            state.emit(route_view(plan, vehicle_id, plan.committed_times(vehicle_id))[0])


def _change_driver(plan: LivePlan, vehicle: Vehicle, since: float | None) -> bool:
    state, record = plan.state, plan.state.known_vehicle(vehicle.id)
    day = max(state.day, state.calendar.day_of(vehicle.shift.earliest if since is None else since))
    *earlier, last = record.descriptions
    if vehicle == last.vehicle or plain_vehicle(vehicle) != plain_vehicle(last.vehicle):
        return False
    if last.since > day:  # the change reaches back into another description
        return False
    if day > max(state.day, last.since):
        described = (*earlier, last, Description(day, vehicle))
    else:
        described = (*earlier, replace(last, vehicle=vehicle))
    state.put_vehicle(replace(record, descriptions=described))
    return True
