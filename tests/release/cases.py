"""Seeded problems and days, each named after its features, and built from released names alone.

The recorded results belong to these very inputs, so add cases and leave the present ones alone.
Places lie on a plane or in a matrix, because sines differ in their last bit between processors.
"""

from dataclasses import replace
from math import inf
from random import Random

from milkrun import Scenario
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Problem,
    Progress,
    Step,
    StopKind,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.policy import Departure, PromiseRule
from milkrun.scenario import Disruption, DisruptionKind
from milkrun.travel import Euclidean, Matrix


class Town:
    """A plain day of deliveries. Each of its features is a method that adds one thing to it."""

    def __init__(self, name, orders, vehicles):
        self.name, self.random = name, Random(name)
        self.places = [Place(self.draw(0, 60), self.draw(0, 60), row) for row in range(orders + 1)]
        depot = self.places[0]
        self.orders = [
            Order(f"o{n}", Task(place, (), self.draw(1, 6)), load=(self.random.randint(1, 7),))
            for n, place in enumerate(self.places[1:])
        ]
        room = (5 * orders // vehicles,)
        self.vehicles = [
            Vehicle(f"v{n}", depot, depot, Window(0, 600), room) for n in range(vehicles)
        ]
        self.fleet, self.weights, self.begun = {"travel": Euclidean()}, {}, {}
        self.policy = {"repair_iterations": 20, "grace": 30.0, "retry_after": 15.0}
        self.actual, self.disruptions = {}, []

    def draw(self, low, high):
        return round(self.random.uniform(low, high), 2)

    def window(self, latest_opening, length):
        opens = self.draw(0, latest_opening)
        return Window(opens, opens + length)

    def change(self, items, share, **makers):
        """Each maker gives a field's new value from the old item."""
        for at, item in enumerate(items):
            if self.random.random() < share:
                items[at] = replace(item, **{name: make(item) for name, make in makers.items()})

    def change_tasks(self, share, **makers):
        def task(order):
            return replace(order.task, **{name: make() for name, make in makers.items()})

        self.change(self.orders, share, task=task)

    def somewhere(self):
        return self.random.choice(self.places)

    def table(self):
        def leg(a, b):
            return round((abs(a.x - b.x) + abs(a.y - b.y)) * self.draw(0.6, 1.0), 2)

        return [[leg(a, b) for b in self.places] for a in self.places]

    def problem(self):
        weights, policy = Objective(**self.weights), Policy(**self.policy)
        fleet = Fleet(tuple(self.vehicles), objective=weights, policy=policy, **self.fleet)
        return Problem(fleet, tuple(self.orders), **self.begun)

    def scenario(self):
        problem = self.problem()
        mishaps = tuple(sorted(self.disruptions, key=lambda each: each.time))
        return Scenario(self.name, problem.fleet, problem.orders, self.actual, disruptions=mishaps)

    # Orders

    def shipments(self):
        self.change(self.orders, 0.6, pickup=lambda _: Task(self.somewhere(), (), 2.0))

    def rides(self):
        self.shipments()
        self.change(self.orders, 1, max_ride=lambda o: self.draw(50, 90) if o.pickup else inf)

    def collections(self):
        self.change(self.orders, 0.5, collect=lambda o: () if o.pickup else (self.draw(1, 8),))

    def dimensions(self):
        self.change(self.orders, 1, load=lambda order: (*order.load, self.draw(0, 4)))
        self.change(self.vehicles, 1, capacity=lambda vehicle: (*vehicle.capacity, 11))

    def windows(self):
        self.change_tasks(0.8, windows=lambda: (self.window(250, 90),))

    def several_windows(self):
        self.change_tasks(0.5, windows=lambda: (self.window(90, 30), Window(200, 280)))

    def soft(self):
        self.change_tasks(0.7, windows=lambda: (self.window(90, 30),))
        self.change(self.orders, 0.8, lateness_weight=lambda _: 0.5, max_lateness=lambda _: 80.0)

    def setup(self):
        self.change_tasks(0.6, place=self.somewhere, setup=lambda: self.draw(2, 9))

    def fuzzy(self):
        self.change_tasks(0.7, service=lambda: Triangle(1, self.draw(2, 8), self.draw(9, 25)))
        self.fleet["credibility"] = 0.8

    def releases(self):
        self.change(self.orders, 0.6, released=lambda _: self.draw(0, 110))

    def skills(self):
        self.change(self.orders, 0.3, skills=lambda _: frozenset({"cold"}))
        self.change(self.vehicles, 0.5, skills=lambda _: frozenset({"cold"}))

    def pins(self):
        self.change(self.orders, 0.2, vehicle=lambda _: self.random.choice(self.vehicles).id)

    def priorities(self):
        self.change(self.orders, 0.5, priority=lambda _: self.random.randint(1, 9))
        self.shrink()

    def prizes(self):
        self.change(self.orders, 0.5, prize=lambda _: self.draw(2, 40))

    def split(self):
        self.change(
            self.orders,
            0.3,
            load=lambda order: (order.load[0] * 2, *order.load[1:]),
            splittable=lambda _: True,
        )

    # Vehicles

    def shrink(self):
        self.change(self.vehicles, 1, capacity=lambda v: (v.capacity[0] * 2 // 3, *v.capacity[1:]))

    def depots(self):
        self.change(self.vehicles, 0.8, start=lambda _: self.somewhere())

    def open_routes(self):
        self.change(self.vehicles, 0.7, end=lambda _: None)

    def costs(self):
        self.change(
            self.vehicles,
            0.8,
            fixed_cost=lambda _: self.draw(0, 60),
            distance_cost=lambda _: self.draw(1, 2),
        )

    def limits(self):
        self.change(self.vehicles, 0.5, max_distance=lambda _: self.draw(120, 200))
        self.change(self.vehicles, 0.5, max_duration=lambda _: self.draw(160, 300))
        self.change(self.vehicles, 0.5, max_stops=lambda _: self.random.randint(3, 7))

    def breaks(self):
        self.change(self.vehicles, 0.8, breaks=lambda _: (Break(self.window(120, 60), 15),))

    def reloads(self):
        self.shrink()
        self.change(self.vehicles, 1, reloads=lambda _: (self.places[0],), reload_time=lambda _: 6)

    def stock(self):
        self.change(self.vehicles, 0.8, stock=lambda v: tuple(room - 2 for room in v.capacity))

    # Travel and the objective

    def matrix(self):
        self.fleet["travel"] = Matrix(self.table(), self.table())

    def profiles(self):
        self.fleet["profiles"] = {"bike": Matrix(self.table())}
        self.change(self.vehicles, 0.5, profile=lambda _: "bike", speed_factor=lambda _: 1.25)

    def traffic(self):
        self.fleet["traffic"] = (Traffic(self.draw(20, 60), 1.75), Traffic(self.draw(90, 160), 0.9))

    def duration(self):
        self.weights |= {"duration": 0.5, "idle": 0.25}

    def waiting(self):
        self.weights |= {"distance": 0.125, "waiting": 1.0}

    def ratio(self):
        self.weights |= {"distance": 1e-6, "waiting": 1.0, "ratio": (1.0, 1.0)}

    def fewest_vehicles(self):
        self.weights["fewest_vehicles"] = True

    def energy(self):
        self.weights["energy"] = 0.125
        self.change(self.vehicles, 1, tare=lambda _: self.draw(4, 12))

    # A plan that has begun

    def under_way(self):
        progress = Progress(self.somewhere(), ready=20.0, departed=5.0, loading=True)
        self.begun["progress"] = {"v1": progress}

    def published(self):
        visits = [Step(StopKind.VISIT, order.id) for order in self.orders if not order.pickup]
        self.begun |= {"routes": {"v0": tuple(visits[:2])}, "fixed": {"v0": min(1, len(visits))}}
        self.weights["change"] = 5.0

    # Dispatch

    def slices(self):
        self.policy |= {"interval": 25.0, "predict": self.random.random() < 0.5}

    def batches(self):
        self.policy["replan_every"] = 3

    def cutoff(self):
        self.policy["cutoff"] = 90.0

    def horizon(self):
        self.policy |= {"horizon": 20.0, "notice": self.random.choice([0.0, 2.0])}

    def departure(self):
        self.policy["departure"] = Departure(self.random.choice(["drive_first", "wait"]))

    def promises(self):
        self.policy |= {
            "promise": PromiseRule(self.random.choice(["fuzzy", "slack"])),
            "promise_margin": 20.0,
            "promise_period": 60.0,
            "promise_at_departure": self.random.random() < 0.3,
        }

    def days(self):
        self.policy["day_length"] = 1000.0
        self.shrink()

    def overruns(self):
        for order in self.random.sample(self.orders, 5):
            kind = StopKind.DELIVERY if order.pickup else StopKind.VISIT
            self.actual[Step(kind, order.id)] = self.draw(5, 40)

    def learning(self):
        self.change_tasks(0.8, service=lambda: None, site=lambda: self.random.choice("ab"))
        self.fleet["service_history"] = (3.0, 4.0, 5.0, 6.0, 9.0)
        self.overruns()

    def happen(self, kind, **details):
        self.disruptions.append(Disruption(self.draw(10, 140), DisruptionKind(kind), **details))

    def an_order(self):
        return self.random.choice(self.orders).id

    def second_thoughts(self):
        self.happen("cancel", order=self.an_order())
        self.happen("change", order=self.an_order(), place=self.somewhere())
        self.happen("change", order=self.an_order(), window=Window(200, 320))

    def misses(self):
        self.policy["pass_on"] = self.random.random() < 0.5
        for _ in range(3):
            self.happen("miss", order=self.an_order())

    def breakdown(self):
        self.happen("breakdown", vehicle="v0")

    def roster(self):
        self.happen("leave", vehicle="v1")
        self.happen("join", joining=replace(self.vehicles[0], id="spare"))

    def jam(self):
        self.happen("traffic", factor=2.0, reported=self.random.random() < 0.7)

    def by_hand(self):
        self.happen("pin", order=self.an_order(), vehicle="v2")
        self.happen("move", order=self.an_order(), vehicle="v1")


# Features are applied in this order, since some look at what earlier ones made.
FOR_EVERY_METHOD = (
    *("shipments", "rides", "collections", "dimensions", "windows", "several_windows", "soft"),
    *("setup", "fuzzy", "releases", "skills", "pins", "depots", "open_routes", "costs", "limits"),
    *("breaks", "matrix", "profiles", "traffic", "duration", "waiting", "ratio"),
    *("fewest_vehicles", "energy", "split"),
)
FOR_THE_ENGINE = (*FOR_EVERY_METHOD, "priorities", "prizes", "reloads", "stock")
FOR_A_PLAN = (*FOR_THE_ENGINE, "under_way", "published")
FOR_DISPATCH = (
    *("slices", "batches", "cutoff", "horizon", "departure", "promises", "days", "overruns"),
    *("learning", "second_thoughts", "misses", "breakdown", "roster", "jam", "by_hand"),
)
FOR_A_DAY = (*FOR_THE_ENGINE, *FOR_DISPATCH)

BRIEF_METHODS = {
    "acs-ls": {"plain_rounds": 1, "ants": 2, "disturbances": 3, "patience": 1},
    "annealing": {},
    "fuzzy-acs": {"groups": 2},
    "fuzzy-sa": {"temperature": 5},
    "guided-tabu": {},
    "ils": {},
    "nsga2": {},
    "savings": {},
    "savings-acs": {"ants": 2, "window_ants": 2},
    "scatter": {},
    "vns": {},
    "vns-tabu-gls": {"steps": 10},
}
STARTS = (
    *("cheapest-insertion", "nearest-addition", "clustered-insertion", "subtractive-clustering"),
    *("sequential-savings", "solomon-i1", "push-forward", "virtual-vehicle"),
)


def new_town(label, features, orders=14, vehicles=3):
    town = Town(f"{label}:{'+'.join(features)}", orders, vehicles)
    for feature in features:
        getattr(town, feature)()
    return town


def _mixes(label, features, count):
    chance = Random(label)
    for _ in range(count):
        yield sorted(chance.sample(features, chance.randint(2, 7)), key=features.index)


def problems():
    """Yields a name, a problem, and the options of `solve`."""

    def case(town, **options):
        return town.name, town.problem(), options

    for features in (*([each] for each in FOR_A_PLAN), *_mixes("engine", FOR_A_PLAN, 90)):
        yield case(new_town("engine", features), iterations=150, seed=len(features))
    for features in _mixes("large", FOR_A_PLAN, 12):
        yield case(new_town("large", features, 60, 9), iterations=300, seed=7)
    for features in _mixes("threads", FOR_A_PLAN, 4):
        yield case(new_town("threads", features, 30, 5), iterations=200, threads=2)
    for method, parameters in BRIEF_METHODS.items():
        for features in (["windows"], ["split"], *_mixes(method, FOR_EVERY_METHOD, 4)):
            yield case(
                new_town(method, features), iterations=2, method=method, parameters=parameters
            )
    for start in STARTS:
        for features in _mixes(start, FOR_EVERY_METHOD, 2):
            options = {"method": "savings", "parameters": {"start": start}}
            yield case(new_town(start, features), iterations=1, **options)


def days():
    """Yields a name, a scenario, and the options of `simulate`."""

    def case(label, features, orders=12, vehicles=3, iterations=25, **policy):
        town = new_town(label, features, orders, vehicles)
        town.releases()
        town.policy |= policy
        return town.name, town.scenario(), {"iterations": iterations, "seed": len(features)}

    for features in (*([each] for each in FOR_A_DAY), *_mixes("day", FOR_A_DAY, 60)):
        yield case("day", features)
    for features in _mixes("unsearched", FOR_A_DAY, 15):
        yield case("unsearched", features, iterations=0)
    for features in _mixes("long", FOR_A_DAY, 4):
        yield case("long", ["shipments", *features], 40, 6)
    for method in ("fuzzy-acs", "ils", "savings"):
        pairs = tuple((name, str(value)) for name, value in BRIEF_METHODS[method].items())
        features = ["shipments", "windows", "slices"]
        yield case(method, features, iterations=1, method=method, method_parameters=pairs)
