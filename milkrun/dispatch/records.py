"""A dispatcher's recorded state, as small records with a key each. None grows with the fleet."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import inf

from milkrun.dispatch.events import Phase, StopOutcome, UnusedReport
from milkrun.dispatch.plan_records import Backlog, BookedRoute, Pacing, RouteTerms
from milkrun.forecast.advice import Advice
from milkrun.fuzzy import Estimate
from milkrun.model import (
    Fleet,
    Order,
    Place,
    Progress,
    Reason,
    Step,
    StopKind,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.details import Details
from milkrun.model.reasons import OrderStatus, Refusal


class EffectKind(StrEnum):
    """`REBOOKED` has another promise or day, and `MOVED` only another vehicle."""

    MOVED = "moved"
    AT_RISK = "at_risk"
    REBOOKED = "rebooked"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Effect:
    """What a command did to one order, and how the order now stands."""

    order_id: str
    kind: EffectKind
    vehicle: str = ""
    previous_vehicle: str = ""
    promise: Window | None = None
    reason: Reason | None = None


@dataclass(frozen=True, slots=True)
class Effects:
    """The gravest come first. If it is `incomplete`, the rest is told by notices alone."""

    orders: tuple[Effect, ...] = ()
    incomplete: bool = False


@dataclass(frozen=True, slots=True)
class Decision:
    """The one answer to an order: a `promise` for the start of its last task, or a `reason`.

    `eta` is the earliest, likely and latest start as first planned. A rejection gives in
    `earliest_offer` the soonest start that could be promised instead, where there is one, and in
    `detail` the rule and the figures. A hold `lapses` at that time. The answer to a repeat gives
    the order's present `status`, and the answer to a command its `effects` on other orders.
    """

    order_id: str
    accepted: bool
    time: float
    reason: Reason | None = None
    promise: Window | None = None
    vehicle: str = ""
    eta: Triangle | None = None
    earliest_offer: float | None = None
    detail: str = ""
    lapses: float | None = None
    status: OrderStatus | None = field(default=None, compare=False)
    effects: Effects | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Answer:
    """The reply to a command. For an order it holds the decision, on a repeat too."""

    request: str
    time: float
    refusal: Refusal | None = None
    detail: str = ""
    decision: Decision | None = None
    effects: Effects | None = None


@dataclass(frozen=True, slots=True)
class PartRecord:
    """One part of a split order, in brief."""

    id: str
    status: OrderStatus
    vehicle: str = ""
    load: tuple[float, ...] = ()
    collect: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class ReportedOutcome:
    """What a driver said of the stop with that `sequence`, which ended at `time`."""

    outcome: StopOutcome
    vehicle: str
    sequence: int
    time: float
    missed: bool = False


@dataclass(frozen=True, slots=True)
class OrderRecord:
    """An order as submitted, and what has become of it. `changed` is how it reads since a change.

    `attempts` counts missed stops, and `retry_at` is when the next may start. `held` says that it
    waits for `vehicle` to bring its goods back. `day` is the working day it belongs to.
    `at_risk` says that its promise has been reported as threatened, whether or not repaired since.
    `started` is when its last task began, and `closed` when it reached its final status.
    `inferred` says that no driver reported that status, so a driver's word may still replace it.
    A hold that has not been confirmed `lapses` at that time. `cause` names the kind of event that
    last changed its status, vehicle, day or promise. `fetched` says that it was made a shipment
    because its goods were left somewhere.
    A split order lists its `parts`. Each has a record like this too, which is `part_of` the order.
    The order's own record holds the `outcomes` of all its stops. Those and its details may have
    been `erased`. `restated` is the version at which its details alone changed, and its `turn`
    before. While it waits at the depot for a later trip, `deferred` says why.
    """

    order: Order
    decision: Decision
    status: OrderStatus
    version: int = 0
    changed: Order | None = None
    slot: Window | None = None
    reason: Reason | None = None
    vehicle: str = ""
    promise: Window | None = None
    at_risk: bool = False
    attempts: int = 0
    retry_at: float | None = None
    held: bool = False
    day: int = 0
    started: float | None = None
    closed: float | None = None
    parts: tuple[PartRecord, ...] = ()
    part_of: str = ""
    inferred: bool = False
    lapses: float | None = None
    cause: str = ""
    fetched: bool = False
    outcomes: tuple[ReportedOutcome, ...] = ()
    erased: bool = False
    restated: tuple[int, ...] = ()
    deferred: str = ""

    @property
    def current(self) -> Order:
        return self.changed or self.order

    @property
    def is_restated(self) -> bool:
        """Whether this version changed nothing but details or outcomes."""
        return self.restated[:1] == (self.version,)

    @property
    def turn(self) -> int:
        """Waiting orders take turns by the version at which more than their details changed."""
        return self.restated[1] if self.is_restated else self.version


# A split order has the first of these that any of its parts has.
_DECISIVE = (
    OrderStatus.PLANNED,
    OrderStatus.WAITING,
    OrderStatus.CANCELLED,
    OrderStatus.FAILED,
    OrderStatus.SERVED,
)


def span_of(parts: Sequence[OrderRecord]) -> Window | None:
    """The window that holds all their promises."""
    promises = [each.promise for each in parts if each.promise]
    if not promises:
        return None
    return Window(min(each.earliest for each in promises), max(each.latest for each in promises))


def gathered(whole: OrderRecord, parts: Sequence[OrderRecord]) -> OrderRecord:
    """A split order as the sum of its parts. It is open until the last of them closes."""
    decisive = min(parts, key=lambda each: _DECISIVE.index(each.status))
    status = decisive.status
    return replace(
        whole,
        status=status,
        reason=decisive.reason,
        vehicle="",
        promise=span_of(parts),
        at_risk=any(each.at_risk for each in parts),
        attempts=sum(each.attempts for each in parts),
        retry_at=None,
        held=False,
        day=max(each.day for each in parts),
        started=max(p.started or 0.0 for p in parts) if status is OrderStatus.SERVED else None,
        closed=None if status.is_open else max(each.closed or 0.0 for each in parts),
        inferred=not status.is_open and any(each.inferred for each in parts),
        parts=tuple(
            PartRecord(
                each.order.id, each.status, each.vehicle, each.order.load, each.order.collect
            )
            for each in parts
        ),
    )


@dataclass(frozen=True, slots=True)
class Assignment:
    """A stop that its driver has been sent. `sequence` counts up for each vehicle.

    A `kind` of None is the drive home. The driver takes on the depot goods in `loads`, leaves no
    sooner than `not_before`, drives for `drive` seconds in free traffic, starts within `windows`
    and works for `setup` plus `service`. If it is `void`, the drive is finished and no work done.
    `set_off`, `arrived` and `started` are as reported, and `delayed_to` as observed.
    In a route, though never in a vehicle's record, it has its order's and its task's details.
    """

    sequence: int
    kind: StopKind | None
    order_id: str = ""
    index: int = 0
    place: Place | None = None
    not_before: float = 0.0
    drive: float = 0.0
    distance: float = 0.0
    windows: tuple[Window, ...] = ()
    setup: float = 0.0
    service: Triangle = field(default_factory=lambda: Triangle.of(0.0))
    site: str = ""
    job_type: str = ""
    loads: tuple[str, ...] = ()
    void: bool = False
    set_off: float | None = None
    arrived: float | None = None
    started: float | None = None
    delayed_to: float | None = None
    sent: float | None = None
    details: Details = ()
    task_details: Details = ()

    @property
    def known_since(self) -> float:
        """Nothing about the stop can have happened before. Older records lack `sent`."""
        return self.not_before if self.sent is None else self.sent


@dataclass(frozen=True, slots=True)
class PastStop:
    """An assignment that ended at `time` on the driver's clock, after these `phases`.

    `inferred` says that the driver has yet to say how it ended.
    """

    sequence: int
    kind: StopKind | None
    time: float
    order_id: str = ""
    phases: tuple[Phase, ...] = ()
    inferred: bool = False


class VehicleStatus(StrEnum):
    """`DONE` has finished its round, or has a day off. `REMOVED` is seen only in a last route."""

    ACTIVE = "active"
    LEAVING = "leaving"
    DONE = "done"
    BROKEN = "broken"
    REMOVED = "removed"


@dataclass(frozen=True, slots=True)
class Description:
    """A vehicle as it was described for the days from `since` on."""

    since: int
    vehicle: Vehicle


@dataclass(frozen=True, slots=True)
class VehicleRecord:
    """A vehicle with what it has `done`, its `committed` stops, and the open `route` after them.

    `day` is the working day of its round, `sequence` that of its latest assignment, and `heard`
    the time of the latest word on whether it is `silent`. `past` holds enough of the stops that
    are over to place a report that comes late or twice. Vehicles are always considered in the
    order of their `seat`. `searched` is the version at which a district last held its route.

    `vehicle` is as it works its latest round, which is number `shift` of its day, and the rounds
    come from its `descriptions`. It has none before it `returns` from repair. One that is
    `finishing` has lost its round and takes no more work. One that is `absent` has not turned up.
    """

    vehicle: Vehicle
    status: VehicleStatus = VehicleStatus.ACTIVE
    day: int = 0
    done: Progress = field(default_factory=Progress)
    committed: tuple[Assignment, ...] = ()
    route: tuple[Step, ...] = ()
    sequence: int = 0
    silent: bool = False
    heard: float = 0.0
    past: tuple[PastStop, ...] = ()
    unused_reports: tuple[UnusedReport, ...] = ()
    seat: int = 0
    terms: RouteTerms = field(default_factory=RouteTerms)
    booked: tuple[BookedRoute, ...] = ()
    searched: int = -1
    shift: int = 0
    descriptions: tuple[Description, ...] = ()
    returns: float = -inf
    finishing: bool = False
    absent: bool = False

    @property
    def description(self) -> Vehicle:
        """The latest, which may be for days to come."""
        return self.descriptions[-1].vehicle

    @property
    def winds_down(self) -> bool:
        return self.finishing or self.status is VehicleStatus.LEAVING

    def on(self, day: int) -> Vehicle:
        """As it is described for that day."""
        in_force = (each for each in reversed(self.descriptions) if each.since <= day)
        return next(in_force, self.descriptions[0]).vehicle


@dataclass(frozen=True, slots=True)
class FleetRecord:
    """The fleet's settings, written once. Vehicles and traffic are in the other records."""

    fleet: Fleet


@dataclass(frozen=True, slots=True)
class FleetCounters:
    """`version` rises with every change, and `ended` is set by `EndDay`.

    `serial` counts the orders that entered the plan. In `format` 1, vehicles have no terms.
    """

    time: float
    version: int = 0
    day: int = 0
    ended: bool = False
    traffic: tuple[Traffic, ...] = ()
    serial: int = 0
    backlog: Backlog = field(default_factory=Backlog)
    pacing: Pacing = field(default_factory=Pacing)
    format: int = 1


Record = FleetRecord | FleetCounters | VehicleRecord | OrderRecord | Estimate | Answer | Advice
