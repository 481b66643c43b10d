import json
import tomllib
from dataclasses import replace
from math import inf

import pytest

from milkrun.errors import InputError
from milkrun.formats import read, write_scenario
from milkrun.model import Break, Fleet, Objective, Place, Policy, Traffic, Vehicle, Window
from milkrun.scenario import Disruption
from milkrun.travel import Euclidean, Haversine, Matrix, Osrm
from tests.formats.samples import CITY, EVERY_COLUMN, EVERY_KEY, ORDERS

BRISK = CITY.replace("25 km/h", "7 m/s")
ROADS = BRISK.replace(
    '"haversine"', '"osrm"\nurl = "http://127.0.0.1:5000"\nsnap_radius = "0.1 km"'
)
BY_MATRIX = 'time_unit = "min"\n[[vehicles]]\nstart = { index = 0 }\n[travel]\nmodel = "matrix"\n'


def test_every_field_of_a_fleet_has_a_key(load, warnings):
    scenario = load(EVERY_COLUMN, EVERY_KEY)
    van = Vehicle(
        "van-1",
        Place(0, 0),
        Place(1, 1),
        Window(0, 28_800),
        capacity=(10, 5),
        skills=frozenset({"cold", "lift"}),
        profile="slow",
        speed_factor=1.25,
        fixed_cost=50,
        distance_cost=2,
        time_cost=0.5,
        max_distance=500,
        max_duration=27_000,
        max_stops=20,
        breaks=(Break(Window(10_800, 14_400), 1800),),
        reloads=(Place(2, 2),),
        reload_time=600,
        max_reloads=1,
    )
    assert scenario.fleet == Fleet(
        (van, replace(van, id="van-2")),
        Euclidean(0.05, "tenth"),
        id="north",
        profiles={"slow": Euclidean(0.025)},
        traffic=(Traffic(3600, 1.5),),
        objective=Objective(distance=2, duration=0.1, vehicles=3, idle=0.2, fewest_vehicles=True),
        policy=Policy(interval=900, cutoff=7200, promise="fuzzy", pass_on=True, max_attempts=3),
        credibility=0.8,
        service_history=(60, 120, 180),
    )
    assert scenario.disruptions == (
        Disruption(1200, "join", joining=Vehicle("spare", Place(0, 0))),
        Disruption(1800, "change", "a", place=Place(9, 9), window=Window(2400, 4800)),
    )
    assert not warnings


@pytest.mark.parametrize(
    "saved",
    [
        CITY.encode("utf-8-sig"),
        CITY.replace("\n", "\r\n").encode("utf-16"),
        CITY.encode("cp1252"),
        "Our bicycles\n\n" + CITY,
        CITY.replace("12.5", "12,5").replace("1.3", '"1,3"'),
        CITY.replace('"haversine"', "\u201cHaversine\u201d"),
        CITY.replace("time_zone", '"Time Zone"')
        .replace("lon", "Longitude")
        .replace("vehicles", "VEHICLES"),
        CITY.replace('["08:00", "18:00"]', "[08:00:00, 18:00:00]"),
        CITY.replace('["08:00", "18:00"]', '"8 am - 6 pm"'),
        CITY + 'plate = "AB 123"',
        json.dumps(tomllib.loads(CITY)),
    ],
    ids=range(11),
)
def test_however_it_was_saved_it_is_the_same_fleet(load, saved):
    assert load(ORDERS, saved) == load(ORDERS, CITY)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity", "capasity", r"vehicles\[0\].capasity: is not a known key; is it capacity"),
        ("12.5", "-1", r"vehicles\[0\].capacity\[0\]: is -1"),
        ("12.5", "nan", "capacity: is not a finite number"),
        ("12.5", '"1,250"', "could be 1.250 or 1250"),
        ('"25 km/h"', "25", "travel.speed: 25 needs its unit"),
        ("Europe/Monaco", "Monaco", "time_zone: 'Monaco' is not a time zone"),
        ("{ lat = 43.735, lon = 7.42 }", "[43.735, 7.42]", "start: could have either first"),
        ("lat = 43.735, lon = 7.42", "x = 0, y = 0", "has x and y, but the orders have lat"),
        ("count = 2", 'objective = "waiting"', "objective: belongs at the top of the file"),
        ("count = 2", "count = 1e9", "count: is 1000000000, but must be from 0"),
        ("count = 2", '[[vehicles]]\nid = "vélo"', "'vélo' is also"),
        ("count = 2", "count = ", "is not TOML: .*line 11"),
        ("[travel]", "version = 2\n[travel]", "version: must be 1"),
        ("[travel]", "[policy]\nreserve = 3\n[travel]", "policy.reserve: is 3"),
        (
            "[travel]",
            '[[disruptions]]\nkind = "cancel"\ntime = 1\norder = 9\n[travel]',
            "no order '9'",
        ),
    ],
)
def test_a_bad_key_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(ORDERS, CITY.replace(old, new))


def test_the_faults_of_all_parts_are_listed_at_once(load):
    fleet = CITY.replace("km/h", "knots").replace("12.5", "-1") + "[[vehicles]]\nshift = 8"
    with pytest.raises(InputError, match=r"(?s)3 faults:.*travel.speed.*capacity.*\[1\].shift"):
        load(ORDERS, fleet)


def test_a_method_and_its_parameters(load):
    policy = '[policy]\nmethod = "ils"\nmethod_parameters = { start = "savings", kicks = 3 }'
    parameters = (("kicks", "3"), ("start", "savings"))
    assert load(ORDERS, CITY + policy).fleet.policy.method_parameters == parameters


def test_a_night_shift_ends_the_next_day(load):
    night = CITY.replace('"08:00", "18:00"', '"22:00", "06:00"')
    assert load("id,lat,lon", night).fleet.vehicles[0].shift == Window(22 * 3600, 30 * 3600)


def test_a_matrix_from_a_file_with_a_gap(load, tmp_path):
    (tmp_path / "minutes.csv").write_text("0;1,5\n;0\n")
    scenario = load("id,index\na,1", BY_MATRIX + 'durations = "minutes.csv"')
    assert scenario.fleet.travel == Matrix([[0, 90], [inf, 0]], [[0, 1.5], [inf, 0]])
    with pytest.raises(
        InputError, match="row 2, column index: is 2, but the matrix has rows 0 to 1"
    ):
        load("id,index\na,2", BY_MATRIX + 'durations = "minutes.csv"')


def test_roads(load):
    expected = Osrm("http://127.0.0.1:5000", snap_radius=100, fallback=Haversine(7, 1.3))
    assert load(ORDERS, ROADS).fleet.travel == expected


@pytest.mark.parametrize(
    ("orders", "fleet"),
    [
        (EVERY_COLUMN, EVERY_KEY),
        (ORDERS, BRISK),
        (ORDERS, ROADS),
        ("id,index\na,1", BY_MATRIX + "durations = [[0, 1], [inf, 0]]"),
    ],
    ids=["plane", "globe", "roads", "matrix"],
)
def test_a_saved_scenario_reads_back_the_same(load, tmp_path, orders, fleet):
    scenario = load(orders, fleet)
    paths = tmp_path / "input.csv", tmp_path / "fleet.toml"
    write_scenario(scenario, *paths)
    assert read(*paths, warn=print) == scenario
