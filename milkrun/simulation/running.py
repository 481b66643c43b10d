"""A dynamic day in one process, on virtual time."""

from collections import deque
from collections.abc import Callable
from math import ceil, inf
from time import perf_counter

from milkrun import fuzzy
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Command, Event, Proposal, Report, Tick
from milkrun.dispatch.outputs import OrderChanged, Output, RouteChanged, Snapshot
from milkrun.first_day import on_first_day
from milkrun.history.chronicle import Chronicle
from milkrun.history.entries import Entry
from milkrun.method_registry import choose
from milkrun.model.reasons import OrderStatus
from milkrun.optimiser import solve, warm_up
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.simulation.budget import SearchBudget, later_share
from milkrun.simulation.foresight import FOR_ADVICE, Foresight
from milkrun.simulation.protocol import span
from milkrun.simulation.world import World
from milkrun.tracking import MAX_SECONDS_AHEAD, Track, Tracker

DEFAULT_TIME_LIMIT = 10.0
# Less than this is not worth the making of a district, so a short budget searches fewer of them.
LEAST_SECONDS = 0.05
LEAST_STEPS = 1_000
# Each change to a booking earns a search of this many booked orders. So the work on later days
# grows with the bookings alone, however many days are open.
SEARCHED_PER_BOOKING = 4


def simulate(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    on_output: Callable[[Output, float], None] | None = None,
    on_entry: Callable[[Entry], None] | None = None,
) -> Day:
    """Run the day against the dispatch core, with the tracker's and the estimator's own logic.

    `time_limit` is the search time of the whole day. `iterations`, for each re-plan, replaces it
    and makes the run repeatable. Either at 0 leaves insertion and repair alone.
    `on_output` hears all that the dispatcher says, with the time, and `on_entry` each entry of
    the history, as the services would write it.
    """
    policy = scenario.fleet.policy
    choose(policy.method, dict(policy.method_parameters)).check(on_first_day(scenario.problem))
    warm_up(None, policy.method, dict(policy.method_parameters))
    seconds = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    return _Run(scenario, seconds, iterations, seed, threads, on_output, on_entry).day()


class _Run:
    def __init__(
        self,
        scenario: Scenario,
        seconds: float,
        iterations: int | None,
        seed: int,
        threads: int,
        on_output: Callable[[Output, float], None] | None,
        on_entry: Callable[[Entry], None] | None,
    ) -> None:
        self._fleet = scenario.fleet
        self._world = World(scenario, seed)
        self._now = min(span(scenario)[0], self._world.next_time() or 0.0)
        self._dispatcher = (Chronicle if on_entry else Dispatcher)(scenario.fleet, self._now)
        self._on_entry = on_entry
        self._iterations = iterations
        self._budget = self._later_budget = None
        self._foresight = None
        if scenario.history and (seconds if iterations is None else iterations):
            self._foresight = Foresight(scenario, seconds, iterations, seed, threads)
            seconds *= 1 - FOR_ADVICE
        if iterations is None:
            later = seconds * later_share(scenario)
            self._budget = SearchBudget(scenario, seconds - later)
            self._later_budget = SearchBudget(scenario, later) if later else self._budget
        if self._foresight:
            self._foresight.leaves_time_to = self._budget
        self._earned = 0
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
            if self._foresight:
                self._foresight.advise(dispatcher, self._now, self._deliver)
            if dispatcher.search_is_urgent:
                self._replan()
            self._improve_later_days()
            dispatcher.changes()
            if self._on_entry and isinstance(dispatcher, Chronicle):
                for entry in dispatcher.entries():
                    self._on_entry(entry)
        return world.day()

    def _deliver(self, first: Event) -> None:
        events = deque([first])
        while events:
            event = events.popleft()
            if self._learns and isinstance(event, Report):
                events += self._learn(event)
            for output in self._dispatcher.handle(event, self._now):
                self._world.receive(output, self._now)
                if isinstance(output, OrderChanged) and isinstance(event, Command):
                    waits = output.record.status is OrderStatus.WAITING
                    self._earned += SEARCHED_PER_BOOKING * waits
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
        while self._dispatcher.search_is_urgent:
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

    def _improve_later_days(self) -> None:
        """They have a budget of their own. Today comes first even in that, if it is still due."""
        budget = self._later_budget
        while self._earned > 0:
            if not self._dispatcher.wants_search:
                self._earned = 0
                return
            seconds = budget.allowance(self._now) if budget else None
            if not (seconds or self._iterations):
                return
            began = perf_counter()
            snapshot = self._dispatcher.snapshot()
            size = max(1, len(snapshot.problem.orders))
            if seconds:
                seconds = min(seconds, max(LEAST_SECONDS, seconds * size / self._earned))
            searched = self._search(snapshot, seconds, self._iterations)
            if snapshot.searched.day is not None:
                self._earned -= size
            if budget:
                total = perf_counter() - began
                budget.spend(total, total - searched)

    def _search(self, snapshot: Snapshot, seconds: float | None, steps: int | None) -> float:
        """Returns the seconds that the solver took."""
        self._seed += 1
        began, seed = perf_counter(), self._seed % 2**32
        plan = solve(
            snapshot.problem, time_limit=seconds, iterations=steps, seed=seed, threads=self._threads
        )
        searched = min(perf_counter() - began, seconds or inf)
        self._deliver(snapshot.searched)
        if self._dispatcher.fleet.policy.predict and snapshot.searched.day is None:
            self._predicted.append(snapshot.proposal(plan))  # the search takes the slice
        else:
            self._deliver(snapshot.proposal(plan))
        return searched
