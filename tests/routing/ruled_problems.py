"""The random problems, each with its own mix of the rules of `docs/reference/rules.md` on top."""

from dataclasses import replace
from math import inf
from random import Random

from milkrun.model import Window
from tests.routing.random_problems import random_problem

ROUTE_RULES = (
    *("types", "driving_limits", "driving_costs", "rests", "break_windows", "break_loads"),
    *("territories", "goods", "stacks", "ends"),
)
RULES = (*ROUTE_RULES, "preferences", "balance", "groups", "sequences", "teams")
GOODS = ("food", "bleach", "tyres")


def ruled_problem(seed, stops, vehicles=2, among=RULES):
    problem = random_problem(seed, stops, vehicles)
    rules = RandomRules(seed, among)
    names = [vehicle.id for vehicle in problem.fleet.vehicles]
    orders = []
    for order in problem.orders:
        orders.append(rules.order(order, names, [each.id for each in orders]))
    fleet = replace(
        rules.fleet(problem.fleet),
        vehicles=tuple(rules.vehicle(v, v.id in problem.progress) for v in problem.fleet.vehicles),
    )
    progress = {key: rules.progress(each) for key, each in problem.progress.items()}
    return replace(problem, fleet=fleet, orders=tuple(orders), progress=progress)


class RandomRules:
    """Its times are in units of `scale` seconds, of which a drive takes about 20."""

    def __init__(self, seed, among=RULES, scale=1.0):
        self.random, self.scale = Random(f"rules {seed}"), scale
        share = self.random.choice([0.1, 0.25, 0.5])
        self.rules = {name for name in among if self.random.random() < share}
        self.rules.add(among[seed % len(among)])

    def has(self, rule, chance=1.0):
        return rule in self.rules and self.random.random() < chance

    def time(self, low, high):
        return self.random.randint(low, high) * self.scale

    def fleet(self, fleet):
        balanced = self.random.sample(["time", "stops", "load"], self.random.randint(1, 2))
        prices = {"time": 0.8 / self.scale, "stops": 15.0, "load": 3.0}
        weights = {f"balance_{name}": prices[name] for name in balanced if self.has("balance")}
        return replace(
            fleet,
            objective=replace(fleet.objective, **weights),
            incompatible=(GOODS[:2], GOODS[1:]) if self.has("goods") else (),
        )

    def vehicle(self, vehicle, under_way=False):
        """One that is under way must still be able to get home."""
        resting = self.has("rests", 0.8) and not (under_way and vehicle.max_duration < inf)
        resting = resting and not (under_way and vehicle.breaks)
        return replace(
            vehicle,
            type=self.random.choice(["", "Truck", "bike"]),
            territories=frozenset(
                self.random.sample(["north", "south"], self.random.randint(0, 2))
            ),
            last_in_first_out=self.has("stacks", 0.8),
            max_driving=self.time(40, 110) + 100 * under_way
            if self.has("driving_limits", 0.8)
            else inf,
            rest_after=self.time(15, 50) if resting else inf,
            rest_time=self.time(3, 10) if resting else 0.0,
            driving_cost=self.random.randint(0, 3) / self.scale * self.has("driving_costs"),
            service_cost=self.random.randint(0, 2) / self.scale * self.has("driving_costs"),
            breaks=tuple(self.rest(each, under_way) for each in vehicle.breaks),
        )

    def rest(self, rest, under_way):
        opens, closes = rest.window.earliest, rest.window.latest
        if self.has("break_windows") and not under_way:
            later = Window(closes - (closes - opens) / 5, closes)
            first = Window(opens, opens + (closes - opens) / 5)
            rest = replace(rest, window=first, later_windows=(later,))
        if self.has("break_loads", 0.7) and not under_way:
            rest = replace(rest, max_load=(self.random.randint(0, 7),))
        return rest

    def progress(self, progress):
        return replace(
            progress,
            driving=self.time(0, 9),
            unrested=self.time(0, 9),
            busy=self.time(0, 30),
            handled=self.random.randint(0, 5),
            collected_goods=frozenset(GOODS[:1] * self.has("goods", 0.3)),
            groups=frozenset("a" * self.has("groups", 0.5)),
            finished=self.has("ends", 0.2),
        )

    def task(self, task):
        def times(chance):
            names = ("bike", "truck")
            return tuple((name, self.time(0, 12)) for name in names if self.has("types", chance))

        return task and replace(task, service_by_type=times(0.6), setup_by_type=times(0.3))

    def order(self, order, vehicle_ids, earlier):
        def names(rule, chance):
            known = [*vehicle_ids, "North", "south", "truck"]
            return frozenset(self.random.sample(known, 2) if self.has(rule, chance) else ())

        carried = order.pickup or any(order.load) or any(order.collect)
        follows = earlier and self.has("sequences", 0.4)
        after = self.random.sample(earlier, min(len(earlier), self.random.choice([1, 1, 2])))
        joins = earlier and not follows and self.has("teams", 0.3)
        least, preferred = self.time(0, 15) * bool(follows), names("preferences", 0.7)
        return replace(
            order,
            task=self.task(order.task),
            pickup=self.task(order.pickup),
            allowed_vehicles=names("territories", 0.4),
            barred_vehicles=names("territories", 0.2),
            preferred_vehicles=preferred,
            preference_cost=self.random.randint(1, 40) if preferred else 0.0,
            goods=self.random.choice(GOODS) if carried and self.has("goods", 0.8) else "",
            group=self.random.choice("ab") if self.has("groups", 0.6) else "",
            first_stop=self.has("ends", 0.2),
            last_stop=self.has("ends", 0.2),
            after=frozenset(after if follows else ()),
            min_gap=least,
            max_gap=least + self.time(0, 40) if follows and self.random.random() < 0.5 else inf,
            together_with=self.random.choice(earlier) if joins else "",
        )
