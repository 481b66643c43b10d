"""What a dispatcher is told. Commands ask, and get an `Answer`; the other events state facts.

A command's `request` is the caller's id for it. A command that arrives again under the same id
gets its first answer and changes nothing. Facts can be repeated freely. With `dry_run`, a command
gets the answer that it would have had, and changes nothing.
"""

import re
from dataclasses import dataclass
from enum import StrEnum

from milkrun.dispatch.plan_records import SearchMark
from milkrun.forecast.advice import Advice
from milkrun.fuzzy import Estimate
from milkrun.model import (
    Objective,
    Order,
    Place,
    Policy,
    RosterException,
    Slot,
    Step,
    Traffic,
    Vehicle,
    Window,
)


@dataclass(frozen=True, slots=True)
class SubmitOrder:
    """Decide on an order. A `slot`, such as one from a quote, becomes its window and its promise.

    With `hold`, it only takes room for that many seconds. The same id without `hold` then books
    it; other content takes the hold's place if it fits. With `retry`, an id that was rejected or
    has failed is decided afresh.
    """

    order: Order
    slot: Window | None = None
    request: str = ""
    hold: float = 0.0
    retry: bool = False
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class CancelOrder:
    """Drop an order, unless its last task has started."""

    order_id: str
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class ChangeOrder:
    """Give an order's task, or its `pickup`, a new place or new windows. What is left out stays.

    An `order` replaces all its other fields first, and a `slot` is booked in place of its windows.
    If the changed order does not fit, the change is refused and the order stands.
    """

    order_id: str
    place: Place | None = None
    windows: tuple[Window, ...] = ()
    pickup: bool = False
    request: str = ""
    order: Order | None = None
    slot: Window | None = None
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class MoveOrder:
    """Put an order on a vehicle and, with `pin`, keep it there. No vehicle removes the pin."""

    order_id: str
    vehicle: str = ""
    pin: bool = True
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class EraseDetails:
    """Forget an order's details and outcomes. It succeeds for an order that is not known, too."""

    order_id: str
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class AddVehicle:
    """A vehicle joins. An id that is in use for a different vehicle is a conflict."""

    vehicle: Vehicle
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class ChangeVehicle:
    """Replace a vehicle's description from the date of `since` on, or else from that of its shift.

    Earlier days stay as they are. If that is today, one that is home or broken starts a new round.
    """

    vehicle: Vehicle
    request: str = ""
    since: float | None = None
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class ChangeRoster:
    """Add an exception to a vehicle's roster, such as a sick day."""

    vehicle: str
    exception: RosterException
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class ReturnToService:
    """A broken vehicle works again from `time` on, or else at once, from its start."""

    vehicle: str
    time: float | None = None
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class FleetCalendar:
    """A fleet's holidays and its grid of slots, which are replaced together."""

    holidays: tuple[float, ...] = ()
    slots: tuple[Slot, ...] = ()


@dataclass(frozen=True, slots=True)
class ChangeFleet:
    """Replace a running fleet's settings. What is left out stays. `day_length` cannot change."""

    policy: Policy | None = None
    objective: Objective | None = None
    calendar: FleetCalendar | None = None
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class RemoveVehicle:
    """A vehicle leaves, once it has finished its committed stops and delivered what it carries."""

    vehicle: str
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class ReportBreakdown:
    """A vehicle has stopped at `place`, or else at the last stop it reached.

    It keeps the rounds that it is booked for from `until` on. Without that, it loses them all.
    """

    vehicle: str
    place: Place | None = None
    request: str = ""
    until: float | None = None
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class SetTraffic:
    """Replace the traffic periods from the start of the first of these on."""

    periods: tuple[Traffic, ...]
    request: str = ""
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class EndDay:
    """No more orders today: vehicles stop waiting, finish their routes and go home."""

    request: str = ""
    dry_run: bool = False


class Phase(StrEnum):
    """How far a driver is with a stop. `MISSED` ends it with the work undone."""

    SET_OFF = "set_off"
    ARRIVED = "arrived"
    STARTED = "started"
    FINISHED = "finished"
    MISSED = "missed"

    @property
    def is_final(self) -> bool:
        return self in (Phase.FINISHED, Phase.MISSED)


@dataclass(frozen=True, slots=True)
class StopOutcome:
    """What a driver says of how a stop ended. `photos` and `signature` are links.

    The `reason` for a miss is a short code, such as `nobody_home`. The rest is personal data.
    """

    reason: str = ""
    received_by: str = ""
    note: str = ""
    photos: tuple[str, ...] = ()
    signature: str = ""


@dataclass(frozen=True, slots=True)
class Report:
    """A driver reached `phase` at `time`. Phases may be skipped.

    `sequence` names the assignment. With 0, it is the next stop for `order_id`, sent or not, or
    the very first if no order is named. `inferred` says that it comes from pings, not the driver.
    One that ends a stop may give an `outcome`.
    """

    vehicle: str
    phase: Phase
    time: float
    sequence: int = 0
    order_id: str = ""
    inferred: bool = False
    outcome: StopOutcome | None = None


class ReportCause(StrEnum):
    """Why a driver's report was not used."""

    REPEAT = "repeat"
    OUTDATED = "outdated"
    CONTRADICTION = "contradiction"
    WRONG_ORDER = "wrong_order"
    UNKNOWN_STOP = "unknown_stop"
    OTHER_VEHICLE = "other_vehicle"
    CALLED_OFF = "called_off"
    BROKEN_DOWN = "broken_down"
    UNKNOWN_VEHICLE = "unknown_vehicle"
    INVALID = "invalid"


@dataclass(frozen=True, slots=True)
class UnusedReport:
    """A report as it was sent, with the `cause` for which it was dropped at `received`.

    The dispatcher gives one out for each that it drops, and is told of those that others drop.
    """

    vehicle: str
    cause: ReportCause
    received: float
    detail: str = ""
    phase: Phase | None = None
    time: float = 0.0
    sequence: int = 0
    order_id: str = ""


@dataclass(frozen=True, slots=True)
class Delay:
    """At `time`, a vehicle was seen to be unable to reach its assignment before `arrival`."""

    vehicle: str
    sequence: int
    arrival: float
    time: float


@dataclass(frozen=True, slots=True)
class Silence:
    """At `time`, a vehicle was found to be `silent`, or was heard again."""

    vehicle: str
    silent: bool
    time: float


@dataclass(frozen=True, slots=True)
class ProposedRoute:
    vehicle: str
    steps: tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class Proposal:
    """A solver's routes for the snapshot of that `version`.

    A vehicle left out keeps its route, less the orders that are proposed for another.
    With a `day`, the routes are for the rounds of that day that have not begun.
    `potential` is what the solver found the routes to be worth to the orders to come, as a cost.
    """

    version: int
    routes: tuple[ProposedRoute, ...]
    day: int | None = None
    potential: float | None = None


@dataclass(frozen=True, slots=True)
class Searched:
    """A snapshot has had its search. Each snapshot brings this event with it, to be handed back.

    One that `opens_round` was called for by the policy. A `district` is empty for a whole plan.
    """

    mark: SearchMark
    opens_round: bool = True
    district: tuple[str, ...] = ()
    day: int | None = None


@dataclass(frozen=True, slots=True)
class Resumed:
    """Reports could not be heard for a while, until `time`. A driver's silence counts from then."""

    time: float


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed."""


Command = (
    SubmitOrder
    | CancelOrder
    | ChangeOrder
    | MoveOrder
    | EraseDetails
    | AddVehicle
    | ChangeVehicle
    | ChangeRoster
    | ReturnToService
    | ChangeFleet
    | RemoveVehicle
    | ReportBreakdown
    | SetTraffic
    | EndDay
)
Fact = Report | UnusedReport | Delay | Silence | Estimate
Change = Command | Fact | Proposal | Advice | Tick
Event = Change | Searched | Resumed


def name_of(event: Event) -> str:
    """As it stands in an order's `cause`, such as `report_breakdown`."""
    return re.sub(r"(?<!^)(?=[A-Z])", "_", type(event).__name__).lower()
