"""Vehicles, and how far through its day one is."""

from dataclasses import dataclass, field
from math import inf

from milkrun.model.basics import Place, Triangle, Window
from milkrun.model.details import Details
from milkrun.model.measures import (
    DistanceLimit,
    Duration,
    DurationLimit,
    Factor,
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
    """A rest that starts inside `window`, between two stops; it may interrupt a drive."""

    window: Window
    duration: float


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


@dataclass(frozen=True, slots=True)
class Progress:
    """Where and when a vehicle comes free of its commitments. Planning goes on from here.

    `departed` is when it left its start, or None if it has not: then it is still at its start,
    and `place` is ignored. One that has departed owes no fixed cost, and must still get home.

    `on_board` holds the orders whose goods it carries: shipments picked up and depot goods
    loaded. They stay on this vehicle. Other depot goods need a reload first, unless it has not
    departed or is `loading` (it stands at a depot). `collected` is what it has collected since
    its last reload. `picked_up` gives the time at which each ride on board began.
    The four counters say how much of the vehicle's limits is spent. `stock` is what a
    vehicle with a stock has now; left out, it is the vehicle's own.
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
