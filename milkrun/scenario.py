"""A whole day as a file describes it, including what only the simulated world may know."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from math import inf
from typing import Any, ClassVar

from milkrun.errors import InputError
from milkrun.forecast import PastDay
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Place,
    Problem,
    RosterException,
    Slot,
    Step,
    Traffic,
    Vehicle,
    Window,
)


class DisruptionKind(StrEnum):
    CANCEL = "cancel"
    CHANGE = "change"
    MISS = "miss"
    BREAKDOWN = "breakdown"
    JOIN = "join"
    LEAVE = "leave"
    TRAFFIC = "traffic"
    PIN = "pin"
    MOVE = "move"
    ROSTER = "roster"
    RETURN = "return"
    ABSENT = "absent"
    POLICY = "policy"
    UNPIN = "unpin"
    RETRY = "retry"
    VEHICLE = "vehicle"
    END = "end"


@dataclass(frozen=True, slots=True)
class Disruption:
    """Something unforeseen at `time`. A miss spoils the first call at the order's task after it.

    Traffic that is not `reported` slows the drivers, but the dispatcher is not told of it.
    Nor is it told of an absent driver, who does not set off before `until`, or else on that day.
    Traffic takes one `factor` from `time` on, or else has `periods` that are announced then.
    A breakdown or a return puts the vehicle back in service at `until`. A vehicle is `described`
    anew from the date of `time` on. `holidays` and `slots` replace the fleet's, if they are given.

    `edits` are pairs of a field's name and its new value. Those of a change are fields of the
    order, or of its task or, with `pickup`, of its pickup. Otherwise they are the policy's.
    """

    time: float
    kind: DisruptionKind
    order: str = ""
    vehicle: str = ""
    place: Place | None = None
    window: Window | None = None
    factor: float = 1.0
    joining: Vehicle | None = None
    reported: bool = True
    until: float | None = None
    exception: RosterException | None = None
    edits: tuple[tuple[str, Any], ...] = ()
    pickup: bool = False
    objective: Objective | None = None
    described: Vehicle | None = None
    periods: tuple[Traffic, ...] = ()
    holidays: tuple[float, ...] | None = None
    slots: tuple[Slot, ...] | None = None

    @property
    def traffic(self) -> tuple[Traffic, ...]:
        if self.kind is not DisruptionKind.TRAFFIC:
            return ()
        return self.periods or (Traffic(self.time, self.factor),)

    def edited(self, order: Order) -> Order:
        return with_fields(order, dict(self.edits), pickup=self.pickup)


def with_fields(order: Order, given: Mapping[str, Any], *, pickup: bool = False) -> Order:
    """A name that is no field of the order is one of its task or, with `pickup`, of its pickup."""
    own = {name: value for name, value in given.items() if hasattr(order, name)}
    of_task = {name: value for name, value in given.items() if name not in own}
    if pickup and order.pickup:
        return replace(order, pickup=replace(order.pickup, **of_task), **own)
    return replace(order, task=replace(order.task, **of_task), **own)


@dataclass(frozen=True, slots=True)
class Booking:
    """An order reaches the dispatcher at `time`, which may be days before its release.

    With `slot`, its one window is booked as a slot. With `checkout`, the order is held first, and
    that many seconds later its customer confirms it or has `abandoned` it.
    """

    time: float
    slot: bool = False
    checkout: float = 0.0
    abandoned: bool = False


@dataclass(frozen=True, slots=True)
class Enquiry:
    """At `time`, a customer asks which of these `slots` an order could have or, with `dates`,
    which slots of the fleet's grid. It changes nothing, so only a replay sends it."""

    ORDER_ID: ClassVar[str] = "quote"

    time: float
    order: Order
    slots: tuple[Window, ...] = ()
    dates: Window | None = None


@dataclass(frozen=True, slots=True)
class DriverHabits:
    """How simulated drivers fall short. By default they do not.

    `reorder` is the share of departures at which a driver picks a later stop, and `wrong_clock`
    the share of drivers. The other four are shares of reports. A late report takes up to `delay`
    seconds, and a wrong clock is out by up to four times that.
    """

    reorder: float = 0.0
    lost: float = 0.0
    late: float = 0.0
    repeated: float = 0.0
    contradictory: float = 0.0
    wrong_clock: float = 0.0
    delay: float = 900.0

    def __post_init__(self) -> None:
        for name in SHARES:
            if not 0 <= (share := getattr(self, name)) <= 1:
                raise InputError(f"drivers.{name}", f"is {share}, not a share from 0 to 1")
        if not 0 < self.delay < inf:
            raise InputError("drivers.delay", f"is {self.delay}, not a duration above 0")

    @property
    def careless(self) -> bool:
        return any(getattr(self, name) for name in SHARES)

    @staticmethod
    def of(text: str, time_unit: float = 1.0) -> DriverHabits:
        """From a text such as `careless`, `careless,lost=0.2` or `late=0.5,delay=30`."""
        habits = DriverHabits()
        for item in text.lower().split(","):
            name, _, value = map(str.strip, item.partition("="))
            name = name.replace("-", "_")
            if name in NAMED_HABITS and not value:
                habits = NAMED_HABITS[name]
                continue
            if name not in (*SHARES, "delay"):
                known = f"{', '.join(NAMED_HABITS)}, or a value for {', '.join(SHARES)} or delay"
                raise InputError("drivers", f"has {item.strip()!r}; it takes {known}")
            try:
                number = float(value)
            except ValueError:
                raise InputError(f"drivers.{name}", f"needs a number, as in {name}=0.1") from None
            habits = replace(habits, **{name: number * time_unit if name == "delay" else number})
        return habits


SHARES = tuple(each.name for each in fields(DriverHabits) if each.name != "delay")
NAMED_HABITS = {
    "careful": DriverHabits(),
    "careless": DriverHabits(0.1, 0.05, 0.1, 0.05, 0.02, 0.2),
}


@dataclass(frozen=True, slots=True)
class Scenario:
    """`actual_service` holds true lengths in seconds, which the dispatcher never sees.

    `time_unit` is the seconds in one unit of the input, for writing results in that unit;
    `dated` says that the input gave dates, so results are written as ISO 8601.
    `clocked` says that it gave times of day, so people are shown those.
    An order reaches the dispatcher on its release, or at its time in `revealed` or `bookings`.
    Days that begin from `until` on are not driven, and their orders are left waiting.
    `detail_headers` gives the table's own header for each key of the orders' details, in its order.
    """

    name: str
    fleet: Fleet
    orders: tuple[Order, ...]
    actual_service: Mapping[Step, float] = field(default_factory=dict)
    time_unit: float = 1.0
    dated: bool = False
    disruptions: tuple[Disruption, ...] = ()
    revealed: Mapping[str, float] = field(default_factory=dict)
    clocked: bool = False
    drivers: DriverHabits = NAMED_HABITS["careful"]
    bookings: Mapping[str, Booking] = field(default_factory=dict)
    history: tuple[PastDay, ...] = ()
    detail_headers: Mapping[str, str] = field(default_factory=dict, compare=False)
    enquiries: tuple[Enquiry, ...] = ()
    until: float = inf

    def booking_of(self, order: Order) -> Booking:
        revealed = max(order.released, self.revealed.get(order.id, order.released))
        return self.bookings.get(order.id) or Booking(revealed)

    @property
    def problem(self) -> Problem:
        """The day with every order known."""
        return Problem(self.fleet, self.orders)
