"""Making a route feasible again after the day has moved against it.

The steps go from the least harm to the most: move orders to where their promises hold, search for
another plan, run late within the grace, and only then give orders up.
"""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.closure import fail, withdraw, write_off_goods
from milkrun.dispatch.orders.placement import place_or_fail
from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.driving_time import driving_of
from milkrun.dispatch.plan.engine_orders import last_start, task_at
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS, overloading_order, start_within
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.plan.timetable import is_last_task, overtime, starts_along
from milkrun.dispatch.plan_records import Stretch
from milkrun.model import Reason, Route, Step, StopKind
from milkrun.model.lateness import TIME_TOLERANCE

MAX_MOVES_TRIED = 8
MAX_SEARCHES = 2
MAX_STRETCHES = 4


class Repair:
    """The repairs that follow one event. It remembers enough to be sure of ending."""

    def __init__(self, plan: LivePlan) -> None:
        self._plan = plan
        self._searches = 0
        self._tried: set[str] = set()
        # Those that an earlier event shed and had no work left for count too, or they could be
        # placed and shed again on every tick.
        state = plan.state
        waiting = state.waiting_for(state.day) if state.backlog.placing else ()
        self._shed = {key for key in waiting if state.orders[key].reason is Reason.DELAYED}

    def settle(self, vehicle_id: str) -> None:
        """Leave the vehicle with a feasible route. Others may be touched on the way."""
        plan = self._plan
        # A route that already ran late has had its search, and each report would ask for another.
        searched = any(map(plan.stretch_of, order_ids(plan.steps(vehicle_id))))
        _unstretch(plan, vehicle_id)
        if vehicle_id not in plan.starts:
            return
        self._call_off_overloads(vehicle_id)
        _drop_idle_reloads(plan, vehicle_id)
        if plan.feasible(vehicle_id):
            return
        route = plan.schedule(vehicle_id, "credible")
        for stop in filter(is_last_task, route.stops):
            warn_if_late(plan.state, stop.order, vehicle_id, stop.start)
        if vehicle_id not in self._tried:
            self._tried.add(vehicle_id)
            if _move_orders(plan, vehicle_id, route) or (not searched and self._search(vehicle_id)):
                return
        shed = []
        while order_id := _stretch(plan, vehicle_id):
            going = [order_id]
            if plan.work.exhausted:  # one at a time would take too long
                free = _free_orders(plan, vehicle_id)
                going += (key for key in free[len(free) // 2 :] if key != order_id)
            plan.unload_orders(*going)
            _unstretch(plan, vehicle_id)
            _drop_idle_reloads(plan, vehicle_id)
            shed += going
        for order_id in filter(self._shed.__contains__, shed):
            fail(plan, order_id, Reason.DELAYED)
        place_or_fail(plan, [key for key in shed if key not in self._shed], Reason.DELAYED)
        self._shed.update(shed)

    def _call_off_overloads(self, vehicle_id: str) -> None:
        """Stops fixed ahead may have counted on the room of goods that were then not delivered."""
        plan, called_off = self._plan, []
        while order_id := overloading_order(plan.state, plan.state.vehicles[vehicle_id]):
            withdraw(plan, order_id)
            if order_id not in plan.state.vehicles[vehicle_id].done.on_board:
                write_off_goods(plan, order_id)
            called_off.append(order_id)
        place_or_fail(plan, called_off, Reason.NO_ROOM)

    def _search(self, vehicle_id: str) -> bool:
        plan, orders = self._plan, order_ids(self._plan.steps(vehicle_id))
        self._searches += 1
        if self._searches > MAX_SEARCHES or plan.work.exhausted or not orders:
            return False
        return short_search(plan.state, plan, orders[len(orders) // 2])


def _unstretch(plan: LivePlan, vehicle_id: str) -> None:
    plan.load_vehicle(vehicle_id, overtime=0.0)
    plan.stretch(dict.fromkeys(filter(plan.stretch_of, order_ids(plan.steps(vehicle_id)))))


def _free_orders(plan: LivePlan, vehicle_id: str) -> list[str]:
    """Those on its route whose goods are not yet on board."""
    return [key for key in order_ids(plan.steps(vehicle_id)) if not plan.is_aboard(key, vehicle_id)]


def _drop_idle_reloads(plan: LivePlan, vehicle_id: str) -> None:
    """A reload loses its purpose when the stops after it go, unless it is the only way home."""
    reloads = plan.starts[vehicle_id].vehicle.reloads
    if not reloads:
        return
    steps = plan.steps(vehicle_id)
    kept = [
        step
        for step, following in zip(steps, (*steps[1:], None), strict=False)
        if step.kind is not StopKind.RELOAD or (following and following.kind in TASKS)
    ]
    if len(kept) < len(steps):
        plan.set_route(vehicle_id, kept)
    if plan.schedule(vehicle_id).distance == inf:
        ways = ([*kept, Step(StopKind.RELOAD, index=index)] for index in range(len(reloads)))
        if not any(plan.set_route(vehicle_id, way) for way in ways):
            plan.set_route(vehicle_id, kept)


def _move_orders(plan: LivePlan, vehicle_id: str, route: Route) -> bool:
    """Try a new place for each late order, then for the others from the end of the route."""
    late = [
        stop.order
        for stop in route.stops
        if (order := plan.orders.get(stop.order))
        and stop.start > last_start(order, task_at(order, stop))
    ]
    candidates = list(dict.fromkeys([*late, *reversed(order_ids(route.steps))]))
    for order_id in candidates[:MAX_MOVES_TRIED]:
        with plan.trial() as trial:
            plan.unplace(order_id)
            if (order_id in late or plan.feasible(vehicle_id)) and plan.insert(order_id):
                trial.keep()
        if plan.feasible(vehicle_id) or plan.work.exhausted:
            return plan.feasible(vehicle_id)
    return False


def _stretch(plan: LivePlan, vehicle_id: str) -> str | None:
    """Move deadlines just far enough to make the route feasible, or name an order that must go.

    Goods on board are delivered however late, so they go only when the route cannot be driven.
    Caution is a reason to refuse an order, not to fail one: that takes likely times too.
    """
    state, grace = plan.state, plan.state.policy.grace
    for _ in range(MAX_STRETCHES):
        if plan.feasible(vehicle_id):
            return None
        route = plan.schedule(vehicle_id, "credible")
        free = set(_free_orders(plan, vehicle_id))
        likely = plan.schedule(vehicle_id)
        for stop, start in zip(route.stops, starts_along(route, likely), strict=True):
            if stop.order in free:
                asked = state.orders[stop.order].current
                limit = last_start(asked, task_at(asked, stop)) + grace + TIME_TOLERANCE
                if min(stop.start, start) > limit:
                    return stop.order
        own = state.vehicles[vehicle_id].vehicle
        progress = plan.starts[vehicle_id].progress
        departed, excess = progress.departed, progress.driving + driving_of(route) - own.max_driving
        if (
            free and excess > TIME_TOLERANCE
        ):  # the limit on driving gives way only to goods on board
            break
        needed = max(overtime(own, departed, route), excess)
        beyond = TIME_TOLERANCE if own.max_overtime else grace  # a stated limit has no grace
        if needed == inf or (free and min(needed, overtime(own, departed, likely)) > beyond):
            break
        plan.load_vehicle(vehicle_id, needed)
        _move_deadlines(plan, vehicle_id, route)
    return None if plan.feasible(vehicle_id) else _least_missed(plan, vehicle_id)


def _move_deadlines(plan: LivePlan, vehicle_id: str, route: Route) -> None:
    picked_up = dict(plan.starts[vehicle_id].progress.picked_up)
    stretches: dict[str, Stretch] = {}
    for stop in route.stops:
        if stop.kind not in TASKS:
            continue
        order, asked = plan.orders[stop.order], plan.state.orders[stop.order].current
        stretch = before = stretches.get(stop.order) or plan.stretch_of(stop.order) or Stretch()
        if stop.start > last_start(order, task_at(order, stop)):
            start = start_within(task_at(asked, stop).windows, stop.start)
            if is_last_task(stop):
                warn_if_late(plan.state, stop.order, vehicle_id, start)
            stretch = (
                Stretch(start, stretch.task_by, stretch.ride)
                if stop.kind is StopKind.PICKUP
                else Stretch(stretch.pickup_by, start, stretch.ride)
            )
        if stop.kind is StopKind.PICKUP:
            picked_up[stop.order] = stop.end
        elif (ride := stop.start - picked_up.get(stop.order, inf)) > order.max_ride:
            stretch = replace(stretch, ride=ride)
        if stretch is not before:
            stretches[stop.order] = stretch
    plan.stretch(stretches)


def _least_missed(plan: LivePlan, vehicle_id: str) -> str:
    """An order whose going alone makes the route feasible; else the last of least priority."""
    steps = plan.steps(vehicle_id)
    candidates = order_ids(steps)[::-1]
    candidates.sort(key=lambda key: (plan.is_aboard(key, vehicle_id), plan.orders[key].priority))
    aboard = plan.is_aboard(candidates[0], vehicle_id)
    for order_id in candidates:
        if plan.is_aboard(order_id, vehicle_id) != aboard or plan.work.exhausted:
            break
        with plan.trial():
            if plan.set_route(vehicle_id, [step for step in steps if step.order != order_id]):
                return order_id
    return candidates[0]
