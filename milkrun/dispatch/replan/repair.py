"""Making a route feasible again after the day has moved against it.

The steps go from the least harm to the most: move orders to where their promises hold, search for
another plan, run late within the grace, and only then give orders up.
"""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.closure import fail, withdraw, write_off_goods
from milkrun.dispatch.orders.placement import place_or_fail
from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.plan.engine_orders import NO_STRETCH, Stretch, last_start
from milkrun.dispatch.plan.live_plan import LivePlan, order_ids
from milkrun.dispatch.plan.route_start import TASKS, overloading_order, start_within
from milkrun.dispatch.plan.timetable import is_last_task, starts_along
from milkrun.model import Order, Reason, Route, Step, Stop, StopKind, Task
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
        self._shed: set[str] = set()

    def settle(self, vehicle_id: str) -> None:
        """Leave the vehicle with a feasible route. Others may be touched on the way."""
        plan = self._plan
        _unstretch(plan, vehicle_id)
        if vehicle_id not in plan.starts:
            return
        self._call_off_overloads(vehicle_id)
        _drop_idle_reloads(plan, vehicle_id)
        if plan.planner.feasible(vehicle_id):
            return
        route = plan.planner.schedule(vehicle_id, "credible")
        for stop in filter(is_last_task, route.stops):
            warn_if_late(plan.state, stop.order, vehicle_id, stop.start)
        if vehicle_id not in self._tried:
            self._tried.add(vehicle_id)
            if _move_orders(plan, vehicle_id, route) or self._search():
                return
        shed = []
        while order_id := _stretch(plan, vehicle_id):
            plan.unload_order(order_id)
            _unstretch(plan, vehicle_id)
            _drop_idle_reloads(plan, vehicle_id)
            shed.append(order_id)
        for order_id in self._shed.intersection(shed):
            fail(plan, order_id, Reason.DELAYED)
        place_or_fail(plan, [key for key in shed if key not in self._shed], Reason.DELAYED)
        self._shed.update(shed)

    def _call_off_overloads(self, vehicle_id: str) -> None:
        """Stops fixed ahead may have counted on the room of goods that were then not delivered."""
        plan, called_off = self._plan, []
        while order_id := overloading_order(plan.state, plan.state.vehicles[vehicle_id]):
            withdraw(plan, order_id)
            write_off_goods(plan, order_id)
            called_off.append(order_id)
        place_or_fail(plan, called_off, Reason.NO_ROOM)

    def _search(self) -> bool:
        self._searches += 1
        return self._searches <= MAX_SEARCHES and self._plan.search()


def _unstretch(plan: LivePlan, vehicle_id: str) -> None:
    plan.overtime.pop(vehicle_id, None)
    plan.load_vehicle(vehicle_id)
    if plan.stretches:
        for order_id in order_ids(plan.steps(vehicle_id)):
            if plan.stretches.pop(order_id, None):
                plan.load_order(order_id)


def _drop_idle_reloads(plan: LivePlan, vehicle_id: str) -> None:
    """A reload loses its purpose when the stops after it go, unless it is the only way home."""
    planner, reloads = plan.planner, plan.starts[vehicle_id].vehicle.reloads
    if not reloads:
        return
    steps = plan.steps(vehicle_id)
    kept = [
        step
        for step, following in zip(steps, (*steps[1:], None), strict=False)
        if step.kind is not StopKind.RELOAD or (following and following.kind in TASKS)
    ]
    if len(kept) < len(steps):
        planner.set_route(vehicle_id, kept)
    if planner.schedule(vehicle_id).distance == inf:
        ways = ([*kept, Step(StopKind.RELOAD, index=index)] for index in range(len(reloads)))
        if not any(planner.set_route(vehicle_id, way) for way in ways):
            planner.set_route(vehicle_id, kept)


def _task_at(order: Order, stop: Stop) -> Task:
    return order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task


def _move_orders(plan: LivePlan, vehicle_id: str, route: Route) -> bool:
    """Try a new place for each late order, then for the others from the end of the route."""
    late = [
        stop.order
        for stop in route.stops
        if (order := plan.orders.get(stop.order))
        and stop.start > last_start(order, _task_at(order, stop))
    ]
    candidates = list(dict.fromkeys([*late, *reversed(order_ids(route.steps))]))
    for order_id in candidates[:MAX_MOVES_TRIED]:
        before = plan.planner.steps(vehicle_id)
        plan.planner.unplace(order_id)
        helps = order_id in late or plan.planner.feasible(vehicle_id)
        if not (helps and plan.insert(order_id)):
            plan.planner.set_route(vehicle_id, before)
        elif plan.planner.feasible(vehicle_id):
            return True
    return False


def _stretch(plan: LivePlan, vehicle_id: str) -> str | None:
    """Move deadlines just far enough to make the route feasible, or name an order that must go.

    Goods on board are delivered however late, so they go only when the route cannot be driven.
    Caution is a reason to refuse an order, not to fail one: that takes likely times too.
    """
    state, grace = plan.state, plan.state.policy.grace
    for _ in range(MAX_STRETCHES):
        if plan.planner.feasible(vehicle_id):
            return None
        route = plan.planner.schedule(vehicle_id, "credible")
        free = [key for key in order_ids(route.steps) if not plan.is_aboard(key, vehicle_id)]
        likely = plan.planner.schedule(vehicle_id)
        for stop, start in zip(route.stops, starts_along(route, likely), strict=True):
            if stop.order in free:
                asked = state.orders[stop.order].current
                limit = last_start(asked, _task_at(asked, stop)) + grace + TIME_TOLERANCE
                if min(stop.start, start) > limit:
                    return stop.order
        overtime = _overtime(plan, vehicle_id, route)
        if overtime == inf or (free and min(overtime, _overtime(plan, vehicle_id, likely)) > grace):
            break
        plan.overtime[vehicle_id] = overtime
        plan.load_vehicle(vehicle_id)
        _move_deadlines(plan, vehicle_id, route)
    return None if plan.planner.feasible(vehicle_id) else _least_missed(plan, vehicle_id)


def _overtime(plan: LivePlan, vehicle_id: str, route: Route) -> float:
    if not route.returned < inf:
        return inf
    vehicle = plan.state.vehicle_today(plan.state.vehicles[vehicle_id])
    departed = plan.starts[vehicle_id].progress.departed
    left = route.stops[0].set_off if departed is None else departed
    rests = (stop for stop in route.stops if stop.kind is StopKind.BREAK)
    return max(
        0.0,
        route.returned - vehicle.shift.latest,
        route.returned - left - vehicle.max_duration,
        *(stop.start - vehicle.breaks[stop.index].window.latest for stop in rests),
    )


def _move_deadlines(plan: LivePlan, vehicle_id: str, route: Route) -> None:
    picked_up = dict(plan.starts[vehicle_id].progress.picked_up)
    for stop in route.stops:
        if stop.kind not in TASKS:
            continue
        order, asked = plan.orders[stop.order], plan.state.orders[stop.order].current
        stretch = before = plan.stretches.get(stop.order, NO_STRETCH)
        if stop.start > last_start(order, _task_at(order, stop)):
            start = start_within(_task_at(asked, stop).windows, stop.start)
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
            plan.stretches[stop.order] = stretch
            plan.load_order(stop.order)


def _least_missed(plan: LivePlan, vehicle_id: str) -> str:
    """An order whose going alone makes the route feasible; else the last of least priority."""
    steps = plan.steps(vehicle_id)
    candidates = order_ids(steps)[::-1]
    candidates.sort(key=lambda key: (plan.is_aboard(key, vehicle_id), plan.orders[key].priority))
    aboard = plan.is_aboard(candidates[0], vehicle_id)
    culprit = next(
        (
            order_id
            for order_id in candidates
            if plan.is_aboard(order_id, vehicle_id) == aboard
            and plan.planner.set_route(vehicle_id, [s for s in steps if s.order != order_id])
        ),
        candidates[0],
    )
    plan.planner.set_route(vehicle_id, steps)
    return culprit
