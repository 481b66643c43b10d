from dataclasses import replace

import pytest

from milkrun.checker import score
from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.formats.instance import known_in_advance, stop_numbers
from milkrun.model import Order, Place, Step, StopKind, Task, Window
from tests.formats.samples import BENCHMARKS, KILBY, LI_LIM, SARTORI, SOLOMON, VRPLIB
from tests.shared_data import shared_file


def length_in_file_order(scenario):
    verdict = score(known_in_advance(scenario).problem, {"1": list(stop_numbers(scenario))})
    assert verdict.ok, verdict.violations
    return verdict.distance


@pytest.mark.parametrize(
    ("text", "options", "distance", "fewest_vehicles"),
    [
        (LI_LIM, {}, 4 + 3 + 5, True),
        (LI_LIM, {"objective": "cost"}, 12, False),
        (SARTORI, {}, 2 + 12 + 15, True),
        (SOLOMON, {}, 1.4 + 1.4 + 2, False),
        (SOLOMON, {"rounding": "none"}, 2 * 2**0.5 + 2, False),
        (VRPLIB, {}, 1 + 1 + 2, False),
        (VRPLIB.replace("2 1 1", "2 1.00 1.00"), {}, 2 * 2**0.5 + 2, False),
        (VRPLIB.replace("CVRP", "MDVRPTW"), {}, 1.414 * 2 + 2, False),
        (KILBY, {}, 5 + 4 + 3, False),
    ],
    ids=range(9),
)
def test_each_set_has_its_own_rounding_and_objective(
    load, text, options, distance, fewest_vehicles
):
    scenario = load(text, None, **options)
    assert length_in_file_order(scenario) == pytest.approx(distance)
    assert scenario.fleet.objective.fewest_vehicles == fewest_vehicles


def test_a_delivery_may_be_listed_before_its_pickup(load):
    scenario = load(LI_LIM, None)
    pickup, delivery = (
        Task(Place(0, 4), (Window(10, 50),), 1),
        Task(Place(3, 4), (Window(0, 90),), 2),
    )
    assert scenario.orders == (Order("2", delivery, pickup, load=(5,)),)
    assert stop_numbers(scenario)[Step(StopKind.DELIVERY, "2")] == 1


def test_kilby_demands_are_collected_after_their_release(load):
    order = load(KILBY, None).orders[1]
    assert (order.load, order.collect, order.released) == ((), (3,), 39)


def test_a_mixed_fleet_with_two_depots(load):
    sections = """CAPACITY_SECTION\n1 5\n2 9\nVEHICLES_DEPOT_SECTION\n1 1\n2 3
VEHICLES_FIXED_COST_SECTION\n1 14600\n2 100\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 58\n2 100
DEPOT_SECTION\n3\n"""
    text = VRPLIB.replace("CAPACITY : 10", "VEHICLES: 2\nVEHICLES_MAX_DURATION: 45")
    scenario = load(text.replace("CVRP", "HFVRP").replace("DEPOT_SECTION\n", sections), None)
    first, second = scenario.fleet.vehicles
    assert [order.id for order in scenario.orders] == ["1"]
    assert (first.fixed_cost, first.distance_cost, first.max_duration) == (146, 0.58, 45)
    assert (second.start, second.capacity) == (Place(2, 0), (9,))


@pytest.mark.parametrize(
    ("layout", "cells"),
    [
        ("FULL_MATRIX", "0 1 2\n1 0 4\n2 4 0"),
        ("LOWER_ROW", "1\n2 4"),
        ("UPPER_DIAG_ROW", "0 1 2 0 4 0"),
    ],
)
def test_explicit_weights(load, layout, cells):
    text = VRPLIB.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}")
    text = text.replace("NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 0", f"EDGE_WEIGHT_SECTION\n{cells}")
    assert length_in_file_order(load(text, None)) == 7


@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: ("Tournée du lundi\n\n" + text).encode("cp1252"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \r\n\r\n"),
        lambda text: text.replace(" ", "\t").lower(),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: text.replace(" ", "\u00a0"),
    ],
)
def test_however_it_was_saved_it_is_the_same_instance(load, name, save):
    assert load(save(BENCHMARKS[name]), None) == load(BENCHMARKS[name], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON.replace("  4  ", " four "), "line 11, column 4: 'four' is not a number"),
        (SOLOMON.replace("  5\n", "\n"), "has 2 bad lines"),
        (SOLOMON.replace(" 20 ", "  2 "), "order 1, task.windows.0.: closes before it opens"),
        (LI_LIM.replace("-5", "-6"), "line 3: does not match its other half"),
        (LI_LIM.replace("2 0 4 5", "3 0 4 5"), "is node 3, where node 2 is expected"),
        (SARTORI.replace("15 13 0\n", ""), "EDGES has 2 rows, but SIZE is 3"),
        (VRPLIB.replace("3 3\n", ""), "DEMAND_SECTION has no row 3"),
        (VRPLIB.replace("EOF", "BACKHAUL_SECTION\n1 0"), "BACKHAUL_SECTION is not supported"),
        (VRPLIB.replace("EUC_2D", "XRAY1"), "XRAY1 is not one of ATT, CEIL_2D"),
        (KILBY.replace("  2 2\n", "  2 7\n"), "7 is not a whole number from 0 to 2"),
    ],
    ids=range(10),
)
def test_a_damaged_instance_is_refused_with_its_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, None)


@pytest.mark.parametrize(
    ("file", "orders", "rounding", "first_vehicle"),
    [
        ("li_lim/100/lc101.txt", 53, "none", {"capacity": (200,), "shift": Window(0, 1236)}),
        ("solomon/C101.txt", 100, "tenth", {"capacity": (200,)}),
        ("homberger/c1_10_3.txt", 1000, "tenth", {"shift": Window(0, 1824)}),
        ("sartori_buriol/bar-n100-1.txt", 50, None, {"shift": Window(0, 240)}),
        ("cmt/CMT6.vrp", 50, "none", {"max_duration": 200}),
        ("uchoa_x/X-n101-k25.vrp", 100, "nearest", {"capacity": (206,)}),
        ("multi_depot/PR11A.vrp", 360, "thousandth", {"max_duration": 450}),
        ("mixed_fleet/X115-HVRP.vrp", 114, "none", {"fixed_cost": 146}),
        ("kilby/c50D.vrp", 50, "none", {"shift": Window(0, 351)}),
    ],
)
def test_the_public_sets(file, orders, rounding, first_vehicle):
    scenario = read(shared_file(file))
    assert len(scenario.orders) == orders
    assert getattr(scenario.fleet.travel, "rounding", None) == rounding
    assert replace(scenario.fleet.vehicles[0], **first_vehicle) == scenario.fleet.vehicles[0]
