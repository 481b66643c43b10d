import gc
import sys
from dataclasses import replace
from types import FunctionType, ModuleType

import pytest

from milkrun.checker import check_day
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.plan import pace_learning
from milkrun.errors import InputError
from milkrun.model import Objective, Place, Policy, Step, StopKind, Window
from milkrun.model.policy import Departure
from milkrun.reports import summarise
from milkrun.scenario import Scenario
from milkrun.simulation import running
from milkrun.simulation.budget import SearchBudget
from milkrun.simulation.generating import DAY, HOUR, OPENS, Recipe, generate
from milkrun.simulation.hindsight import with_hindsight
from milkrun.simulation.protocol import stage
from milkrun.simulation.running import simulate
from tests.dispatch.desk import fleet_of, van, visit
from tests.dispatch.random_days import random_day

SMALL = Recipe(orders=14, vehicles=2, hours=5, disruptions=0.2)


def with_fleet(scenario, **fields):
    return replace(scenario, fleet=replace(scenario.fleet, **fields))


def said_before(moment, scenario):
    said = []
    simulate(scenario, iterations=15, on_output=lambda output, now: said.append((now, output)))
    return [output for now, output in said if now < moment], said


def test_every_feature_of_the_engine_is_driven_as_the_checker_demands():
    for seed in range(40):
        day = simulate(random_day(seed, stops=7, disruptions=0), iterations=5 * (seed % 3 == 0))
        assert check_day(day).violations == (), f"seed {seed}"


@pytest.mark.parametrize(
    "fleet",
    [
        {"objective": Objective.named("waiting")},
        {"policy": Policy(departure=Departure.WAIT)},
        {"policy": Policy(interval=HOUR, predict=True)},
    ],
)
def test_orders_not_yet_released_change_no_earlier_decision(fleet):
    day = with_fleet(generate(replace(SMALL, disruptions=0), seed=1), **fleet)
    *earlier, last = day.orders
    before, everything = said_before(last.released, day)
    moved = replace(last, task=replace(last.task, place=Place(7, -7)), released=last.released + 60)
    for orders in ((*earlier, moved), tuple(earlier)):
        other, all_other = said_before(last.released, replace(day, orders=orders))
        assert other == before != []
        assert all_other != everything


def test_the_true_length_of_an_unfinished_visit_changes_no_earlier_decision():
    day = generate(SMALL, seed=2)
    stops = [stop for route in simulate(day, iterations=15).routes for stop in route.stops]
    stop = [each for each in stops if each.kind is StopKind.VISIT and each.end > each.start][2]
    longer = replace(day, actual_service={**day.actual_service, stop.step: 2 * HOUR})
    (before, everything), (other, all_other) = (said_before(stop.end, d) for d in (day, longer))
    assert other == before != []
    assert all_other != everything


def test_a_seed_with_iterations_repeats_exactly():
    day = generate(SMALL, seed=3)
    assert simulate(day, iterations=15, seed=4) == simulate(day, iterations=15, seed=4)


def test_service_times_are_learned_as_the_day_goes():
    orders = tuple(visit(str(n), 1, service=None, released=500.0 * n) for n in range(8))
    actual = {Step(StopKind.VISIT, order.id): 300.0 for order in orders}
    day = Scenario("learning", fleet_of(service_history=(10.0,)), orders, actual)
    routes = [each for each in said_before(10_000, day)[0] if getattr(each, "stops", None)]
    first, last = routes[0].stops[0], routes[-1].stops[0]
    assert (first.end - first.start, last.end - last.start) == (10, 300)


def weight_of(root):
    seen, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
            seen[id(each)] = each
            waiting += gc.get_referents(each)
    return sum(map(sys.getsizeof, seen.values()))


def test_memory_stays_flat_over_a_week(monkeypatch):
    """All that the dispatcher can reach, its engine's arrays included, is weighed each night."""
    sizes = {}

    class Weighed(Dispatcher):
        def handle(self, event, now):
            if now // DAY not in sizes:
                sizes[now // DAY] = weight_of(self)
            return super().handle(event, now)

    monkeypatch.setattr(running, "Dispatcher", Weighed)
    # The pace is learned from four weeks of legs. With two days, it is full by the first weighing.
    monkeypatch.setattr(pace_learning, "KEPT_HOURS", 48)
    week = generate(Recipe(orders=40, vehicles=3, days=7, disruptions=0))
    day = simulate(week, iterations=0)
    assert check_day(day).violations == ()
    assert summarise(day).served > 0.9 * len(week.orders)
    assert max(sizes[5], sizes[6]) < 1.1 * max(sizes[2], sizes[3])


def test_an_unknown_method_is_refused_before_the_day_starts():
    day = generate(replace(SMALL, disruptions=0))
    with pytest.raises(InputError, match="method: 'guesswork' is not one of"):
        simulate(with_fleet(day, policy=Policy(method="guesswork")), iterations=1)


def test_hindsight_knows_the_order_that_came_late():
    orders = (visit("far", 100), visit("near", 50, released=60.0))
    day = simulate(Scenario("two", fleet_of(van(end=None)), orders), iterations=10)
    assert summarise(with_hindsight(day, iterations=50)).competitive_ratio == 100 / 150


def test_where_waiting_counts_hindsight_is_judged_on_waiting():
    fleet = fleet_of(van(end=None), objective=Objective.named("waiting"))
    day = simulate(Scenario("one", fleet, (visit("x", 100, released=50.0),)), iterations=10)
    assert summarise(day).mean_wait == 100
    assert summarise(with_hindsight(day, iterations=50)).competitive_ratio == 0.5


def test_hindsight_copes_with_disruptions_and_several_days():
    day = simulate(generate(replace(SMALL, days=2, disruptions=0.4), seed=5), iterations=0)
    assert 0.3 < summarise(with_hindsight(day, iterations=500)).competitive_ratio < 1


def test_staging_follows_the_published_protocols():
    orders = tuple(visit(str(t), 1, (t + 100, 900), released=float(t)) for t in (0, 130, 600))
    day = Scenario("staged", fleet_of(van(shift=Window(0, 1000))), orders)
    assert [order.released for order in stage(day, lookahead=150).orders] == [0, 80, 550]
    sliced = stage(day, slices=10, cutoff=0.5)
    assert sliced.revealed == {"0": 0, "130": 200, "600": 0}
    assert (sliced.fleet.policy.interval, sliced.fleet.policy.cutoff) == (100, 500)
    with pytest.raises(InputError, match="--slices: needs a day with an end"):
        stage(Scenario("endless", fleet_of(van(shift=Window())), (visit("x", 1),)), slices=2)


def test_the_search_budget_of_a_day_is_never_overdrawn():
    budget, spent = SearchBudget(generate(SMALL), seconds=10), 0.0
    for minute in range(0, 400, 7):
        if seconds := budget.allowance(OPENS + 60 * minute):
            budget.spend(seconds, overhead=0.01)
            spent += seconds
    assert 9.9 < spent <= 10
