"""Vehicles, and how far through its day one is."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf

from milkrun.model.basics import Place, Triangle, Window
from milkrun.model.details import Details
from milkrun.model.measures import (
    DistanceLimit,
    Duration,
    DurationLimit,
    Factor,
    Flag,
    Limit,
    Names,
    Number,
    OptionalCount,
    Rate,
    Text,
)
from milkrun.model.roster import Roster


@dataclass(frozen=True, slots=True)
class Break:
    """A rest that starts inside `window`, between two stops; it may interrupt a drive.

    It may start inside one of `later_windows` instead, which ascend. The load on board during the
    break is at most `max_load`, whose dimensions left out are unlimited.
    """

    window: Window
    duration: float
    later_windows: tuple[Window, ...] = ()
    max_load: tuple[float, ...] = ()

    @property
    def windows(self) -> tuple[Window, ...]:
        return (self.window, *self.later_windows)


def with_windows(rest: Break, windows: Iterable[Window]) -> Break:
    first, *later = windows
    return replace(rest, window=first, later_windows=tuple(later))


@dataclass(frozen=True, slots=True)
class Vehicle:
    """One vehicle with its driver.

    With no `start` the route begins at its first stop, and with no `end` it ends at its last.
    The whole route lies within `shift`, but may end up to `max_overtime` after it, at
    `overtime_cost` a second on top of `time_cost`. Dimensions left out of `capacity` are unlimited.
    Travel comes from the fleet's `profile` of that name, with times divided by `speed_factor`.

    `max_duration` runs from leaving to returning, waits and breaks included. `max_stops` counts
    visits, pickups and deliveries. A vehicle that is used takes all its `breaks`, in order.
    At any of `reloads` it spends `reload_time`, unloads what it collected and loads depot goods
    for its next trip, at most `max_reloads` times.

    A vehicle with a `stock` leaves with that, and not with the goods of particular visits. A
    visit's load comes out of the stock, and what it collects goes in and can supply later stops.
    A reload restores `stock`. `total_capacity` limits such a vehicle's sum over all dimensions.

    `tare` is its empty weight, in the unit of the first dimension, for `Objective.energy`.

    With a `roster`, `shift` only says on which date the vehicle joins.
    `details` are the user's own text, such as the driver's name and phone.

    `type` selects the tasks' times by type. Orders allow, bar or prefer the vehicle by its id, its
    type or one of its `territories`. With `last_in_first_out`, a shipment is delivered only when
    every shipment picked up after it has been.

    Driving is time at the wheel, traffic included. A route has at most `max_driving` of it, and at
    most `rest_after` without a rest of `rest_time`; a break of that length counts as a rest.
    `driving_cost` is for each second of driving, and `service_cost` for each second of set-up and
    service. Both come on top of `time_cost`.
    """

    id: str
    start: Place | None = None
    end: Place | None = None
    shift: Window = field(default_factory=Window)
    capacity: tuple[float, ...] = ()
    skills: Names = frozenset()
    profile: Text = ""
    speed_factor: Factor = 1.0
    fixed_cost: Number = 0.0
    distance_cost: Number = 1.0
    time_cost: Rate = 0.0
    max_distance: DistanceLimit = inf
    max_duration: DurationLimit = inf
    max_stops: OptionalCount = None
    breaks: tuple[Break, ...] = ()
    reloads: tuple[Place, ...] = ()
    reload_time: Duration = 0.0
    max_reloads: OptionalCount = None
    stock: tuple[float, ...] = ()
    total_capacity: Limit = inf
    tare: Number = 0.0
    max_overtime: DurationLimit = 0.0
    overtime_cost: Rate = 0.0
    roster: Roster | None = None
    details: Details = ()
    type: Text = ""
    territories: Names = frozenset()
    last_in_first_out: Flag = False
    max_driving: DurationLimit = inf
    rest_after: DurationLimit = inf
    rest_time: Duration = 0.0
    driving_cost: Rate = 0.0
    service_cost: Rate = 0.0


@dataclass(frozen=True, slots=True)
class Progress:
    """Where and when a vehicle comes free of its commitments. Planning goes on from here.

    `departed` is when it left its start, or None if it has not: then it is still at its start,
    and `place` is ignored. One that has departed owes no fixed cost, and must still get home.

    `on_board` holds the orders whose goods it carries: shipments picked up and depot goods
    loaded. They stay on this vehicle. Other depot goods need a reload first, unless it has not
    departed or is `loading` (it stands at a depot). `collected` is what it has collected since
    its last reload. `picked_up` gives the time at which each ride on board began, in the
    order of loading.
    The four counters say how much of the vehicle's limits is spent. `stock` is what a
    vehicle with a stock has now; left out, it is the vehicle's own.

    `driving` is its time at the wheel so far, and `unrested` the part since its last rest. `busy`
    and `handled` are the time and the load that count for balance. `collected_goods` are the
    classes of what it has collected, and `groups` those of the orders that it has taken on.
    One that is `finished` has made a last stop.
    """

    place: Place | None = None
    ready: float | Triangle = 0.0
    departed: float | None = None
    on_board: frozenset[str] = frozenset()
    loading: bool = False
    collected: tuple[float, ...] = ()
    picked_up: tuple[tuple[str, float], ...] = ()
    distance: float = 0.0
    stops: int = 0
    breaks: int = 0
    reloads: int = 0
    stock: tuple[float, ...] = ()
    driving: float = 0.0
    unrested: float = 0.0
    busy: float = 0.0
    handled: float = 0.0
    collected_goods: frozenset[str] = frozenset()
    groups: frozenset[str] = frozenset()
    finished: bool = False
