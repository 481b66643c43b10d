"""A new field fails here until it has a feature, and the checker and the files know it.

`test_validation.py` spoils each field of the same sample, and `tests/wire` sends each field.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from milkrun import Scenario, checker, read
from milkrun.errors import InputError
from milkrun.formats import write_scenario
from milkrun.model import Break, Fleet, Order, Place, Problem, Progress, Task, Vehicle, Window
from milkrun.model.features import Feature, features_of, require_support
from milkrun.optimiser import solve
from milkrun.travel import Euclidean
from tests.model.every_field import CLASSES, PROBLEM, ROSTERED, VAN, field_names, fields_set
from tests.routing.random_problems import random_problem
from tests.routing.ruled_problems import ruled_problem

# What every problem has, and what no search reads.
NO_FEATURE = {
    *("Problem.fleet", "Problem.orders", "Fleet.vehicles", "Fleet.travel", "Fleet.objective"),
    *("Vehicle.id", "Order.id", "Order.task", "Task.place"),
    *("Fleet.id", "Fleet.policy", "Fleet.origin", "Fleet.time_zone", "Fleet.geographic"),
    *("Order.job_type", "Task.site", "Fleet.slots"),
    *("Order.details", "Task.details", "Vehicle.details"),
}
OF_FEATURES = [name for each in Feature for name in (*each.switches, *each.qualifiers)]
BARE = Problem(Fleet((Vehicle("van"),), Euclidean()), (Order("a", Task(Place())),))


def test_the_sample_sets_every_field():
    untried = {"Fleet.geographic"}  # it has tests of its own
    assert field_names(*CLASSES) - set(fields_set((PROBLEM, ROSTERED))) == untried


def test_every_field_belongs_to_one_feature():
    expected = field_names(*CLASSES) - field_names(Progress) - NO_FEATURE
    assert sorted(OF_FEATURES) == sorted(expected)


def with_only(name):
    """The bare problem, with this one field as the sample has it."""
    kind, field = name.split(".")
    order, fleet = BARE.orders[0], BARE.fleet

    def taken(record, *samples):
        if kind != type(record).__name__:
            return record
        sample = next(each for each in samples if name in fields_set(each))
        return replace(record, **{field: getattr(sample, field)})

    task = taken(order.task, PROBLEM.orders[0].task)
    vehicle = taken(fleet.vehicles[0], *PROBLEM.fleet.vehicles, *ROSTERED.vehicles)
    if kind == "Break":
        vehicle = replace(vehicle, breaks=(taken(Break(Window(), 0.0), *VAN.breaks),))
    fleet = replace(
        taken(fleet, PROBLEM.fleet, ROSTERED),
        vehicles=(vehicle,),
        objective=taken(fleet.objective, PROBLEM.fleet.objective),
    )
    orders = (replace(taken(order, *PROBLEM.orders), task=task),)
    return replace(taken(BARE, PROBLEM), fleet=fleet, orders=orders)


@pytest.mark.parametrize("feature", Feature)
def test_a_feature_is_found_by_each_of_its_switches_and_by_nothing_else(feature):
    def found(name):
        """A break's own fields come with a break, and the sample's break has them all."""
        implied = [Feature.BREAKS] * name.startswith("Break.")
        implied += [Feature.BREAK_WINDOWS, Feature.BREAK_LOADS] * (name == "Vehicle.breaks")
        return [each for each in features_of(with_only(name)) if each not in implied]

    for name in feature.switches:
        assert found(name) == [feature], name
    for name in feature.qualifiers:
        assert found(name) == [], name


def test_what_a_search_does_not_list_is_refused_by_name():
    supported = set(Feature) - {Feature.BREAKS, Feature.TRAFFIC}
    require_support(BARE, (), "method", "plain")
    with pytest.raises(InputError, match=r"^method: plain cannot handle traffic or breaks$"):
        require_support(PROBLEM, supported, "method", "plain")


def test_random_problems_set_every_field():
    """They hold the engine to the checker, so a field that no rule reads fails with them."""
    tried_elsewhere = {
        *("Order.splittable", "Fleet.service_history", "Problem.routes", "Problem.fixed"),
        *("Objective.change", "Objective.ratio", "Objective.distance", "Objective.lateness"),
        *("Vehicle.roster", "Fleet.holidays", "Objective.count_tasks"),
    }
    problems = (make(seed, 4) for seed in range(200) for make in (random_problem, ruled_problem))
    tried = {name for problem in problems for name in fields_set(problem)}
    assert set(OF_FEATURES) - tried == tried_elsewhere


def test_the_checker_reads_every_field(monkeypatch):
    problems = [BARE, *(ruled_problem(seed, 6) for seed in range(90))]
    plans = [solve(problem, iterations=0) for problem in problems]
    folder, read_fields = str(Path(checker.__file__).parent), set()

    def noting(record, name):
        if sys._getframe(1).f_code.co_filename.startswith(folder):
            read_fields.add(f"{type(record).__name__}.{name}")
        return object.__getattribute__(record, name)

    for kind in CLASSES:
        monkeypatch.setattr(kind, "__getattribute__", noting)
    for problem, plan in zip(problems, plans, strict=True):
        checker.check(problem, plan)
    ranking_only = {"Order.priority", "Objective.fewest_vehicles", "Objective.ratio"}
    ranking_only.add("Objective.count_tasks")
    for_plans_with_parts = {"Order.splittable"}
    if "Break.windows" in read_fields:
        read_fields.add("Break.later_windows")
    unread = {*OF_FEATURES, *field_names(Progress)} - read_fields
    assert unread == ranking_only | for_plans_with_parts


@pytest.mark.parametrize("fleet", [PROBLEM.fleet, ROSTERED])
@pytest.mark.parametrize("unit", [1.0, 60.0])
def test_every_field_comes_back_from_a_table_and_a_fleet_file(tmp_path, unit, fleet):
    paths = tmp_path / "orders.csv", tmp_path / "fleet.toml"
    write_scenario(Scenario("day", fleet, PROBLEM.orders, time_unit=unit), *paths)
    again = read(*paths, warn=print)
    assert (again.fleet, again.orders) == (fleet, PROBLEM.orders)
