"""Where a solver takes up a task."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from milkrun.forecast.appraisals import appraise
from milkrun.forecast.polls import take_poll
from milkrun.forecast.tasks import AppraisalResult, ForecastTask, Poll, PollResult


def work_out(task: ForecastTask) -> PollResult | AppraisalResult:
    return take_poll(task) if isinstance(task, Poll) else appraise(task)


@dataclass(frozen=True, slots=True)
class LocalSolvers:
    """Threads of this process."""

    count: int = 1

    def run(self, tasks: Sequence[ForecastTask]) -> list[PollResult | AppraisalResult]:
        if len(tasks) == 1:
            return [work_out(tasks[0])]
        with ThreadPoolExecutor(self.count) as threads:
            return list(threads.map(work_out, tasks))
