"""Validates a table's orders, and spares the many ordinary ones most of the work."""

from dataclasses import fields
from operator import attrgetter

from milkrun.model import Fleet, Order, Task
from milkrun.model.checks import MAX_AMOUNT, MAX_DIMENSIONS, MAX_SECONDS, MAX_SPLITTABLE_ID
from milkrun.model.validation import validate_order, validate_place

# These differ from row to row. A table's details are within their limits when they are read.
_OF_EACH_ORDER = ("id", "task", "pickup", "load", "released", "details")
_OF_EACH_TASK = ("place", "windows", "service", "details")
_TERMS = attrgetter(*(each.name for each in fields(Order) if each.name not in _OF_EACH_ORDER))
_TASK_TERMS = attrgetter(*(each.name for each in fields(Task) if each.name not in _OF_EACH_TASK))
_FEW_WINDOWS = 4


class OrderChecker:
    """An order whose own values are plainly in range is valid if one with its terms was."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._valid: set[object] = set()

    def validated(self, order: Order) -> Order:
        task, pickup = order.task, order.pickup
        terms = _TERMS(order), _TASK_TERMS(task), pickup and _TASK_TERMS(pickup)
        if terms in self._valid and _is_ordinary(order):
            validate_place(task.place, self._fleet, "order.task.place")
            if pickup:
                validate_place(pickup.place, self._fleet, "order.pickup.place")
            return order
        checked = validate_order(order, self._fleet)
        if checked is order and not (order.after or order.together_with):  # these bear on its id
            self._valid.add(terms)
        return checked


def _is_ordinary(order: Order) -> bool:
    name, load = order.id, order.load
    return (
        0 < len(name) <= MAX_SPLITTABLE_ID
        and name.isprintable()
        and 0 <= order.released < MAX_SECONDS
        and (not load or (len(load) <= MAX_DIMENSIONS and 0 <= min(load) <= max(load) < MAX_AMOUNT))
        and _is_ordinary_task(order.task)
        and (order.pickup is None or _is_ordinary_task(order.pickup))
    )


def _is_ordinary_task(task: Task) -> bool:
    closed = 0.0
    for window in task.windows:
        if not closed <= window.earliest <= window.latest < MAX_SECONDS:
            return False
        closed = window.latest
    service = task.service or 0.0
    crisp = isinstance(service, float) and 0 <= service < MAX_SECONDS
    return crisp and len(task.windows) <= _FEW_WINDOWS
