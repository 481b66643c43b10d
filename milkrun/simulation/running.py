"""A dynamic day in one process, on virtual time."""

from collections import deque
from collections.abc import Callable
from math import ceil, inf
from time import perf_counter

from milkrun import fuzzy
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Event, Proposal, Report, Tick
from milkrun.dispatch.outputs import Output, RouteChanged, Snapshot
from milkrun.method_registry import choose
from milkrun.optimiser import solve, warm_up
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.simulation.budget import SearchBudget
from milkrun.simulation.protocol import span
from milkrun.simulation.world import World
from milkrun.tracking import MAX_SECONDS_AHEAD, Track, Tracker

DEFAULT_TIME_LIMIT = 10.0
# Less than this is not worth the making of a district, so a short budget searches fewer of them.
LEAST_SECONDS = 0.05
LEAST_STEPS = 1_000


def simulate(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    on_output: Callable[[Output, float], None] | None = None,
) -> Day:
    """Run the day against the dispatch core, with the tracker's and the estimator's own logic.

    `time_limit` is the search time of the whole day. `iterations`, for each re-plan, replaces it
    and makes the run repeatable. Either at 0 leaves insertion and repair alone.
    `on_output` hears all that the dispatcher says, with the time.
    """
    policy = scenario.fleet.policy
    choose(policy.method, dict(policy.method_parameters)).check(scenario.problem)
    warm_up(None, policy.method, dict(policy.method_parameters))
    seconds = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    budget = SearchBudget(scenario, seconds) if iterations is None else None
    return _Run(scenario, budget, iterations, seed, threads, on_output).day()


class _Run:
    def __init__(
        self,
        scenario: Scenario,
        budget: SearchBudget | None,
        iterations: int | None,
        seed: int,
        threads: int,
        on_output: Callable[[Output, float], None] | None,
    ) -> None:
        self._fleet = scenario.fleet
        self._world = World(scenario, seed)
        self._now = min(span(scenario)[0], self._world.next_time() or 0.0)
        self._dispatcher = Dispatcher(scenario.fleet, self._now)
        self._budget, self._iterations = budget, iterations
        self._seed, self._threads, self._on_output = seed * 1_000_003, threads, on_output
        self._tracker = Tracker(scenario.fleet.geographic)
        self._tracks: dict[str, Track] = {}
        self._histories: dict[str, fuzzy.History] = {}
        self._predicted: list[Proposal] = []
        tasks = (task for order in scenario.orders for task in (order.task, order.pickup))
        self._learns = any(task and task.service is None for task in tasks)

    def day(self) -> Day:
        world, dispatcher = self._world, self._dispatcher
        while not world.finished:
            times = (world.next_time(), dispatcher.next_wake())
            due = min((time for time in times if time is not None), default=inf)
            if due == inf:
                raise RuntimeError(f"the day stalled at {self._now} with work still open")
            self._now = max(self._now, due)
            if happened := world.advance(self._now):
                for event in happened:
                    self._deliver(event)
            else:
                self._deliver(Tick())
            if dispatcher.wants_search:
                self._replan()
            dispatcher.changes()
        return world.day()

    def _deliver(self, first: Event) -> None:
        events = deque([first])
        while events:
            event = events.popleft()
            if self._learns and isinstance(event, Report):
                events += self._learn(event)
            for output in self._dispatcher.handle(event, self._now):
                self._world.receive(output, self._now)
                if self._learns and isinstance(output, RouteChanged):
                    track = self._tracks.get(output.vehicle) or Track(output.vehicle)
                    self._tracks[output.vehicle], _ = self._tracker.follow(track, output)
                if self._on_output:
                    self._on_output(output, self._now)

    def _learn(self, report: Report) -> list[fuzzy.Estimate]:
        latest = self._now + MAX_SECONDS_AHEAD
        track, findings = self._tracker.report(self._tracks[report.vehicle], report, latest)
        self._tracks[report.vehicle] = track
        estimates = []
        for visit in findings:
            if isinstance(visit, fuzzy.Visit):
                for scope in fuzzy.scopes(visit.site, visit.job_type):
                    history = fuzzy.learn(self._histories.get(scope, fuzzy.History()), visit)
                    self._histories[scope] = history
                    estimates.append(fuzzy.estimate(scope, history, self._fleet.service_history))
        return estimates

    def _replan(self) -> None:
        """Search the whole plan, or as many districts as there are steps or seconds for."""
        for proposal in self._predicted:
            self._deliver(proposal)
        self._predicted = []
        steps = self._iterations
        while self._dispatcher.wants_search:
            seconds = self._budget.allowance(self._now) if self._budget else None
            if not (seconds or steps):
                return
            began = perf_counter()
            snapshot = self._dispatcher.snapshot()
            if seconds:
                seconds = min(seconds, max(LEAST_SECONDS, snapshot.share * seconds))
            taken = steps and min(steps, max(LEAST_STEPS, ceil(snapshot.share * steps)))
            searched = self._search(snapshot, seconds, taken)
            if self._budget:
                total = perf_counter() - began
                self._budget.spend(total, total - searched)
            steps = steps and steps - (taken or 0)

    def _search(self, snapshot: Snapshot, seconds: float | None, steps: int | None) -> float:
        """Returns the seconds that the solver took."""
        self._seed += 1
        began, seed = perf_counter(), self._seed % 2**32
        plan = solve(
            snapshot.problem, time_limit=seconds, iterations=steps, seed=seed, threads=self._threads
        )
        searched = min(perf_counter() - began, seconds or inf)
        self._deliver(snapshot.searched)
        if self._fleet.policy.predict:
            self._predicted.append(snapshot.proposal(plan))  # the search takes the slice
        else:
            self._deliver(snapshot.proposal(plan))
        return searched
