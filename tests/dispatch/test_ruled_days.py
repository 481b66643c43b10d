"""Seeded live days with random mixes of the further rules, against the checker and the auditor."""

from dataclasses import replace

import pytest

from milkrun.checker import check_day
from milkrun.model import Triangle
from milkrun.model.reasons import OrderStatus
from tests.dispatch import test_restoring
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


@pytest.mark.parametrize("first", range(0, 30, 15))
def test_restoring_and_asking_change_no_later_output(monkeypatch, first):
    def ruled_day(seed, **sizes):
        return with_rules(random_day(seed, **sizes), seed)

    monkeypatch.setattr(test_restoring, "random_day", ruled_day)
    for seed in range(first, first + 15):
        assert check_day(test_restoring.run_twins(seed)).violations == (), seed
