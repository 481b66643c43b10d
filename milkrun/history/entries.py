"""The entries of a fleet's history. Only `OrderDetails` and `DriverDetails` hold personal data.

An id can be submitted again, so a story is named by its order's id and the time it was `decided`.
"""

from dataclasses import dataclass
from enum import StrEnum

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.dispatch.records import ReportedOutcome
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Reason,
    RosterException,
    Slot,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.details import Details
from milkrun.model.reasons import OrderStatus


class OrderEntryKind(StrEnum):
    """`history.proto` says what each means."""

    HELD = "held"
    HOLD_REFUSED = "hold_refused"
    HOLD_ENDED = "hold_ended"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    FOUND = "found"
    SPLIT = "split"
    CHANGED = "changed"
    REFUSED = "refused"
    PROMISED = "promised"
    MOVED = "moved"
    PLANNED = "planned"
    AT_RISK = "at_risk"
    ON_THE_WAY = "on_the_way"
    MISSED = "missed"
    SERVED = "served"
    FAILED = "failed"
    CANCELLED = "cancelled"
    CONFIRMED = "confirmed"
    DEFERRED = "deferred"


@dataclass(frozen=True, slots=True)
class OrderEntry:
    """One step of an order's story, and how the order, or its `part`, stands after it.

    `direct` says that the event named this order. `order` is given where its content is news.
    `due` is the latest start that is on time. `detail` is the rule behind a rejection or a
    refusal, or the driver's reason for a miss.
    """

    kind: OrderEntryKind
    order_id: str
    decided: float
    status: OrderStatus
    part: str = ""
    day: int = 0
    vehicle: str = ""
    previous_vehicle: str = ""
    promise: Window | None = None
    eta: Triangle | None = None
    reason: Reason | None = None
    detail: str = ""
    attempts: int = 0
    started: float | None = None
    closed: float | None = None
    inferred: bool = False
    direct: bool = False
    order: Order | None = None
    slot: Window | None = None
    lapses: float | None = None
    job_type: str = ""
    due: float | None = None


class FleetEntryKind(StrEnum):
    """`history.proto` says what each means, and which fields it fills."""

    OPENED = "opened"
    CHANGED = "changed"
    TRAFFIC = "traffic"
    DAY_ENDED = "day_ended"
    DELETED = "deleted"
    VEHICLE_ADDED = "vehicle_added"
    VEHICLE_CHANGED = "vehicle_changed"
    ROSTER_CHANGED = "roster_changed"
    VEHICLE_REMOVED = "vehicle_removed"
    BROKE_DOWN = "broke_down"
    RETURNED = "returned"
    ROUND = "round"
    ABSENT = "absent"
    TURNED_UP = "turned_up"


@dataclass(frozen=True, slots=True)
class FleetEntry:
    """A change to the fleet, or to one `vehicle`."""

    kind: FleetEntryKind
    fleet: Fleet | None = None
    policy: Policy | None = None
    objective: Objective | None = None
    holidays: tuple[float, ...] = ()
    slots: tuple[Slot, ...] = ()
    traffic: tuple[Traffic, ...] = ()
    vehicle: str = ""
    description: Vehicle | None = None
    exception: RosterException | None = None
    place: Place | None = None
    since: float | None = None
    until: float | None = None
    day: int = 0
    shift: int = 0


@dataclass(frozen=True, slots=True)
class QuestionEntry:
    """A quote for `slots`, or a listing of the slots within `dates`, and how many were offered."""

    order: Order
    slots: tuple[Window, ...] = ()
    dates: Window | None = None
    offers: int = 0


@dataclass(frozen=True, slots=True)
class OrderDetails:
    """All the personal data of one story, as it now reads."""

    order_id: str
    decided: float
    details: Details = ()
    task_details: Details = ()
    pickup_details: Details = ()
    outcomes: tuple[ReportedOutcome, ...] = ()


@dataclass(frozen=True, slots=True)
class DriverDetails:
    """A vehicle's details as they read `until` that time, or else as they read now."""

    vehicle: str
    details: Details = ()
    until: float | None = None


@dataclass(frozen=True, slots=True)
class Erasure:
    """Takes the id, and so the place, of the details of a story or of a driver."""

    order_id: str = ""
    decided: float = 0.0
    vehicle: str = ""
    until: float | None = None


Body = OrderEntry | DrivenLeg | FleetEntry | QuestionEntry | OrderDetails | DriverDetails | Erasure


@dataclass(frozen=True, slots=True)
class Entry:
    """An entry replaces any of the same `id`. Only details and erasures ever share one.

    Entries happened in the order of `version` and then `number`. `time` and the working `day` are
    the fleet's. `cause` names the kind of event, and `asked_by` whoever sent it.
    """

    id: str
    body: Body
    time: float
    day: int = 0
    version: int = 0
    number: int = 0
    cause: str = ""
    asked_by: str = ""
