"""A route as VROOM lists it: a start, its tasks and breaks, and an end."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from milkrun.formats.vroom.pricing import along
from milkrun.formats.vroom.request import Request
from milkrun.model import Order, Place, Route, Step, Stop, StopKind, Vehicle, Window
from milkrun.model.order import on_type

_TOLERANCE = 1e-5


@dataclass(frozen=True, slots=True)
class ItineraryLeg:
    """From one place of a route to the next. Breaks lie on it."""

    seconds: float = 0.0
    metres: float = 0.0


@dataclass(frozen=True, slots=True)
class ItineraryCall:
    """The start and the end have no `step`. `leg` leads here, or past here for a break."""

    step: Step | None
    windows: tuple[Window, ...]
    leg: ItineraryLeg
    place: Place | None = None
    setup: float = 0.0
    service: float = 0.0

    @property
    def is_break(self) -> bool:
        return self.step is not None and self.step.kind is StopKind.BREAK

    @property
    def work(self) -> float:
        return self.setup + self.service


class Itinerary:
    """Its `starts` are the times at which work starts at each call."""

    def __init__(
        self, request: Request, orders: Mapping[str, Order], vehicle: Vehicle, steps: Iterable[Step]
    ) -> None:
        self.vehicle, self.rates = vehicle, request.prices[vehicle.id]
        here, shift = vehicle.start, vehicle.shift
        self.calls = [ItineraryCall(None, (Window(shift.earliest, inf),), ItineraryLeg(), here)]
        waiting: list[Step] = []

        def leg_to(there: Place | None) -> ItineraryLeg:
            path = [here, there] if here and there else []
            seconds = along(self.rates.tables.durations, path) / vehicle.speed_factor
            leg = ItineraryLeg(seconds, self.rates.metres(path))
            for step in waiting:
                rest = request.breaks[vehicle.id][step.index].rest
                self.calls.append(ItineraryCall(step, rest.windows, leg, service=rest.duration))
            waiting.clear()
            return leg

        for step in steps:
            if step.kind is StopKind.BREAK:
                waiting.append(step)
                continue
            order = orders[step.order]
            task = order.pickup if step.kind is StopKind.PICKUP and order.pickup else order.task
            task = on_type(task, vehicle.type)
            assert isinstance(task.service, float)
            leg, setup = leg_to(task.place), task.setup * (task.place != here)
            windows, here = task.windows or (Window(),), task.place
            self.calls.append(ItineraryCall(step, windows, leg, here, setup, task.service))
        leg = leg_to(vehicle.end)
        self.calls.append(ItineraryCall(None, (Window(0.0, shift.latest),), leg, vehicle.end))

    @property
    def path(self) -> list[Place]:
        return [call.place for call in self.calls if call.place]

    def cost(self, shown_seconds: int | None = None) -> int:
        """`shown_seconds` is the driving time that the answer shows, if it is known."""
        if shown_seconds is None:
            shown_seconds = round(sum(call.leg.seconds for call in self.calls if not call.is_break))
        return self.rates.cost(self.path, shown_seconds, sum(call.work for call in self.calls))

    def gaps(self) -> Iterator[tuple[int, int, float]]:
        """Pairs of calls with the least time between their starts, in the order of the second."""
        origin, busy = 0, 0.0
        for at, call in enumerate(self.calls[1:], 1):
            work = self.calls[at - 1].work
            busy += work
            if call.is_break or origin < at - 1:
                yield at - 1, at, work
            if not call.is_break:
                yield origin, at, busy + call.leg.seconds
                origin, busy = at, 0.0

    def drives(self, starts: Sequence[float]) -> list[float]:
        """The driving just before each call. The vehicle drives for as long as it can."""
        drives, driven = [0.0], 0.0
        for at, call in enumerate(self.calls[1:], 1):
            drive = call.leg.seconds - driven
            if call.is_break:
                drive = max(0.0, min(drive, starts[at] - starts[at - 1] - self.calls[at - 1].work))
            driven = driven + drive if call.is_break else 0.0
            drives.append(drive)
        return drives

    def with_least_waiting(self) -> list[float]:
        """For a route that keeps its windows: the soonest return, then the latest departure."""
        soonest = self._soonest(self.vehicle.shift.earliest)
        latest = [*[inf] * (len(soonest) - 1), soonest[-1]]
        for before, after, gap in reversed(list(self.gaps())):
            bound = min(latest[before], latest[after] - gap)
            opened = (w for w in self.calls[before].windows if w.earliest <= bound + _TOLERANCE)
            latest[before] = max((min(bound, w.latest) for w in opened), default=bound)
        return self._soonest(max(latest[0], soonest[0]))

    def _soonest(self, departure: float) -> list[float]:
        starts = [departure, *[0.0] * (len(self.calls) - 1)]
        for before, after, gap in self.gaps():
            bound = max(starts[after], starts[before] + gap)
            open_ = (w for w in self.calls[after].windows if bound <= w.latest + _TOLERANCE)
            starts[after] = min((max(bound, w.earliest) for w in open_), default=bound)
        return starts

    def route(self, starts: Sequence[float]) -> Route:
        stops, clock = [], starts[0]
        for call, start, drive in zip(self.calls, starts, self.drives(starts), strict=True):
            if step := call.step:
                times = clock, clock + drive, start, start + call.work
                stops.append(Stop(step.kind, step.order, call.place, *times, step.index))
                clock = start + call.work
        return Route(self.vehicle.id, tuple(stops), starts[-1], self.rates.metres(self.path))
