"""Stock on board, and the generated day of relief supply."""

from dataclasses import replace
from math import inf

import pytest

import milkrun
from milkrun.checker import Rule, check_day, score
from milkrun.dispatch.events import CancelOrder, Phase
from milkrun.errors import InputError
from milkrun.model import Place, Reason, StopKind
from milkrun.model.reasons import OrderStatus
from milkrun.reports import summarise
from milkrun.simulation.relief import relief_day
from tests.cli.running import run
from tests.dispatch import desk as live
from tests.routing.building import DEPOT, problem_of, solved, steps, van, visit


def names(plan):
    return [stop.order or stop.kind for route in plan.routes for stop in route.stops]


def test_goods_collected_supply_a_later_stop():
    orders = [visit("needs", 5, load=(0, 8)), visit("spares", 20, collect=(0, 6))]
    problem = problem_of(orders, van(end=None, stock=(5, 2)))
    assert names(solved(problem)) == ["spares", "needs"]
    (violation,) = score(problem, {"van": steps("needs spares")}).violations
    assert (violation.rule, violation.order) == (Rule.STOCK, "needs")


def test_commodities_share_the_room():
    orders = [visit("spares", 5, collect=(0, 6)), visit("needs", 20, load=(4, 0))]
    problem = problem_of(orders, van(end=None, stock=(5, 2), total_capacity=10))
    assert names(solved(problem)) == ["needs", "spares"]
    (violation,) = score(problem, {"van": steps("spares needs")}).violations
    assert violation.rule is Rule.CAPACITY


def test_a_refill_restores_the_stock():
    orders = [visit("a", 5, load=(4,)), visit("b", 6, load=(4,))]
    plan = solved(problem_of(orders, van(end=None, stock=(5,), reloads=(DEPOT,))))
    assert names(plan) == ["a", StopKind.RELOAD, "b"]


@pytest.mark.parametrize(("load", "reason"), [(8, Reason.STOCK), (11, Reason.CAPACITY)])
def test_a_shortage_is_told_from_a_load_that_could_never_fit(load, reason):
    problem = problem_of([visit("a", 5, load=(load,))], van(stock=(5,), total_capacity=10))
    assert solved(problem).unassigned == {"a": reason}


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"stock": (6, 6), "total_capacity": 10}, "stock"),
        ({"stock": (6,), "capacity": (5,)}, "stock"),
        ({"stock": (-1,)}, "stock"),
        ({"total_capacity": 10}, "total_capacity"),
        ({"tare": inf}, "tare"),
    ],
)
def test_an_impossible_vehicle_is_refused_by_field(fields, field):
    with pytest.raises(InputError, match=rf"vehicles\[0\]\.{field}"):
        milkrun.solve(problem_of([], van(**fields)))


def test_a_vehicle_on_the_road_serves_a_new_request_from_what_it_has_left():
    desk = live.Desk.of(live.van(stock=(10,)))
    desk.submit(live.visit("first", 100, load=(6,)))
    desk.drive("a")
    desk.crash()
    assert desk.submit(live.visit("too much", 110, load=(5,))).reason is Reason.STOCK
    assert desk.submit(live.visit("second", 110, load=(4,))).accepted


@pytest.mark.parametrize("horizon", [0.0, 5_000.0])
def test_a_request_that_counted_on_a_missed_collection_is_failed_openly(horizon):
    desk = live.Desk.of(live.van(stock=(0,)), policy={"horizon": horizon, "max_attempts": 1})
    desk.submit(live.visit("spares", 100, collect=(5,)), live.visit("needs", 200, load=(5,)))
    desk.drive("a", Phase.MISSED)
    assert desk.order("needs").status is OrderStatus.FAILED


def test_a_cancelled_collection_sends_its_dependant_to_another_vehicle():
    desk = live.Desk.of(live.van(stock=(0,)), live.van("b", x=5_000.0, stock=(5,)))
    desk.submit(live.visit("spares", 100, collect=(5,)), live.visit("needs", 200, load=(5,)))
    assert desk.order("needs").vehicle == "a"
    desk.tell(CancelOrder("spares"))
    assert desk.order("needs").vehicle == "b"


def test_a_generated_day_is_served_whole_with_its_large_request_shared():
    day = milkrun.simulate(relief_day(30, seed=1), iterations=30)
    assert check_day(day).violations == ()
    assert summarise(day).served == 30
    assert all(route.stops[-1].place != Place() for route in day.routes)


def test_unreported_traffic_slows_drivers_but_not_the_plan():
    scenario = relief_day(10, seed=2)
    jam = replace(scenario.disruptions[0], time=0.0, factor=3.0)
    late = next(order for order in scenario.orders if order.released and not order.splittable)
    etas, starts = [], []
    for reported in (True, False):
        one = replace(scenario, orders=(late,), disruptions=(replace(jam, reported=reported),))
        (result,) = milkrun.simulate(one, iterations=0).orders
        etas.append(result.eta.mode - late.released)
        starts.append(result.start)
    assert etas[0] == pytest.approx(3 * etas[1])
    assert starts[0] == pytest.approx(starts[1])


def test_generate_writes_a_relief_day_that_reads_back_the_same(capsys, tmp_path):
    table = tmp_path / "relief.csv"
    assert run(capsys, "generate", "--relief", "--orders", 20, "--seed", 3, "-o", table).status == 0
    read, made = milkrun.read(table, table.with_suffix(".toml")), relief_day(20, seed=3)
    assert read.fleet.vehicles == made.fleet.vehicles
    assert read.disruptions == made.disruptions
    assert [(o.load, o.splittable) for o in read.orders] == [
        (o.load, o.splittable) for o in made.orders
    ]
    refused = run(capsys, "generate", "--relief", "--rush", 1, "-o", table)
    assert (refused.status, "--rush" in refused.err) == (2, True)
