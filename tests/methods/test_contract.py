"""What every method owes its caller. The independent checker judges each plan."""

import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest

from milkrun.checker import check, check_day
from milkrun.errors import InputError
from milkrun.method_registry import METHODS, choose
from milkrun.methods.parameters import declared
from milkrun.model import Objective, Policy, Problem, Reason
from milkrun.optimiser import solve
from milkrun.reports import summarise
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.running import simulate
from tests.methods.problems import BRIEF, PUBLISHED, mixed_problems, town
from tests.routing.building import DEPOT, problem_of, served, van, visit

every_method = pytest.mark.parametrize("method", METHODS)
every_published = pytest.mark.parametrize("method", PUBLISHED)
POOR = {"start": "nearest-addition"}


def town_for(method, *size, **details):
    """The two fuzzy methods are made for customers' waiting, and the others for distance."""
    objective = Objective.named("waiting" if method.startswith("fuzzy") else "cost")
    return town(*size, objective=objective, **details)


def solved(problem, method, iterations=3, parameters=None, **options):
    parameters = {**BRIEF.get(method, {}), **(parameters or {})}
    plan = solve(problem, method=method, parameters=parameters, iterations=iterations, **options)
    assert check(problem, plan).violations == ()
    return plan


@every_method
def test_plans_are_valid_under_any_mix_of_features(method):
    for seed, problem in enumerate(mixed_problems(60)):
        solved(problem, method, seed=seed)


@every_method
@pytest.mark.parametrize("kind", [{}, {"windows": True}, {"windows": True, "shipments": True}])
def test_all_orders_are_served_and_searching_never_harms(method, kind):
    problem = town(20, **kind)
    start, plan = solved(problem, method, 0), solved(problem, method, 5)
    assert not plan.unassigned
    assert plan.cost <= start.cost + 1e-6


@pytest.mark.parametrize("method", [name for name in PUBLISHED if name != "savings"])
def test_searching_improves_on_a_poor_start(method):
    problem = town_for(method)
    assert solved(problem, method, 20, POOR).cost < 0.97 * solved(problem, "savings", 0, POOR).cost


@every_method
def test_a_seed_repeats_exactly(method):
    problem = town(windows=True)
    assert solved(problem, method, seed=7) == solved(problem, method, seed=7)


@pytest.mark.parametrize("method", sorted(set(PUBLISHED) - {"savings", "guided-tabu"}))
def test_seeds_differ(method):
    problem = town_for(method, 80, windows=not method.startswith("fuzzy"), vehicles=14)
    assert len({solved(problem, method, 10, POOR, seed=seed).cost for seed in range(4)}) > 1


@every_method
def test_a_time_limit_ends_the_search(method):
    solved(
        town(),
        method,
        10**9,
        {"sweeps": 10**5} if method == "vns-tabu-gls" else {},
        time_limit=0.05,
    )


@every_method
def test_with_no_time_the_orders_not_tried_say_so(method):
    plan = solved(town(40), method, None, time_limit=0)
    assert set(plan.unassigned.values()) == {Reason.TIME_LIMIT}


@every_published
@pytest.mark.parametrize("objective", ["cost", "ratio"])
def test_a_search_can_be_cancelled_at_any_look_at_the_clock(method, objective, monkeypatch):
    monkeypatch.setattr("milkrun.methods.colony.EFFORT", 100)
    problem = town(12, shipments=True, objective=Objective.named(objective))
    for looks in (1, 5, 20, 40, 80, 300):
        asked = count()
        plan = solved(problem, method, 10**9, cancelled=lambda: next(asked) >= looks)  # noqa: B023
        assert not plan.unassigned
        assert next(asked) < looks + 5


@every_method
def test_commitments_hold_and_a_warm_start_never_gets_worse(method):
    for seed, problem in enumerate(mixed_problems(40, 10)):
        given = solve(problem, iterations=30, seed=seed)
        routes = {route.vehicle: route.steps for route in given.routes}
        fixed = {name: min(len(steps), 1 + seed % 3) for name, steps in routes.items()}
        problem = replace(problem, routes=routes, fixed=fixed)
        plan = solved(problem, method, seed=seed)
        after = {route.vehicle: route.steps for route in plan.routes}
        for name, length in fixed.items():
            assert after.get(name, ())[:length] == routes[name][:length]
        assert len(served(plan)) >= len(served(given))
        if served(plan) == served(given) and not problem.fleet.objective.fewest_vehicles:
            assert plan.cost <= given.cost + 1e-6


@every_published
def test_reported_plans_are_valid_and_ever_better(method, monkeypatch):
    monkeypatch.setattr("milkrun.methods.method_run.FIRST_REPORT_SECONDS", 0.0)
    problem, reports = town_for(method), []
    plan = solved(problem, method, 20, POOR, on_better=reports.append)
    assert all(check(problem, each).ok for each in reports)
    costs = [each.cost for each in (*reports, plan)]
    assert reports or method == "savings"
    assert costs == sorted(costs, reverse=True)


@every_published
def test_empty_and_hopeless_problems_have_a_plan(method):
    assert solved(problem_of([]), method).routes == ()
    heavy = problem_of([visit("a", 1, load=(9,))], van(capacity=(1,)))
    assert solved(heavy, method).unassigned == {"a": Reason.CAPACITY}
    no_fleet = Problem(replace(heavy.fleet, vehicles=()), heavy.orders)
    assert solved(no_fleet, method).unassigned == {"a": Reason.NO_VEHICLE}
    assert solved(problem_of([visit(name, 0) for name in "abc"]), method).cost == 0


@every_published
def test_the_ratio_of_served_to_wait_is_an_objective(method):
    assert served(solved(town(20, vehicles=2, objective=Objective.named("ratio")), method))


@every_published
@pytest.mark.parametrize(
    ("feature", "problem"),
    [
        ("optional orders", problem_of([visit("a", 1, prize=5.0)])),
        ("priorities", problem_of([visit("a", 1, priority=2)])),
        ("reloads", problem_of([visit("a", 1)], van(reloads=(DEPOT,)))),
        ("more than 3000 stops", problem_of([visit(str(n), 1) for n in range(3001)])),
    ],
)
def test_a_feature_is_refused_by_name(method, feature, problem):
    with pytest.raises(InputError, match=f"{method} cannot handle {feature}"):
        solve(problem, method=method)


@every_published
def test_every_parameter_works_at_both_ends_of_its_range(method):
    problem = town(6, windows=True, vehicles=2)
    for name, parameter in declared(METHODS[method].settings).items():
        most = min(parameter.most, 3) if isinstance(parameter.default, int) else parameter.most
        values = ("true", "false") if isinstance(parameter.default, bool) else parameter.choices
        for value in values or (parameter.least, most):
            assert not solved(problem, method, 2, {name: value}).unassigned


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("tabu", {}, "'tabu' is not one of ruin-recreate, fuzzy-acs"),
        ("ruin-recreate", {"ants": 3}, "'ants': is not one of ruin-recreate's; it has none"),
        ("ils", {"ants": 3}, "it has start, strength"),
        ("ils", {"strength": "2.5"}, "is '2.5', not a whole number from 1 to"),
        ("ils", {"start": "sweep"}, "not one of cheapest-insertion"),
        ("fuzzy-acs", {"greed": "nan"}, "not a number from 0 to 1"),
        ("fuzzy-acs", {"greed": 1.5}, "not a number from 0 to 1"),
        ("vns-tabu-gls", {"adaptive": "perhaps"}, "not true or false"),
    ],
)
def test_a_bad_choice_is_named(method, parameters, message):
    with pytest.raises(InputError, match=message):
        solve(town(2), method=method, parameters=parameters)


def test_values_may_be_text():
    settings = choose("vns-tabu-gls", {"tenure": "7", "factor": "1", "adaptive": "True"}).settings
    assert (settings.tenure, settings.factor, settings.adaptive) == (7, 1.0, True)


def test_the_fleets_policy_names_the_method():
    policy = Policy(method="savings", method_parameters=(("start", "sequential-savings"),))
    named = solve(town(), method="savings", parameters={"start": "sequential-savings"})
    assert solve(town(policy=policy)) == named != solve(town(), method="savings")


@every_published
def test_it_can_be_a_live_fleets_solver(method):
    scenario = generate(Recipe(orders=12, shipments=0.3), 1)
    parameters = tuple((name, str(value)) for name, value in sorted(BRIEF.get(method, {}).items()))
    policy = replace(scenario.fleet.policy, method=method, method_parameters=parameters)
    day = simulate(replace(scenario, fleet=replace(scenario.fleet, policy=policy)), iterations=2)
    assert check_day(day).violations == ()
    assert summarise(day).served >= 9


def test_only_the_chosen_method_is_compiled_and_all_of_it_before_the_clock_starts():
    script = """
import sys
from milkrun.optimiser import solve, warm_up
warm_up()
assert "milkrun.methods" not in sys.modules
from milkrun.methods.kernels import construction, move_choice, ant_tours
from tests.methods.problems import BRIEF, PUBLISHED, mixed_problem
entries = construction.join_chains, construction.price_orders
entries += move_choice.make_moves, ant_tours.walk
loaded = lambda: [len(entry.signatures) for entry in entries]
assert loaded() == [0, 0, 0, 0]
warm_up(None, "savings")
assert loaded() == [1, 0, 0, 0]
warm_up(None, "acs-ls")
assert loaded() == [1, 0, 1, 1]
for method in PUBLISHED:
    solve(mixed_problem(1), method=method, parameters=BRIEF.get(method), iterations=2)
assert loaded() == [1, 1, 1, 1]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
