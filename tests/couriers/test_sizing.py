from dataclasses import replace
from math import inf

import pytest

from milkrun.checker import Rule
from milkrun.checker.couriers import check_couriers
from milkrun.couriers import branch_and_bound
from milkrun.couriers.model import CallKind, Role
from milkrun.couriers.sizing import size_fleet
from milkrun.errors import InputError
from milkrun.model import Place, Window
from milkrun_loadtest.benchmarks.couriers import courier_day
from tests.couriers.exhaustive import Tiny, least_cost, tiny_day

NEIGHBOURS = Tiny([[0, 8, 8], [8, 0, 1], [8, 1, 0]], {1: 45, 2: 56}, {1: 70, 2: 70}, 6, 250)


@pytest.mark.parametrize("first_width", [2, branch_and_bound.FIRST_WIDTH])
def test_both_mixes_equal_brute_force(monkeypatch, first_width):
    monkeypatch.setattr(branch_and_bound, "FIRST_WIDTH", first_width)
    needed = set()
    for seed in range(100):
        tiny = tiny_day(seed)
        sizing = size_fleet(tiny.problem())
        costs = sizing.apart.cost, sizing.cooperating.cost
        assert costs == (least_cost(tiny, False), least_cost(tiny, True)), seed
        assert sizing.apart.gap == sizing.cooperating.gap == 0
        assert check_couriers(tiny.problem(), sizing) == {}
        if costs[1] < costs[0]:
            needed.update(filter(sizing.cooperating.calls, CallKind))
    assert needed == set(CallKind)


@pytest.mark.parametrize("time_limit", [0.0, 0.3])
def test_a_search_cut_short_states_a_true_gap_and_cooperating_costs_no_more(time_limit):
    problem = courier_day(30, "edge", seed=2)
    hurried, proved = size_fleet(problem, time_limit=time_limit), size_fleet(problem)
    assert check_couriers(problem, hurried) == {}
    assert hurried.cooperating.cost <= hurried.apart.cost < inf
    for name, mix in hurried.mixes.items():
        assert mix.bound - 1e-6 <= proved.mixes[name].cost <= mix.cost + 1e-6


def test_counts_limit_the_mix_or_make_it_impossible():
    problem = courier_day(20, "central", seed=1)
    assert size_fleet(replace(problem, max_walkers=0)).cooperating.couriers(Role.WALKER) == 0
    too_few = size_fleet(replace(problem, max_walkers=0, max_vans=1)).cooperating
    assert (too_few.found, too_few.bound) == (False, inf)


def test_an_order_that_nobody_can_fetch_is_named_and_the_rest_are_served():
    problem = NEIGHBOURS._replace(due={1: 46, 2: 70}).problem()
    sizing = size_fleet(problem)
    assert (sizing.unserved, sizing.apart.calls(CallKind.PICKUP)) == (("1",), 1)
    assert check_couriers(problem, sizing) == {}


def test_a_dense_cluster_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"more than 5,000 trips.*Split the day"):
        size_fleet(courier_day(150, "central", seed=1, side=10), time_limit=1, max_trips=5_000)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"capacity": (5,)}, "capacity"),
        ({"stock": (5,)}, "stock"),
        ({"time_cost": 1.0}, "time_cost"),
        ({"end": Place(index=1)}, "depot"),
    ],
)
def test_what_would_not_be_honoured_is_refused_by_name(change, field):
    problem = NEIGHBOURS.problem()
    with pytest.raises(InputError, match=f"vehicle van, {field}"):
        size_fleet(replace(problem, van=replace(problem.van, **change)))


def test_the_checker_sees_each_broken_rule_of_a_meeting():
    sizings = ((day.problem(), size_fleet(day.problem())) for day in map(tiny_day, range(60)))
    problem, sizing = next(each for each in sizings if each[1].cooperating.calls(CallKind.RIDE))
    mix = sizing.cooperating

    def rules(problem=problem, **mixes):
        found = check_couriers(problem, replace(sizing, **mixes))
        return {violation.rule for violations in found.values() for violation in violations}

    walkers = tuple(each for each in mix.schedules if each.role is Role.WALKER)
    urgent = tuple(
        replace(o, task=replace(o.task, windows=(Window(0, 1),))) for o in problem.orders
    )
    assert rules() == set()
    assert rules(replace(problem, seats=1)) == {Rule.CAPACITY}
    assert rules(replace(problem, orders=urgent)) == {Rule.WINDOW}
    assert rules(apart=mix) == {Rule.PRECEDENCE}
    assert rules(cooperating=replace(mix, cost=mix.cost + 1e6)) == {Rule.FIGURE}
    assert {Rule.PRECEDENCE, Rule.OUTCOME} <= rules(cooperating=replace(mix, schedules=walkers))
