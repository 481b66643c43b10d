"""Whatever a day holds comes back from the files that it is saved as."""

from dataclasses import MISSING, fields, is_dataclass, replace
from math import inf
from random import Random

import pytest

from milkrun.formats import read, write_scenario
from milkrun.formats.scenario_files import scenario_texts
from milkrun.model import Order, Place, Policy, Step, StopKind, Task, Window
from milkrun.model.measures import Measure, plain_fields
from milkrun.scenario import Booking, Disruption, DisruptionKind, DriverHabits, Enquiry, Scenario
from milkrun.travel import Haversine, Osrm
from tests.model.every_field import PROBLEM, ROSTERED

TEXTS = ("=1+1", "-5", "+33 1", "@home", "'quoted", 'a "b", c', "x;-y", "Zoë 東京", "007", "a\\b#c")
NOTES = (*TEXTS, "two\nlines", "a\ttab", "NA", "-", "1,5", "\x7f", "2026-01-02")
# A pin and a place have keys of their own.
EDITABLE = {field.name for kind in (Order, Task) for field in fields(kind)}
EDITABLE -= {"id", "task", "pickup", "vehicle", "place"}


def saved_and_read(scenario, folder, *, for_people):
    paths = folder / "orders.csv", folder / "fleet.toml"
    if for_people:
        for name, text in scenario_texts(scenario).items():
            (folder / name).write_bytes(text.encode())
    else:
        write_scenario(scenario, *paths)
    notes = []
    again = read(*paths, warn=notes.append)
    assert [note for note in notes if "ignoring" in note] == []
    return again


def varied(record, random):
    """With other values of the same kinds in its plain fields, its places and its details."""
    if isinstance(record, Place):
        return Place(random.uniform(-9, 9), random.uniform(-9, 9))
    if type(record) is tuple:
        return tuple(varied(each, random) for each in record)
    if not is_dataclass(record):
        return record
    changes = {f.name: varied(getattr(record, f.name), random) for f in fields(record)}
    for name, measure, default in plain_fields(type(record)):
        if changes[name] != default and measure in (Measure.NUMBER, Measure.FACTOR):
            changes[name] *= 1 + random.random()
    for name in {"site", "job_type"} & changes.keys():
        changes[name] = random.choice(("", *TEXTS))
    if "details" in changes:
        keys = random.sample(("name", "window", "Weight (kg)", "=key"), random.randrange(4))
        changes["details"] = tuple(sorted((key, random.choice(NOTES)) for key in keys))
    return replace(record, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_a_day_with_every_field_comes_back(tmp_path, seed):
    random, for_people = Random(seed), bool(seed % 2)
    fleet = random.choice((PROBLEM.fleet, ROSTERED))
    # A date is written as one, and read as its noon.
    dated = fleet is not ROSTERED or not for_people
    fleet = replace(
        fleet,
        vehicles=varied(fleet.vehicles, random),
        objective=varied(fleet.objective, random),
        origin=1_774_652_400.0 if dated and seed % 3 else None,
    )
    spare = Order(random.choice(TEXTS), Task(Place(1.0, 1.0), (Window(-60.0, 7200.0),)))
    scenario = Scenario(
        "orders",
        fleet,
        (*varied(PROBLEM.orders, random), spare),
        {Step(StopKind.VISIT, spare.id): random.choice((0.0, 90.0))},
        time_unit=random.choice((1.0, 60.0)),
        dated=fleet.origin is not None,
        disruptions=(Disruption(-30.0, DisruptionKind.CANCEL, spare.id),),
        drivers=DriverHabits(lost=0.25, delay=120.0),
        bookings={spare.id: Booking(-90_000.0, True, 30.0, random.random() < 0.5)},
        until=86_400.0,
    )
    again = saved_and_read(scenario, tmp_path, for_people=for_people)
    for field in fields(Scenario):
        if field.compare:
            assert getattr(again, field.name) == getattr(scenario, field.name)


@pytest.mark.parametrize("order", PROBLEM.orders, ids=lambda order: order.id)
def test_a_change_can_set_and_clear_every_field_of_an_order(tmp_path, order):
    def change(time, source):
        holders = {name: source if hasattr(source, name) else source.task for name in EDITABLE}
        edits = tuple((name, getattr(holders[name], name)) for name in sorted(EDITABLE))
        return Disruption(time, DisruptionKind.CHANGE, order.id, edits=edits)

    changes = change(60.0, order), change(120.0, Order("", Task(Place())))
    scenario = Scenario("day", PROBLEM.fleet, PROBLEM.orders, time_unit=60.0, disruptions=changes)
    assert saved_and_read(scenario, tmp_path, for_people=True).disruptions == changes


def test_a_table_for_people_reads_the_same_beside_a_fleet_file_in_another_unit(tmp_path):
    orders = tuple(replace(each, lateness_weight=None, max_lateness=inf) for each in PROBLEM.orders)
    first = orders[0].id
    scenario = Scenario("day", PROBLEM.fleet, orders, bookings={first: Booking(6.0, True, 30.0)})
    write_scenario(replace(scenario, time_unit=60.0), tmp_path / "o.csv", tmp_path / "f.toml")
    (tmp_path / "o.csv").write_bytes(scenario_texts(scenario)["orders.csv"].encode())
    again = read(tmp_path / "o.csv", tmp_path / "f.toml", warn=print)
    assert (again.orders, again.bookings) == (orders, scenario.bookings)


def test_a_change_can_set_every_field_of_the_policy(tmp_path):
    def other(field):
        assert field.default is not MISSING
        if isinstance(field.default, bool):
            return not field.default
        return 120.0 if field.default is None else field.default

    edits = tuple(sorted((f.name, other(f)) for f in fields(Policy) if f.name != "day_length"))
    changes = (Disruption(60.0, DisruptionKind.POLICY, edits=edits),)
    scenario = Scenario("day", PROBLEM.fleet, PROBLEM.orders, time_unit=60.0, disruptions=changes)
    assert saved_and_read(scenario, tmp_path, for_people=True).disruptions == changes


def test_a_quote_keeps_all_that_bears_on_its_answer(tmp_path):
    def asked(order):
        task = replace(order.task, details=())
        return replace(order, id=Enquiry.ORDER_ID, task=task, vehicle=None, details=())

    quotes = tuple(Enquiry(60.0, asked(o), (Window(60.0, 120.0),)) for o in PROBLEM.orders)
    scenario = Scenario("day", PROBLEM.fleet, PROBLEM.orders, time_unit=60.0, enquiries=quotes)
    assert saved_and_read(scenario, tmp_path, for_people=False).enquiries == quotes


def test_a_road_server_is_named_and_not_called(tmp_path):
    roads = Osrm("http://127.0.0.1:9", profile="bike", timeout=2.0, fallback=Haversine(5.0, 1.25))
    fleet = replace(PROBLEM.fleet, travel=roads, profiles={"bike": Haversine()}, geographic=True)
    again = saved_and_read(Scenario("day", fleet, PROBLEM.orders), tmp_path, for_people=True)
    assert again.fleet == fleet
