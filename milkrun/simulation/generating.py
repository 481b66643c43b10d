"""Seeded synthetic days: a town, orders that come in rush hours, and things going wrong."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, cos, exp, pi, radians, sin, sqrt
from random import Random

from milkrun.errors import InputError
from milkrun.model import (
    Fleet,
    Order,
    Place,
    Policy,
    Step,
    StopKind,
    Task,
    Vehicle,
    Window,
)
from milkrun.model.validation import MAX_VEHICLES
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.simulation.booked_town import with_bookings
from milkrun.travel import Euclidean, Haversine

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0
OPENS = 8 * HOUR
SPEED_KM_PER_HOUR = 30.0
TOWN_RADIUS_KM = 8.0
KM_PER_DEGREE = 111.195
NEIGHBOURHOODS = 6
STOPS_PER_VEHICLE_HOUR = 2.0
CAPACITY = 30.0
LAST_RELEASE = 0.75  # of the working day
RUSH_HOURS = (0.15, 0.55)  # their middles, as shares of the working day
RUSH_WIDTH = 0.05
MEDIAN_MINUTES = {"parcel": 6.0, "repair": 18.0}
HISTORY = 30

# Each kind of disruption with how often it happens beside the others.
_MISHAPS = {
    DisruptionKind.CANCEL: 5,
    DisruptionKind.MISS: 5,
    DisruptionKind.CHANGE: 4,
    DisruptionKind.TRAFFIC: 2,
    DisruptionKind.MOVE: 1,
    DisruptionKind.PIN: 1,
    DisruptionKind.BREAKDOWN: 1,
    DisruptionKind.LEAVE: 1,
    DisruptionKind.JOIN: 2,
}


@dataclass(frozen=True, slots=True)
class Recipe:
    """`orders` is for each day; without `vehicles`, the fleet is sized to serve most of them.

    `dynamism`, `rush`, `windows` and `shipments` are shares of the orders: those that arrive
    during the day, those of them that arrive in a rush hour, those with a window of
    `window_hours`, and those with a pickup. `skew` is the standard deviation of the logarithm of
    a true service time, and `disruptions` their number for each order. `around`, a latitude and a
    longitude, puts the town on the globe. With `ahead`, the vans have rosters, and the orders
    with a window book a slot up to that many days before.
    """

    orders: int = 100
    vehicles: int | None = None
    days: int = 1
    hours: float = 9.0
    dynamism: float = 0.7
    rush: float = 0.5
    windows: float = 0.6
    window_hours: float = 2.0
    shipments: float = 0.2
    skew: float = 0.4
    disruptions: float = 0.05
    around: tuple[float, float] | None = None
    ahead: int = 0


def generate(recipe: Recipe, seed: int = 0) -> Scenario:
    """Times are minutes from midnight, and distances kilometres (on the globe, metres)."""
    if recipe.around and not (abs(recipe.around[0]) <= 80 and abs(recipe.around[1]) <= 179):
        raise InputError("around", "must be a latitude within 80 and a longitude within 179")
    town = _Town(recipe, seed).scenario()
    if not recipe.ahead:
        return town
    return with_bookings(town, recipe.ahead, recipe.window_hours * HOUR, recipe.disruptions, seed)


class _Town:
    def __init__(self, recipe: Recipe, seed: int) -> None:
        self._recipe, self._seed, self._random = recipe, seed, Random(seed)
        self._length = recipe.hours * HOUR
        self._depot = self._located(0.0, 0.0)
        self._centres = [self._in_disc(0.7 * TOWN_RADIUS_KM) for _ in range(NEIGHBOURHOODS)]
        self._actual: dict[Step, float] = {}

    def scenario(self) -> Scenario:
        recipe = self._recipe
        needed = recipe.orders * (1 + recipe.shipments) / (STOPS_PER_VEHICLE_HOUR * recipe.hours)
        count = recipe.vehicles or min(MAX_VEHICLES // 2, max(1, ceil(needed)))
        vehicles = tuple(self._vehicle(f"van-{number}") for number in range(1, count + 1))
        history = tuple(self._service_time(self._job_type()) for _ in range(HISTORY))
        days = (day for day in range(recipe.days) for _ in range(recipe.orders))
        releases = sorted(self._release(day) for day in days)
        orders = tuple(self._order(str(n), released) for n, released in enumerate(releases, 1))
        speed = SPEED_KM_PER_HOUR / HOUR
        fleet = Fleet(
            vehicles,
            Haversine(1000 * speed) if recipe.around else Euclidean(speed),
            id="generated",
            policy=Policy(day_length=DAY if recipe.days > 1 else None),
            service_history=history,
            geographic=recipe.around is not None,
        )
        disruptions = sorted(self._disruptions(orders, vehicles), key=lambda each: each.time)
        name = f"generated-{self._seed}"
        return Scenario(name, fleet, orders, self._actual, MINUTE, disruptions=tuple(disruptions))

    def _vehicle(self, vehicle_id: str) -> Vehicle:
        shift = Window(OPENS, OPENS + self._length)
        return Vehicle(vehicle_id, self._depot, self._depot, shift, (CAPACITY,))

    def _in_disc(self, radius: float) -> tuple[float, float]:
        reach, angle = radius * sqrt(self._random.random()), self._random.uniform(0, 2 * pi)
        return reach * cos(angle), reach * sin(angle)

    def _located(self, east: float, north: float) -> Place:
        if self._recipe.around is None:
            return Place(round(east, 3), round(north, 3))
        lat, lon = self._recipe.around
        east /= KM_PER_DEGREE * cos(radians(lat))
        return Place(round(lon + east, 5), round(lat + north / KM_PER_DEGREE, 5))

    def _address(self) -> Place:
        if self._random.random() < 0.5:
            return self._located(*self._in_disc(TOWN_RADIUS_KM))
        (x, y), (east, north) = self._random.choice(self._centres), self._in_disc(1.5)
        return self._located(x + east, y + north)

    def _release(self, day: int) -> float:
        random, share = self._random, 0.0
        if random.random() < self._recipe.dynamism:
            share = random.uniform(0, LAST_RELEASE)
            if random.random() < self._recipe.rush:
                share = random.gauss(random.choice(RUSH_HOURS), RUSH_WIDTH)
            share = min(LAST_RELEASE, max(MINUTE / self._length, share))
        return _whole_minutes(day * DAY + OPENS + share * self._length)

    def _closing(self, moment: float) -> float:
        return moment // DAY * DAY + OPENS + self._length

    def _window(self, since: float) -> Window:
        width = self._recipe.window_hours * HOUR
        last = max(since, self._closing(since) - width - HOUR / 2)
        opens = _whole_minutes(self._random.uniform(since, last))
        return Window(opens, _whole_minutes(opens + width))

    def _job_type(self) -> str:
        return self._random.choice(list(MEDIAN_MINUTES))

    def _service_time(self, job_type: str) -> float:
        minutes = MEDIAN_MINUTES[job_type] * exp(self._random.gauss(0, self._recipe.skew))
        return max(1, round(4 * minutes)) * MINUTE / 4

    def _order(self, order_id: str, released: float) -> Order:
        timed = self._random.random() < self._recipe.windows
        task = Task(self._address(), (self._window(released),) if timed else ())
        if self._random.random() >= self._recipe.shipments:
            job_type = self._job_type()
            self._actual[Step(StopKind.VISIT, order_id)] = self._service_time(job_type)
            return Order(order_id, task, released=released, job_type=job_type)
        for kind in (StopKind.PICKUP, StopKind.DELIVERY):
            self._actual[Step(kind, order_id)] = self._service_time("parcel")
        load = (float(self._random.randint(1, 10)),)
        pickup = Task(self._address())
        return Order(order_id, task, pickup, load, released=released, job_type="parcel")

    def _disruptions(
        self, orders: tuple[Order, ...], vehicles: tuple[Vehicle, ...]
    ) -> Iterator[Disruption]:
        """At most a third of the fleet is lost, and no vehicle twice."""
        random, working = self._random, [vehicle.id for vehicle in vehicles]
        count = round(self._recipe.disruptions * len(orders))
        for number, order in enumerate(random.sample(orders, count), 1):
            kind = random.choices(list(_MISHAPS), list(_MISHAPS.values()))[0]
            time = _whole_minutes(order.released + random.uniform(0, self._length / 6))
            loses = kind in (DisruptionKind.BREAKDOWN, DisruptionKind.LEAVE)
            if loses and 3 * (len(working) - 1) >= 2 * len(vehicles):
                yield Disruption(time, kind, vehicle=working.pop(random.randrange(len(working))))
            elif loses or kind is DisruptionKind.CANCEL:
                yield Disruption(time, DisruptionKind.CANCEL, order.id)
            elif kind is DisruptionKind.MISS:
                yield Disruption(order.released, kind, order.id)
            elif kind is DisruptionKind.CHANGE and random.random() < 0.5:
                yield Disruption(time, kind, order.id, place=self._address())
            elif kind is DisruptionKind.CHANGE:
                yield Disruption(time, kind, order.id, window=self._window(time))
            elif kind is DisruptionKind.TRAFFIC:
                yield Disruption(time, kind, factor=round(random.uniform(1.2, 1.8), 2))
                yield Disruption(time + HOUR, kind, factor=1.0)
            elif kind is DisruptionKind.JOIN:
                yield Disruption(time, kind, joining=self._vehicle(f"extra-{number}"))
            else:
                yield Disruption(time, kind, order.id, random.choice(working))


def _whole_minutes(seconds: float) -> float:
    return round(seconds / MINUTE) * MINUTE
