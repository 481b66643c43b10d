"""What the tracker remembers of one vehicle. Its size is bounded."""

from dataclasses import dataclass
from math import inf

from milkrun.dispatch.records import Assignment
from milkrun.model import Place


@dataclass(frozen=True, slots=True)
class Ping:
    """A vehicle was at `place` at `time`."""

    vehicle: str
    time: float
    place: Place


@dataclass(frozen=True, slots=True)
class TrackedStop:
    """What is known of one assignment. Reports can come before the `assignment` itself does.

    `counted` says that its visit has been passed on, or that there is none to learn from.
    `named` is the order that such an early report gave. `near_since` is when pings first put the
    vehicle here while it was expected elsewhere.
    """

    sequence: int
    assignment: Assignment | None = None
    planned_arrival: float | None = None
    set_off: float | None = None
    arrived: float | None = None
    started: float | None = None
    finished: float | None = None
    counted: bool = False
    named: str = ""
    near_since: float | None = None

    @property
    def times(self) -> list[float]:
        times = (self.set_off, self.arrived, self.started, self.finished)
        return [time for time in times if time is not None]


@dataclass(frozen=True, slots=True)
class Track:
    """`calls` and `pings` are the latest few, oldest first. `version` is that of the last route.

    `anchor` is where the vehicle last stood, and `heard` when it last pinged or reported.
    """

    vehicle: str
    version: int = 0
    calls: tuple[TrackedStop, ...] = ()
    pings: tuple[Ping, ...] = ()
    anchor: Place | None = None
    heard: float | None = None
    silent: bool = False

    @property
    def position(self) -> Ping | None:
        return self.pings[-1] if self.pings else None

    @property
    def ahead(self) -> list[TrackedStop]:
        return [stop for stop in self.calls if stop.assignment and stop.finished is None]

    @property
    def current(self) -> TrackedStop | None:
        """The stop being worked at, else the one last heard of, else the next that was sent."""
        return max(
            self.ahead,
            key=lambda stop: inf if stop.started is not None else max(stop.times, default=-inf),
            default=None,
        )
