"""Goods that may not ride together, and last in, first out."""

from dataclasses import replace

from milkrun.model import Progress, Reason
from tests.routing.building import DEPOT, problem_of, shipment, solved, steps, van, visit

APART = {"incompatible": (("food", "Bleach"),)}
FOOD, BLEACH = visit("a", 10, load=(1,), goods="Food"), visit("b", 11, load=(1,), goods="bleach")


def test_depot_goods_that_clash_take_two_vehicles_or_two_trips():
    assert len(solved(problem_of([FOOD, BLEACH], van("v"), van("w"), **APART)).routes) == 2
    assert solved(problem_of([FOOD, BLEACH], van(reloads=(DEPOT,)), **APART)).distance == 42
    assert solved(problem_of([FOOD, replace(BLEACH, goods="tyres")], **APART)).distance == 22


def test_one_vehicle_may_carry_them_one_after_the_other():
    orders = [FOOD, shipment("b", 5, 20, goods="bleach")]
    assert solved(problem_of(orders, **APART)).routes[0].steps == steps("a +b -b")


def test_what_has_been_collected_stays_on_board():
    done = Progress(DEPOT, departed=0.0, collected_goods=frozenset({"food"}))
    problem = problem_of([shipment("b", 5, 20, goods="bleach")], **APART)
    plan = solved(replace(problem, progress={"van": done}))
    assert plan.unassigned == {"b": Reason.INCOMPATIBLE}


def test_the_last_shipment_in_is_the_first_out():
    orders = [shipment("a", 1, 3), shipment("b", 2, 4)]
    assert solved(problem_of(orders, van(end=None))).distance == 4
    plan = solved(problem_of(orders, van(end=None, last_in_first_out=True)))
    assert plan.routes[0].steps == steps("+a +b -b -a")


def test_shipments_on_board_come_off_in_the_reverse_order_of_their_loading():
    problem = problem_of([shipment("a", 0, 3), shipment("b", 0, 4)], van(last_in_first_out=True))
    for loaded, unloaded in (("ab", "-b -a"), ("ba", "-a -b")):
        rides = tuple((name, 0.0) for name in loaded)
        done = Progress(DEPOT, departed=0.0, on_board=frozenset("ab"), picked_up=rides)
        assert solved(replace(problem, progress={"van": done})).routes[0].steps == steps(unloaded)
