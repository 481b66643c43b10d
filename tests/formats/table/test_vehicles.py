"""Vehicles from a table, from a second sheet and from options."""

import csv
import io
import json
from datetime import UTC, datetime

import pytest

from milkrun.errors import InputError
from milkrun.formats.results.sheets import workbook_bytes
from milkrun.model import Break, Place, Vehicle, Window
from tests.formats.table.exports import CLEAN, FLEET

YARD, HOUR = Place(-9.14, 38.71), 3600
ORDERS = "id,lat,lon,Volume (l),Weight,Duration\na,38.72,-9.15,500,70,10\n"
VANS = """\
Vehicle,Driver,Phone,Latitude,Longitude,Work start,Work end,Max weight (kg),Capacity (m3),Plate
big,Rui,+351 1,38.71,-9.14,7:00,3:30 PM,900,6,AA-11
small,Eva,,38.71,-9.14,09:00,17:00,300,,BB-22
"""


def rows(text):
    headers, *body = csv.reader(io.StringIO(text))
    return headers, body


def test_a_table_of_vehicles_names_the_dimensions_that_orders_are_matched_to(load):
    day = load(ORDERS, VANS)
    details = (("Plate", "AA-11"), ("name", "Rui"), ("phone", "+351 1"))
    shift = Window(7 * HOUR, 15.5 * HOUR)
    assert day.fleet.vehicles[0] == Vehicle("big", YARD, YARD, shift, (900, 6), details=details)
    assert day.fleet.vehicles[1].capacity == (300,)
    assert (day.orders[0].load, day.orders[0].task.service) == ((70, 0.5), 600)


def test_the_table_may_be_a_sheet_a_key_or_a_file_that_the_fleet_file_names(load, tmp_path):
    expected = load(ORDERS, VANS)
    book = workbook_bytes({"Read me": (["Hello"], []), "Vans": rows(VANS), "Today": rows(ORDERS)})
    (tmp_path / "vans.csv").write_text(VANS)
    lists = {"orders": ORDERS, "vehicles": VANS}
    both = json.dumps({key: list(csv.DictReader(io.StringIO(t))) for key, t in lists.items()})
    assert load(book, None) == expected
    assert load(book, None, sheet="Today") == expected
    assert load(book, 'time_unit = "minutes"') == expected
    assert load(both, None) == expected
    assert load(ORDERS, "sep=,\n" + VANS) == expected
    assert load(ORDERS, book) == expected
    assert load(ORDERS, 'time_unit = "minutes"\nvehicles = "vans.csv"') == expected
    assert load(ORDERS, None, vehicles=tmp_path / "vans.csv") == expected


def test_a_fleet_files_own_vehicles_outrank_a_sheet(load, warnings):
    day = load(workbook_bytes({"Orders": rows(CLEAN), "Drivers": rows(VANS)}), FLEET)
    assert day == load(CLEAN, FLEET) and "sheet Drivers: left out" in warnings[0]


def test_places_breaks_limits_and_costs(load):
    (van,) = load(
        CLEAN,
        "Name;Start location;End lat;End lng;Working hours;Break start;Break end;"
        "Max distance (km);Max stops;Cost per km;Cost per hour;Fixed cost;Skills\n"
        "Rui;38.71, -9.14;38,7;-9,2;08:00-16:00;12:00;12:45;80;20;0,5;18;40;cold, lift",
    ).fleet.vehicles
    assert (van.id, van.start, van.end) == ("Rui", YARD, Place(-9.2, 38.7))
    assert van.breaks == (Break(Window(12 * HOUR, 12 * HOUR), 2700),)
    assert (van.max_distance, van.max_stops, van.skills) == (80_000, 20, {"cold", "lift"})
    assert (van.distance_cost, van.time_cost, van.fixed_cost) == pytest.approx((5e-4, 5e-3, 40))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,Max distance\nv,200", "--column 'vehicle.max_distance=Max distance:km'"),
        ("id,Quantity\nv,3", "--column vehicle.count=Quantity or --column vehicle.capacity"),
        ("id,Clock on\nv,08:00", "--column 'vehicle.shift_start=Clock on'"),
        ("id,Shift start,Shift end\nv,8,17", "row 2, column Shift end: 17 is no time"),
        ("id,Capacity\nv,5\nw,lots", "row 3, column Capacity: 'lots' is not a number"),
        ("id,Capacity\nv,5\nw,-1", r"row 3, capacity\[0\]: is -1"),
        ("id,Depot address\nv,Rua Nova 4", "is an address; .* --geocoder URL"),
    ],
)
def test_what_is_unclear_in_a_table_of_vehicles_is_refused(load, table, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN, table)


def test_choices_reach_the_vehicles(load):
    table, columns = "id,Reach,Clock on\nv,200,08:00", ["vehicle.max_distance=Reach:km"]
    (van,) = load(CLEAN, table, columns=columns, ignore=["Clock on"]).fleet.vehicles
    assert (van.max_distance, van.details) == (200_000, ())


def test_options_are_enough(load):
    day = load(CLEAN, None, vehicles=2, depot="38.71, -9.14", capacity=12, shift="07:00-19:00")
    van = Vehicle("vehicle-2", YARD, YARD, Window(7 * HOUR, 19 * HOUR), (12,))
    assert (day.fleet.vehicles[1], day.orders) == (van, load(CLEAN, FLEET).orders)


def test_named_capacities_are_dimensions(load):
    day = load(ORDERS, None, capacity="weight=900,volume=6000")
    assert (day.fleet.vehicles[0].capacity, day.orders[0].load) == ((900, 6000), (70, 500))


def test_options_replace_what_the_fleet_file_says(load):
    vans = load(CLEAN, FLEET, vehicles=3, capacity=20).fleet.vehicles
    assert (vans[-1].id, vans[-1].capacity, vans[-1].start) == ("van-3", (20,), YARD)


@pytest.mark.parametrize(
    ("fleet", "options", "message"),
    [
        (None, {"shift": "late"}, "^--shift: 'late' is not a range"),
        (None, {"capacity": "9,5"}, "^--capacity: '9,5' has a comma"),
        (None, {"depot": "138.7,-9.1"}, "^--depot: latitude 138.7"),
        (None, {"time_zone": "Mars"}, "^--time-zone: 'Mars' is not"),
        (VANS, {"vehicles": 3}, "^--vehicles: is a number, but the fleet has several kinds"),
    ],
)
def test_a_bad_option_is_named(load, fleet, options, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN, fleet, **options)


@pytest.mark.parametrize("written", ["17/03/2026", "03/17/2026", "17.3.26", "17/03/26"])
def test_a_fleets_date_with_one_reading_is_not_ambiguous(load, written):
    day = load(CLEAN, FLEET.replace("2026-05-19", written))
    assert day.fleet.origin == datetime(2026, 3, 17, tzinfo=UTC).timestamp()


def test_a_vehicle_in_a_fleet_file_has_details(load):
    van = load(CLEAN, FLEET + 'details = { name = "Rui", seats = 2 }').fleet.vehicles[0]
    assert van.details == (("name", "Rui"), ("seats", "2"))
