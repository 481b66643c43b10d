"""Seeded live days with random mixes of the further rules, against the checker and the auditor."""

from dataclasses import replace

import pytest

from milkrun.checker import check_day
from milkrun.checker.relations import Visits, check_relations
from milkrun.checker.verdict import Findings
from milkrun.model import Stop, Triangle
from milkrun.model.reasons import OrderStatus
from milkrun.model.relations import named_by
from tests.dispatch import random_weeks as weeks
from tests.dispatch import test_restoring
from tests.dispatch.desk import is_settled
from tests.dispatch.random_days import careless_day, random_day, run_audited
from tests.routing.ruled_problems import RandomRules


def with_rules(scenario, seed):
    rules, fleet = RandomRules(seed), scenario.fleet
    names, orders = [vehicle.id for vehicle in fleet.vehicles], []
    for order in sorted(scenario.orders, key=lambda each: each.released):
        orders.append(rules.order(order, names, [each.id for each in orders]))
    fleet = replace(rules.fleet(fleet), vehicles=tuple(map(rules.vehicle, fleet.vehicles)))
    return replace(scenario, fleet=fleet, orders=tuple(orders))


def without_surprises(scenario):
    """The checker holds such a day to every rule."""

    def known(task):
        return task and replace(task, service=Triangle.of(task.service).expected)

    orders = (replace(o, task=known(o.task), pickup=known(o.pickup)) for o in scenario.orders)
    return replace(scenario, orders=tuple(orders))


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_a_day_without_surprises_keeps_every_rule_and_fails_no_order(first):
    for seed in range(first, first + 50):
        scenario = without_surprises(with_rules(random_day(seed, 8, disruptions=0), seed))
        day = run_audited(scenario, seed, search_rate=0.3)
        assert check_day(day).violations == (), seed
        assert OrderStatus.FAILED not in {each.status for each in day.orders}, seed


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_a_day_of_mishaps_and_careless_drivers_loses_no_order(first):
    for seed in range(first, first + 30):
        scenario = (careless_day if seed % 2 else random_day)(seed, stops=8, disruptions=4)
        day = run_audited(with_rules(scenario, seed), seed, fault_rate=0.05, search_rate=0.3)
        assert check_day(day).violations == (), seed


@pytest.mark.parametrize("first", range(0, 16, 8))
def test_restoring_and_asking_change_no_later_output(monkeypatch, first):
    def ruled_day(seed, **sizes):
        return with_rules(random_day(seed, **sizes), seed)

    monkeypatch.setattr(test_restoring, "random_day", ruled_day)
    for seed in range(first, first + 8):
        assert check_day(test_restoring.run_twins(seed)).violations == (), seed


def related_order(chance, name, now, usual=weeks.some_order):
    """Half of them are in a group, or name one of the last few orders, whatever became of it."""
    order, number = usual(chance, name, now), name.lstrip("o")
    if order.splittable or not number.isdigit():
        return order
    named, gap = f"o{int(number) - chance.randint(1, 4)}", chance.choice([0.0, 20.0, weeks.DAY])
    return chance.choice(
        [
            *[order] * 4,
            replace(order, group=chance.choice("ab")),
            replace(order, after=frozenset({named}), min_gap=gap),
            replace(order, after=frozenset({named}), max_gap=gap + 100),
            replace(order, together_with=named),
        ]
    )


class RelationsTwins(test_restoring.WeeklyTwins):
    """Also holds the open stops of each day's routes to their relations, after every event."""

    pairs = 0

    def tell(self, event, now):
        outputs = super().tell(event, now)
        if is_settled(self.calm):
            booked = self.calm.booked_routes()
            for routes in (self.calm.routes(), *(by_day(booked, each.day) for each in booked)):
                self.check(routes)
        return outputs

    def check(self, routes):
        stops = {
            (route.vehicle, route.shift): [
                Stop(s.kind, s.order_id, s.place, s.set_off, s.arrival, s.start, s.end)
                for s in route.stops
                if s.order_id and not s.sequence
            ]
            for route in routes
        }
        visits, findings = Visits(stops.items()), Findings()
        orders = {key: self.calm.order(key).current for key in visits.last}
        check_relations(orders, visits, findings, all_or_none=False)
        assert findings.violations == []
        type(self).pairs += sum(key in orders for each in orders.values() for key in named_by(each))


def by_day(routes, day):
    return [route for route in routes if route.day == day]


def test_relations_hold_over_a_week_of_rosters_bookings_and_restoring(monkeypatch):
    monkeypatch.setattr(weeks, "some_order", related_order)
    monkeypatch.setattr(test_restoring, "WeeklyTwins", RelationsTwins)
    monkeypatch.setattr(RelationsTwins, "pairs", 0)
    for seed in range(3):
        test_restoring.run_weekly_twins(seed, turns=70)
    assert RelationsTwins.pairs
