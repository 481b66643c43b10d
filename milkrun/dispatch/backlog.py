"""Work that concerns a whole fleet, done a share at a time so that no event takes long."""

from collections.abc import Callable
from dataclasses import replace

from milkrun.dispatch.orders import placement, rebooking
from milkrun.dispatch.plan import service_times
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.vehicles import rounds
from milkrun.dispatch.work import PER_ROUTE_PUBLISHED, PER_STOP_PUBLISHED


def advance(plan: LivePlan) -> None:
    """Do a share of the most pressing work. The routes that it touches have yet to be repaired."""
    state, backlog = plan.state, plan.state.backlog
    if backlog.renew_from is not None:
        seat = _sweep(plan, backlog.renew_from, rounds.follow_roster)
        state.backlog = replace(state.backlog, renew_from=seat)
    elif backlog.relearn_from is not None:
        seat = _sweep(plan, backlog.relearn_from, service_times.apply_to)
        state.backlog = replace(state.backlog, relearn_from=seat)
    elif backlog.retime_from is not None:
        seat = _sweep(plan, backlog.retime_from, LivePlan.touch)
        state.backlog = replace(state.backlog, retime_from=seat)
    elif backlog.placing:
        placement.place_waiting(plan)
    elif backlog.rebook_from is not None:
        first = max(backlog.rebook_from, state.day)
        booked = {route.day for record in state.vehicles.values() for route in record.booked}
        day = min((day for day in (*state.waiting, *booked) if day >= first), default=None)
        if day is not None and rebooking.mend(plan, day):
            for vehicle_id, record in state.vehicles.items() if backlog.announcing else ():
                for route in (each for each in record.booked if each.day == day):
                    state.journal.put(state.rebooked, (day, vehicle_id, route.shift), None)
                    plan.work.spend(PER_ROUTE_PUBLISHED + PER_STOP_PUBLISHED * len(route.steps))
            day += 1
        announcing = backlog.announcing and day is not None
        state.backlog = replace(state.backlog, rebook_from=day, announcing=announcing)


def _sweep(plan: LivePlan, first: int, visit: Callable[[LivePlan, str], None]) -> int | None:
    """Visit the vehicles from one seat on. Returns the seat at which the work ran out."""
    for vehicle_id, record in list(plan.state.vehicles.items()):
        if record.seat >= first:
            if not plan.work.may_go_on:
                return record.seat
            visit(plan, vehicle_id)
    return None
