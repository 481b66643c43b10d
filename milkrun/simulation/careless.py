"""A driver as real ones are: one who reorders stops, and whose phone is not to be relied on."""

from dataclasses import replace
from itertools import takewhile
from math import inf
from random import Random

from milkrun.dispatch.events import Phase, Report
from milkrun.dispatch.outputs import PlannedStop, RouteChanged
from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS, added
from milkrun.dispatch.records import Assignment
from milkrun.model import Place, StopKind, Vehicle
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import on_type
from milkrun.scenario import DriverHabits
from milkrun.simulation.driver import Driver, Round, Upload
from milkrun.simulation.truth import Truth
from milkrun.travel.drives import leg

# In multiples of the habits' `delay`.
WORST_CLOCK = 4.0
REMINDER = 1 / 3
_ROUNDING = 1e-6
UNSENT = 0  # the sequence of a stop that the driver chose from the open ones


class CarelessDriver(Driver):
    """Never lies about work, and never does what the load forbids.

    With nothing left to do, they report again each finished stop that their route still shows.
    """

    def __init__(self, vehicle: Vehicle, truth: Truth, habits: DriverHabits, seed: int) -> None:
        super().__init__(vehicle, truth)
        self._habits = habits
        self._chance = chance = Random(f"{seed}/{vehicle.id}")
        wrong = chance.random() < habits.wrong_clock
        self._clock_error = wrong * habits.delay * chance.uniform(-WORST_CLOCK, WORST_CLOCK)
        self._shown: tuple[PlannedStop, ...] = ()
        self._listed: set[int] = set()
        self._aboard: set[str] = set()
        self._stock = vehicle.stock
        self._left_depot = self._reminded = -inf
        self._unacknowledged: dict[int, Report] = {}
        self._done_unsent: dict[tuple[str, Place | None], Report] = {}
        self._logged: dict[int, tuple[Round, int]] = {}

    def receive(self, route: RouteChanged, now: float) -> None:
        if self.broken:
            return
        self._shown = route.stops
        self._listed = listed = {each.sequence for each in route.committed}
        self._unacknowledged = {n: r for n, r in self._unacknowledged.items() if n in listed}
        self._logged = {n: where for n, where in self._logged.items() if n in listed}
        for each in route.committed:
            if each.void:
                self._mark_unheard(each.sequence)
        news = tuple(each for each in route.committed if not self._recognises(each))
        self._drop_withdrawn()
        super().receive(replace(route, committed=news), now)
        self._latest = max([self._latest, *listed])

    def plan_next(self, now: float) -> None:
        super().plan_next(now)
        if not self._queue and self._unacknowledged:
            pause = max(1.0, REMINDER * self._habits.delay)
            self.due = max(now, max(self._free, self._reminded) + pause)

    def act(self) -> list[Upload]:
        now = self.due
        if not self._queue:
            self._reminded = now
            self.plan_next(now)
            return [Upload(now, report) for report in self._unacknowledged.values()]
        if self._phase is None:
            self._choose_next(now)
        job = self._queue[0]
        ((_, report),) = super().act()
        report = replace(report, time=max(0.0, now + self._clock_error))
        if report.phase.is_final:
            self._remember(job, report)
            self.plan_next(now)
        return [] if job.void and job.sequence == UNSENT else self._as_delivered(report, now)

    def break_down(self, now: float) -> Place | None:
        for sequence in list(self._logged):
            self._mark_unheard(sequence)
        self._unacknowledged.clear()
        return super().break_down(now)

    def _leave(self, job: Assignment, now: float) -> Phase:
        if not self.out:
            self._stock = self.vehicle.stock
        before = (
            (stop for stop in reversed(self.rounds[-1].stops) if stop.place) if self.out else ()
        )
        last = next(iter(before), None)
        if last is None or last.kind is StopKind.RELOAD:
            self._left_depot = now
        return super()._leave(job, now)

    def _begin(self, job: Assignment, now: float) -> Phase:
        """A dispatcher that has not heard of every stop may count on goods that are not there."""
        order = self._truth.orders.get(job.order_id)
        stock = self.vehicle.stock if job.kind is StopKind.RELOAD else self._stock
        if order and job.kind is StopKind.VISIT:
            left = stock and added(stock, [-amount for amount in order.load])
            too_soon = any(order.load) and self._left_depot + TIME_TOLERANCE < order.released
            if min(left) < -_ROUNDING if stock else too_soon:
                self._log(job, now, now, fruitless=True)
                return Phase.MISSED
            stock = stock and added(left, order.collect)
        phase = super()._begin(job, now)
        if phase is Phase.STARTED:
            self._stock = stock
        return phase

    def _as_delivered(self, report: Report, now: float) -> list[Upload]:
        """A wrong outcome follows the right one, or nobody could tell the two apart."""
        habits, chance = self._habits, self._chance
        if chance.random() < habits.lost:
            return []
        late = chance.random() < habits.late
        uploads = [Upload(now + late * chance.uniform(0, habits.delay), report)]
        arrives = uploads[0].arrives
        if chance.random() < habits.repeated:
            uploads.append(Upload(arrives + chance.uniform(0, habits.delay), report))
        if report.order_id and chance.random() < habits.contradictory:
            others = [s.order_id for s in self._shown if s.order_id not in ("", report.order_id)]
            if report.phase.is_final:
                opposite = Phase.MISSED if report.phase is Phase.FINISHED else Phase.FINISHED
                uploads.append(Upload(arrives, replace(report, phase=opposite)))
            elif others and report.sequence:
                slip = replace(report, phase=Phase.FINISHED, order_id=chance.choice(others))
                uploads.append(Upload(now, slip))
        return uploads

    def _remember(self, job: Assignment, report: Report) -> None:
        self._aboard.discard(job.order_id)
        worked = job.kind in TASKS and not job.void and report.phase is Phase.FINISHED
        if worked:
            self._logged[job.sequence] = self.rounds[-1], len(self.rounds[-1].stops) - 1
        if job.sequence != UNSENT:
            self._unacknowledged[job.sequence] = report
        elif worked:
            self._done_unsent[job.order_id, job.place] = report
        if job.sequence not in self._listed:  # so nothing held the order on this route
            self._mark_unheard(job.sequence)

    def _mark_unheard(self, sequence: int) -> None:
        if sequence in self._logged:
            trip, position = self._logged.pop(sequence)
            trip.unheard.append(position)

    def _recognises(self, sent: Assignment) -> bool:
        """Whether a new assignment is for a stop that the driver has already chosen or done."""
        if sent.sequence <= self._latest or sent.kind is not StopKind.VISIT or sent.void:
            return False
        if report := self._done_unsent.pop((sent.order_id, sent.place), None):
            self._unacknowledged[sent.sequence] = replace(report, sequence=sent.sequence)
            return True
        job = self._queue[0] if self._queue else None
        if job is None or job.sequence != UNSENT or job.void:
            return False
        if (job.order_id, job.place) != (sent.order_id, sent.place):
            return False
        self._queue[0] = replace(job, sequence=sent.sequence)
        self._received[sent.sequence] = self._received.pop(UNSENT)
        return True

    def _drop_withdrawn(self) -> None:
        """Work that has left the route is not begun, though a drive to it is finished."""

        def stands(job: Assignment) -> bool:
            if job.sequence != UNSENT:
                return job.kind not in TASKS or job.sequence in self._listed
            return (job.order_id, job.place) in ((s.order_id, s.place) for s in self._shown)

        begun, working = self._queue[: self._phase is not None], self._phase is Phase.STARTED
        self._queue = [
            *(job if working or stands(job) else replace(job, void=True) for job in begun),
            *filter(stands, self._queue[len(begun) :]),
        ]

    def _choose_next(self, now: float) -> None:
        planned = self._queue[0]
        self._aboard = {*(self._aboard if self.out else ()), *planned.loads}
        if self._chance.random() < self._habits.reorder and (options := self._options(now)):
            chosen = self._chance.choice(options)
            self._queue = [chosen, *(each for each in self._queue if each is not chosen)]
            self._received.setdefault(chosen.sequence, now)
        job = self._queue[0]
        if (order := self._truth.orders.get(job.order_id)) and job.kind in TASKS:
            task = order.pickup if job.kind is StopKind.PICKUP and order.pickup else order.task
            here = self._place if self.out else self.vehicle.start
            setup = on_type(task, self.vehicle.type).setup
            self._queue[0] = replace(job, setup=0.0 if job.place == here else setup)

    def _options(self, now: float) -> list[Assignment]:
        """Stops that only take goods off, which is never beyond the vehicle, and that are open."""
        run = list(takewhile(lambda each: each.kind in TASKS, self._queue))
        if not run or self._driven or self.vehicle.stock:
            return []
        to_fetch = {each.order_id for each in run if each.kind is StopKind.PICKUP}
        sent = [each for each in run[1:] if not each.void and each.order_id not in to_fetch]
        options = sent + (self._unsent(now) if len(run) == len(self._queue) else [])
        here = self._place if self.out else self.vehicle.start
        places = [here, self.vehicle.end, *(each.place for each in self._queue)]

        def is_possible(job: Assignment) -> bool:
            order = self._truth.orders.get(job.order_id)
            if order is None or job.kind not in LAST_TASKS or any(order.collect):
                return False
            ways = (way for place in places for way in ((place, job.place), (job.place, place)))
            drives = [leg(self._truth.fleet, self.vehicle, *way)[1] for way in ways]
            opens = job.windows[0].earliest if job.windows else 0.0
            return max(drives) < inf and opens <= now + drives[0]

        return list(filter(is_possible, options))

    def _unsent(self, now: float) -> list[Assignment]:
        """The next few open visits whose goods, if they have any, are on board."""
        taken = {each.order_id for each in self._queue} | {key for key, _ in self._done_unsent}
        jobs = []
        for stop in [each for each in self._shown if not each.sequence][:3]:
            order = self._truth.orders.get(stop.order_id)
            if order and stop.kind is StopKind.VISIT and order.id not in taken:
                loaded = order.id in self._aboard or not any(order.load)
                if loaded and order.released <= now and order.task.place == stop.place:
                    visit = Assignment(UNSENT, stop.kind, order.id, place=stop.place)
                    jobs.append(replace(visit, windows=order.task.windows))
        return jobs
