"""One simulated driver, who does what the dispatcher sends and reports each step."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from milkrun.dispatch.events import Phase, Report
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.plan.driving_time import is_own_break
from milkrun.dispatch.plan.route_start import TASKS, start_within
from milkrun.dispatch.records import Assignment, VehicleStatus
from milkrun.model import Place, Route, Stop, StopKind, Vehicle
from milkrun.simulation.truth import Truth
from milkrun.travel.drives import arrival_after, driven_between, leg


class Upload(NamedTuple):
    arrives: float
    report: Report


@dataclass(slots=True)
class Round:
    """What a vehicle has driven since it left its start."""

    stops: list[Stop] = field(default_factory=list)
    fruitless: list[int] = field(default_factory=list)
    unheard: list[int] = field(default_factory=list)
    distance: float = 0.0
    returned: float = 0.0

    def route(self, vehicle_id: str) -> Route:
        return Route(vehicle_id, tuple(self.stops), self.returned, self.distance)


class Driver:
    """Legs are measured here, not taken from the dispatcher, so a wrong plan shows as lateness.

    `vehicle` has the hours, places and breaks of the latest round that the driver was told of.
    """

    def __init__(self, vehicle: Vehicle, truth: Truth) -> None:
        self.vehicle = self._described = vehicle
        self.rounds: list[Round] = []
        self.out = False
        self.broken = False
        self.repaired = inf  # a route from then on puts a broken vehicle back to work
        self.due = inf
        self._truth = truth
        self._queue: list[Assignment] = []
        self._received: dict[int, float] = {}
        self._latest = 0
        self._round: tuple[int, int] | None = None
        self._last_of_round = inf  # a higher sequence belongs to the next round
        self._place = vehicle.start
        self._phase: Phase | None = None  # the last one reported for the first in the queue
        self._free = -inf
        self._set_off = self._arrival = self._start = 0.0
        self._distance = self._drive = self._driven = 0.0

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    @property
    def on_duty(self) -> bool:
        """Whether the round still owes a drive home or a break."""
        if not self.out:
            return False
        rests = sum(map(is_own_break, self.rounds[-1].stops))
        return self.vehicle.end is not None or rests < len(self.vehicle.breaks)

    def follow(self, route: RouteChanged, now: float) -> None:
        """Take in a route, which may also end a round, begin one or tell of a breakdown."""
        if route.status is VehicleStatus.BROKEN:
            if not self.broken:
                self.break_down(now)
            self.repaired = -inf
        elif self.broken and route.time >= self.repaired:
            self.broken, self._round = False, None
        if self.broken:
            return
        over = route.status in (VehicleStatus.DONE, VehicleStatus.REMOVED)
        if over or self._is_another_round(route):
            self._close_round()
        if self._round != (route.day, route.shift) or self._at_start:
            self._round = route.day, route.shift
            then = self._truth.on_round(self._described, *self._round) or self.vehicle
            start = route.place or then.start if self._at_start else self.vehicle.start
            self.vehicle = replace(then, start=start)
        if not self.out:
            listed = {each.sequence for each in route.committed}
            self._queue = [each for each in self._queue if each.sequence in listed]
        self.receive(route, now)

    def receive(self, route: RouteChanged, now: float) -> None:
        if self.broken:
            return
        voided = {each.sequence for each in route.committed if each.void}
        self._queue = [
            replace(each, void=True) if each.sequence in voided else each for each in self._queue
        ]
        for each in route.committed:
            if each.sequence > self._latest:
                self._queue.append(each)
                self._received[each.sequence] = now
                self._latest = each.sequence
        self.plan_next(now)

    def plan_next(self, now: float) -> None:
        """Work out when the next report is due. Call it again when the traffic changes."""
        if not self._queue:
            self.due = inf
            return
        job = self._queue[0]
        if self._phase is None:
            self.due = max(self._free, job.not_before, self._received[job.sequence])
            if not self.out:
                self.due = self._truth.turns_up(self.vehicle, self.due)
        elif self._phase is Phase.SET_OFF:
            self.due = arrival_after(self._set_off, self._drive, self._truth.traffic)
        elif self._phase is Phase.ARRIVED:
            start = start_within(job.windows, self._arrival)
            self.due = min(start, max(now, self._arrival)) if job.void else start

    def act(self) -> list[Upload]:
        """Take the step that is due."""
        job, now = self._queue[0], self.due
        if self._phase is None:
            phase = self._leave(job, now)
        elif self._phase is Phase.SET_OFF:
            phase = self._arrive(job, now)
        elif self._phase is Phase.ARRIVED and not job.void:
            phase = self._begin(job, now)
        else:
            phase = self._end(job, now)
        self._phase = None if phase.is_final else phase
        if self._phase is None:
            del self._received[self._queue.pop(0).sequence]
            self._free = now
            if self._last_of_round < inf:
                self._end_round_if_done()
        self.plan_next(now)
        return [Upload(now, Report(self.vehicle.id, phase, now, job.sequence, job.order_id))]

    def break_down(self, now: float) -> Place | None:
        """Stop where the vehicle is. Between the rows of a matrix, that is the last place."""
        source, job = self._place, self._queue[0] if self._queue else None
        target = job.place if job and self._phase is Phase.SET_OFF else None
        if source and target and source.index is None and self._drive:
            share = min(1.0, driven_between(self._set_off, now, self._truth.traffic) / self._drive)
            x, y = target.x - source.x, target.y - source.y
            self._place = Place(source.x + share * x, source.y + share * y)
            self.rounds[-1].distance += share * self._distance
        if self.out:
            self.rounds[-1].returned = now
        self._queue.clear()
        self._phase, self.due, self.broken, self.out = None, inf, True, False
        self.repaired = self._last_of_round = inf
        return self._place

    @property
    def _at_start(self) -> bool:
        return not self.out or self._last_of_round < inf

    def _is_another_round(self, route: RouteChanged) -> bool:
        """A change of roster can renumber the shift that is being worked."""
        if self._round in (None, (route.day, route.shift)):
            return False
        if any(each.sequence <= self._latest for each in route.committed):
            return False
        return route.day != self._round[0] or route.place != self._place or not self.out

    def _close_round(self) -> None:
        """Work that has not begun is no longer wanted, but a drive home is still driven."""
        begun = self._queue[: self._phase is not None]
        home = [each for each in self._queue[len(begun) :] if each.kind is None and self.out]
        self._queue, self._last_of_round = [*begun, *home], self._latest
        self._end_round_if_done()

    def _end_round_if_done(self) -> None:
        if not self._queue or self._queue[0].sequence > self._last_of_round:
            self.out, self._last_of_round, self._driven = False, inf, 0.0

    def _leave(self, job: Assignment, now: float) -> Phase:
        if not self.out:
            self.rounds.append(Round(returned=now))
            self.out, self._place = True, self.vehicle.start
        self._set_off = now
        if job.place is None:
            self._distance, self._drive = 0.0, job.drive
            self._driven += job.drive
        else:
            self._distance, drive = leg(self._truth.fleet, self.vehicle, self._place, job.place)
            self._drive, self._driven = max(0.0, drive - self._driven), 0.0
        return Phase.SET_OFF

    def _arrive(self, job: Assignment, now: float) -> Phase:
        self._arrival, self._place = now, job.place or self._place
        self.rounds[-1].distance += self._distance
        if job.kind is None:
            self.rounds[-1].returned, self.out = now, False
            return Phase.FINISHED
        if job.kind is StopKind.STANDBY:
            self._log(job, now, now, fruitless=False)
            return Phase.FINISHED
        return Phase.ARRIVED

    def _begin(self, job: Assignment, now: float) -> Phase:
        if self._truth.misses(job, now):
            self._log(job, now, now, fruitless=True)
            return Phase.MISSED
        self._start = now
        self.due = now + job.setup + self._truth.service_time(job, self.vehicle)
        return Phase.STARTED

    def _end(self, job: Assignment, now: float) -> Phase:
        worked = self._phase is Phase.STARTED
        self._log(job, self._start if worked else now, now, fruitless=job.void)
        return Phase.FINISHED

    def _log(self, job: Assignment, start: float, end: float, *, fruitless: bool) -> None:
        assert job.kind is not None
        trip = self.rounds[-1]
        if fruitless:
            trip.fruitless.append(len(trip.stops))
        late = self._truth.lateness(job, start) if job.kind in TASKS and not fruitless else 0.0
        times = self._set_off, self._arrival, start, end
        trip.stops.append(Stop(job.kind, job.order_id, job.place, *times, job.index, late))
        trip.returned = end
