"""An order as the engine must see it: with its learned service times, and bound by its promise."""

from dataclasses import dataclass, replace
from math import inf

from milkrun.dispatch.records import OrderRecord
from milkrun.dispatch.state import State
from milkrun.model import Order, Task, Window

_ANY_TIME = (Window(0.0, inf),)


@dataclass(frozen=True, slots=True)
class Stretch:
    """Later deadlines for an order that cannot keep its own, so that it can stay in the plan."""

    pickup_by: float = -inf
    task_by: float = -inf
    ride: float = 0.0


NO_STRETCH = Stretch()


def last_start(order: Order, task: Task) -> float:
    """The latest start that the customer's own terms allow."""
    close = task.windows[-1].latest if task.windows else inf
    return close + (0.0 if order.lateness_weight is None else order.max_lateness)


def with_estimates(state: State, order: Order) -> Order:
    task, pickup = order.task, order.pickup
    if task.service is None:
        task = replace(task, service=state.service_of(task, order.job_type))
    if pickup and pickup.service is None:
        pickup = replace(pickup, service=state.service_of(pickup, order.job_type))
    if task is order.task and pickup is order.pickup:
        return order
    return replace(order, task=task, pickup=pickup)


def within(order: Order, window: Window) -> Order | None:
    """The order with its last task held to `window`, or None if its own windows forbid that."""
    own = order.task.windows or _ANY_TIME
    windows = tuple(
        Window(max(each.earliest, window.earliest), min(each.latest, window.latest))
        for each in own
        if each.earliest <= window.latest and window.earliest <= each.latest
    )
    if not windows:
        return None
    if order.lateness_weight is not None:
        allowed = min(order.max_lateness, max(0.0, window.latest - windows[-1].latest))
        if window.latest < inf and allowed != order.max_lateness:
            order = replace(order, max_lateness=allowed)
    return order if windows == own else replace(order, task=replace(order.task, windows=windows))


def as_planned(state: State, record: OrderRecord, stretch: Stretch = NO_STRETCH) -> Order:
    """An accepted order is no longer optional, whatever its prize, and no solver may cut it."""
    order = with_estimates(state, record.current)
    if order.splittable:
        order = replace(order, splittable=False)
    if promise := record.promise:
        # An opening that has passed binds nothing, and would cost the engine its fastest path.
        opens = promise.earliest if promise.earliest > record.decision.time else 0.0
        order = within(order, Window(opens, max(promise.latest, stretch.task_by))) or order
    if order.prize is not None or record.retry_at is not None:
        order = replace(order, prize=None, released=max(order.released, record.retry_at or 0.0))
    return order if stretch is NO_STRETCH else _stretched(order, record.current, stretch)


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
