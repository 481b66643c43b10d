"""From a request to its plan, in the command and in the services alike."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import perf_counter

from milkrun.formats.vroom.answers import answer
from milkrun.formats.vroom.effort import with_every_task_tried
from milkrun.formats.vroom.given_routes import check_given_routes
from milkrun.formats.vroom.plan_mode import as_given
from milkrun.formats.vroom.request import Request
from milkrun.formats.vroom.searching import RequestSearch, Search
from milkrun.formats.vroom.violations import Json
from milkrun.model import Plan

MOST_SERVED_SECONDS = 60.0


def answered(
    request: Request,
    search: Search,
    seconds: float,
    check_wanted: Callable[[], None] = lambda: None,
) -> Json:
    """For a service, which grants no request more than `MOST_SERVED_SECONDS`."""
    began = perf_counter()
    plan = planned(
        request, search, seconds, most_seconds=MOST_SERVED_SECONDS, check_wanted=check_wanted
    )
    return answer(request, plan, perf_counter() - began)


def planned(
    request: Request,
    search: Search,
    seconds: float | None,
    *,
    one_search: bool = False,
    most_seconds: float = inf,
    check_wanted: Callable[[], None] = lambda: None,
) -> Plan:
    """The request's own limit replaces `seconds`, up to `most_seconds`.

    `one_search` is for a method that may not take given routes or optional orders.
    `check_wanted` is called between the routes of plan mode, and may raise.
    """
    if request.options.plan_mode:
        return as_given(request, check_wanted)
    check_given_routes(request)
    if request.options.seconds is not None:
        seconds = min(request.options.seconds, most_seconds)
    if one_search:
        return with_every_task_tried(partial(search, request.problem), seconds)
    return RequestSearch(request, search, seconds).best_plan()
