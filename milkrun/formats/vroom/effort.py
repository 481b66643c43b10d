"""VROOM's time limit never leaves a task untried, and its callers rely on that."""

from collections.abc import Callable

from milkrun.model import Plan, Reason

LONGEST_SECONDS = 240.0
_LEAST_SECONDS = 0.25
_GROWTH = 4


def untried(plan: Plan) -> int:
    """How many orders the search ended too soon to look at."""
    return sum(reason is Reason.TIME_LIMIT for reason in plan.unassigned.values())


def with_every_task_tried(search: Callable[[float | None], Plan], seconds: float | None) -> Plan:
    """Gives `search` that time limit, and longer ones for as long as it leaves an order untried."""
    while untried(plan := search(seconds)) and (seconds or 0) < LONGEST_SECONDS:
        seconds = min(_GROWTH * max(seconds or 0, _LEAST_SECONDS), LONGEST_SECONDS)
    return plan
