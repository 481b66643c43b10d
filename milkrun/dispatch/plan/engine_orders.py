"""An order as the engine must see it: with its learned service times, and bound by its promise."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.details import plain_order
from milkrun.dispatch.plan_records import OrderTerms, Stretch
from milkrun.dispatch.records import OrderRecord
from milkrun.dispatch.state import State
from milkrun.model import Order, Stop, StopKind, Task, Window
from milkrun.model.order import within

_ROUNDING = 1e-7


def last_start(order: Order, task: Task) -> float:
    """The latest start that the customer's own terms allow."""
    close = task.windows[-1].latest if task.windows else inf
    return close + (0.0 if order.lateness_weight is None else order.max_lateness)


def task_at(order: Order, stop: Stop) -> Task:
    return order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task


def latest_terms(
    state: State, order: Order, serial: int = 0, stretch: Stretch | None = None
) -> OrderTerms:
    """With the service times as they are estimated now."""
    service, pickup_service = (
        state.service_of(task, order.job_type) if task and task.service is None else None
        for task in (order.task, order.pickup)
    )
    return OrderTerms(order.id, serial, service, pickup_service, stretch)


def with_estimates(state: State, order: Order) -> Order:
    return _with_services(order, latest_terms(state, order))


def _with_services(order: Order, terms: OrderTerms) -> Order:
    order = plain_order(order)
    task, pickup = order.task, order.pickup
    if task.service is None:
        task = replace(task, service=terms.service)
    if pickup and pickup.service is None:
        pickup = replace(pickup, service=terms.pickup_service)
    if task is order.task and pickup is order.pickup:
        return order
    return replace(order, task=task, pickup=pickup)


def as_planned(state: State, record: OrderRecord, terms: OrderTerms | None = None) -> Order:
    """An accepted order is no longer optional, whatever its prize, and no solver may cut it."""
    terms = terms or latest_terms(state, record.current)
    order, stretch = _with_services(record.current, terms), terms.stretch
    if order.splittable:
        order = replace(order, splittable=False)
    if promise := record.promise:
        # An opening that has passed binds nothing, and would cost the engine its fastest path.
        opens = promise.earliest if promise.earliest > record.decision.time else 0.0
        closes = max(promise.latest, stretch.task_by) if stretch else promise.latest
        order = within(order, Window(opens, closes)) or order
    held_back = [time for time in (record.retry_at, record.lapses) if time is not None]
    if order.prize is not None or held_back:
        order = replace(order, prize=None, released=max([order.released, *held_back]))
    return within_bounds(_stretched(order, record.current, stretch) if stretch else order, terms)


def within_bounds(order: Order, terms: OrderTerms) -> Order:
    """Held to the bounds that its relatives set. A stretch moves their deadlines too.

    Where they cannot be kept, a window closes before it opens, which no route can keep either.
    """
    if terms.apart_from:
        order = replace(order, barred_vehicles=order.barred_vehicles | terms.apart_from)
    stretch = terms.stretch or Stretch()
    for name, bound in (("pickup", terms.first_within), ("task", terms.last_within)):
        if bound is None:
            continue
        at_pickup = name == "pickup" and order.pickup is not None
        task = order.pickup if at_pickup and order.pickup else order.task
        closes = max(bound.latest, stretch.pickup_by if at_pickup else stretch.task_by)
        task, lateness = _held(order, task, Window(bound.earliest, closes))
        order = replace(order, pickup=task) if at_pickup else replace(order, task=task)
        order = replace(order, max_lateness=lateness)
    return order


def _held(order: Order, task: Task, bound: Window) -> tuple[Task, float]:
    """The task within the bound, and how much lateness that leaves the order."""
    own, deadline = task.windows or (Window(),), min(bound.latest, last_start(order, task))
    overlaps = [
        Window(max(each.earliest, bound.earliest), min(each.latest, bound.latest)) for each in own
    ]
    windows = [each for each in overlaps if each.earliest <= each.latest]
    last, lateness = overlaps[-1], order.max_lateness
    if last.latest < last.earliest <= deadline + _ROUNDING:  # a soft close that has passed
        windows.append(Window(last.earliest, last.earliest))
    if order.lateness_weight is not None and (deadline < inf or not windows):
        lateness = max(0.0, deadline - windows[-1].latest) if windows else 0.0
        lateness = min(lateness, order.max_lateness) if last.earliest <= deadline else 0.0
    return replace(task, windows=tuple(windows) or (last,)), lateness


def _stretched(order: Order, asked: Order, stretch: Stretch) -> Order:
    order = replace(order, max_ride=max(order.max_ride, stretch.ride))
    if order.lateness_weight is not None:
        deadlines = ((order.pickup, stretch.pickup_by), (order.task, stretch.task_by))
        needed = [
            deadline - task.windows[-1].latest
            for task, deadline in deadlines
            if task and task.windows and task.windows[-1].latest < inf
        ]
        return replace(order, max_lateness=max([order.max_lateness, *needed]))
    task, pickup = order.task, order.pickup
    if stretch.task_by > last_start(asked, asked.task):
        task = _closing_at(task, stretch.task_by)
    if pickup and stretch.pickup_by > last_start(order, pickup):
        pickup = _closing_at(pickup, stretch.pickup_by)
    return replace(order, task=task, pickup=pickup)


def _closing_at(task: Task, close: float) -> Task:
    return replace(task, windows=(*task.windows[:-1], Window(task.windows[-1].earliest, close)))
