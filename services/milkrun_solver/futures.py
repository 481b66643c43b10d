"""Checking a task on sampled futures, and working it out."""

from dataclasses import replace

from milkrun import v1, wire
from milkrun.errors import InputError
from milkrun.forecast.tasks import Appraisal, ForecastTask, Poll, PollResult
from milkrun.forecast.working import work_out
from milkrun.model import checks
from milkrun.model.validation import validate_order, validate_problem
from milkrun.wire.problems import with_sent_curve
from milkrun_runtime.limits import Limits

# A task cannot be cancelled, so these bound how long it holds its thread.
MAX_SECONDS = 30.0
MAX_FUTURES = 100
MAX_SAMPLED_ORDERS = 5_000


def played_out(request: v1.PlayFuturesRequest, limits: Limits) -> v1.PlayFuturesResponse:
    if (kind := request.WhichOneof("task")) is None:
        raise InputError("task", "is missing, or of a kind that this version does not know")
    with wire.inside(kind):
        task: ForecastTask = (
            wire.decode(request.poll, Poll)
            if kind == "poll"
            else wire.decode(request.appraisal, Appraisal)
        )
        task = _checked(task, limits)
    result = work_out(replace(task, problem=with_sent_curve(task.problem, request.curve)))
    if isinstance(result, PollResult):
        return v1.PlayFuturesResponse(poll=wire.encode(result, v1.PollResult))
    return v1.PlayFuturesResponse(appraisal=wire.encode(result, v1.AppraisalResult))


def _checked(task: ForecastTask, limits: Limits) -> ForecastTask:
    if task.effort.seconds is None:
        raise InputError("effort.seconds", "is required")
    checks.check_range("effort.seconds", task.effort.seconds, 0, MAX_SECONDS)
    checks.check_range("seed", task.seed, 0, 2**32 - 1)
    checks.check_range("futures.days", task.futures.days, 1, MAX_FUTURES)
    checks.check_length("futures.orders", task.futures.orders, MAX_SAMPLED_ORDERS)
    if isinstance(task, Poll):
        checks.check_count("count", task.count, MAX_FUTURES)
    with wire.inside("problem"):
        limits.check_travel(task.problem.fleet)
        problem = validate_problem(task.problem)
    for position, order in enumerate(task.futures.orders):
        validate_order(order, problem.fleet, f"futures.orders[{position}]")
    return replace(task, problem=problem)
