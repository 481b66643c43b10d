"""Small seeded problems, each with its own random mix of features."""

from math import inf
from random import Random

from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Problem,
    Progress,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.travel import Euclidean, Matrix

FEATURES = (
    *("loads", "dimensions", "collections", "shipments", "windows", "several_windows", "soft"),
    *("rides", "setup", "skills", "priorities", "optional", "pins", "releases", "fuzzy"),
    *("depots", "open_routes", "costs", "time_costs", "limits", "breaks", "reloads", "profiles"),
    *("matrix", "unreachable", "traffic", "waiting", "idle", "fewest_vehicles", "under_way"),
    *("stock", "energy"),
)


def random_problem(seed, stops, vehicles=2):
    return _Maker(seed, stops).problem(vehicles)


class _Maker:
    def __init__(self, seed, stops):
        self.random = Random(seed)
        self.stops = stops
        # A new feature draws from this stream, so that each seed keeps the rest of its problem.
        self.apart = Random(f"apart {seed}")
        share = self.share = self.random.choice([0.1, 0.25, 0.5])
        self.features = {name for name in FEATURES if self.random.random() < share}
        spot = lambda: self.random.randint(0, 30)  # noqa: E731
        self.places = [Place(spot(), spot(), index) for index in range(stops + 2)]

    def has(self, feature, chance=1.0):
        return feature in self.features and self.random.random() < chance

    def between(self, low, high):
        return self.random.randint(low, high)

    def problem(self, count):
        vehicles = tuple(self.vehicle(f"v{number}") for number in range(count))
        orders, stops = [], 0
        while stops < self.stops:
            shipment = stops + 2 <= self.stops and self.has("shipments", 0.6)
            orders.append(self.order(f"o{len(orders)}", shipment, vehicles))
            stops += 1 + shipment
        objective = Objective(
            duration=0.5 * self.has("time_costs", 0.5),
            vehicles=10.0 * self.has("costs", 0.5),
            idle=0.3 * self.has("idle"),
            waiting=0.7 * self.has("waiting"),
            fewest_vehicles=self.has("fewest_vehicles"),
            energy=0.2 * self.has("energy"),
        )
        rush = (Traffic(self.between(10, 40), 2.0), Traffic(self.between(50, 90), 0.8))
        fleet = Fleet(
            vehicles,
            self.matrix() if self.has("matrix") or self.has("unreachable") else Euclidean(),
            profiles={"bike": self.matrix()} if self.has("profiles") else {},
            traffic=rush if self.has("traffic") else (),
            objective=objective,
            credibility=self.random.choice([0.3, 0.6, 0.9]),
        )
        # With roads missing, a vehicle under way might have no way home in any plan.
        under_way = self.has("under_way") and not self.has("unreachable")
        # Nor might it have an end to its breaks within a limit on duration.
        under_way = under_way and not (vehicles[0].breaks and vehicles[0].max_duration < inf)
        progress = {"v0": self.progress(orders, vehicles[0])} if under_way else {}
        return Problem(fleet, tuple(orders), progress=progress)

    def progress(self, orders, vehicle):
        loaded = [order.id for order in orders[:1] if order.pickup and order.vehicle is None]
        return Progress(
            self.random.choice(self.places),
            ready=self.between(10, 20),
            departed=10.0,
            on_board=frozenset(loaded),
            picked_up=tuple((order_id, 10.0) for order_id in loaded),
            loading=self.random.random() < 0.3,
            stock=tuple(min(amount, 2 - 2 * len(loaded)) for amount in vehicle.stock),
        )

    def matrix(self):
        def table(holes):
            return [
                [
                    0
                    if a is b
                    else inf
                    if holes and self.has("unreachable", 0.15)
                    else self.between(1, 30)
                    for b in self.places
                ]
                for a in self.places
            ]

        return Matrix(table(holes=True), table(holes=False))

    def amounts(self, most):
        return tuple(self.between(0, most) for _ in range(2 if self.has("dimensions") else 1))

    def task(self):
        opens = self.between(0, 80)
        windows = ()
        if self.has("several_windows", 0.5):
            windows = (Window(opens, opens + 10), Window(opens + 40, opens + 70))
        elif self.has("windows", 0.7) or self.has("soft", 0.7):
            windows = (Window(opens, opens + self.between(5, 70)),)
        service = self.between(0, 8)
        return Task(
            self.random.choice(self.places),
            windows,
            Triangle(service, service + 2, service + 9) if self.has("fuzzy", 0.7) else service,
            setup=self.between(1, 6) * self.has("setup", 0.7),
        )

    def order(self, order_id, shipment, vehicles):
        loaded = self.has("loads") or any(
            map(self.has, ("reloads", "dimensions", "stock", "energy"))
        )
        return Order(
            order_id,
            self.task(),
            pickup=self.task() if shipment else None,
            load=self.amounts(7) if loaded else (),
            collect=self.amounts(7) if not shipment and self.has("collections", 0.6) else (),
            released=self.between(0, 40) * self.has("releases", 0.5),
            skills=frozenset(["cold"] if self.has("skills", 0.4) else []),
            priority=self.between(0, 3) * self.has("priorities"),
            prize=float(self.between(5, 60)) if self.has("optional", 0.5) else None,
            lateness_weight=self.between(1, 3) if self.has("soft", 0.7) else None,
            max_lateness=self.random.choice([inf, 20]),
            max_ride=self.between(15, 50) if shipment and self.has("rides") else inf,
            vehicle=self.random.choice(vehicles).id if self.has("pins", 0.3) else None,
        )

    def vehicle(self, vehicle_id):
        depot = self.random.choice(self.places) if self.has("depots") else self.places[0]
        opens = self.between(20, 50)
        rests = (Break(Window(opens, opens + 20), 8), Break(Window(opens + 40, opens + 70), 5))
        stock = self.amounts(7) if self.has("stock", 0.8) else ()
        overtime = (100 + 10 * self.stops) * (self.apart.random() < self.share)
        return Vehicle(
            vehicle_id,
            start=None if self.has("open_routes", 0.3) else depot,
            end=None if self.has("open_routes", 0.6) else depot,
            shift=Window(
                self.between(0, 10) * self.has("depots"), 200 + 10 * self.stops - overtime
            ),
            capacity=(10, 9) if self.has("dimensions") else (10,),
            skills=frozenset(["cold"] if self.has("skills", 0.6) else []),
            profile="bike" if self.has("profiles", 0.5) else "",
            speed_factor=1.5 if self.has("profiles", 0.5) else 1.0,
            fixed_cost=self.between(0, 40) * self.has("costs"),
            distance_cost=self.between(1, 3) if self.has("costs") else 1.0,
            time_cost=1.0 * self.has("time_costs", 0.7),
            max_distance=self.between(50, 120) if self.has("limits", 0.5) else inf,
            max_duration=self.between(60, 130) if self.has("limits", 0.5) else inf,
            max_stops=self.between(2, 5) if self.has("limits", 0.3) else None,
            breaks=rests[: self.between(1, 2)] if self.has("breaks", 0.8) else (),
            reloads=(self.places[0],) if self.has("reloads", 0.8) else (),
            reload_time=self.between(0, 5) * self.has("reloads"),
            max_reloads=self.random.choice([None, 1]) if self.has("reloads") else None,
            stock=stock,
            total_capacity=14 if stock and self.random.random() < 0.5 else inf,
            tare=self.between(0, 8) if self.has("energy") else 0,
            max_overtime=overtime,
            overtime_cost=self.apart.randint(0, 3) if overtime else 0,
        )
