"""A date of the record as files. The record is that of a simulated day, so no server is needed."""

import json
from collections import Counter
from dataclasses import replace
from datetime import datetime
from math import inf

import pytest

from milkrun.checker import check_day
from milkrun.dispatch import events
from milkrun.errors import InputError
from milkrun.export.day import recorded_day
from milkrun.formats.results.saved_day import read_day
from milkrun.history.chronicle import Chronicle
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Roster,
    RosterException,
    Shift,
    Slot,
    Step,
    StopKind,
    Task,
    Traffic,
    Vehicle,
    Window,
)
from milkrun.reports import summarise
from milkrun.scenario import Booking, Disruption, Enquiry, Scenario
from milkrun.scenario import DisruptionKind as Kind
from milkrun.simulation.generating import Recipe, generate
from milkrun.travel import Euclidean, Matrix
from tests.export.recording import exported, recorded, simulated

HOUR, DAY = 3600.0, 86_400.0
VAN = Vehicle("van", Place(), Place(), Window(8 * HOUR, 17 * HOUR))
DAILY = Fleet((VAN,), Euclidean(), policy=Policy(day_length=DAY))
# The clocks go forward on the Sunday after.
SATURDAY = datetime.fromisoformat("2026-03-28T00:00+01:00").timestamp()


def job(name, x=600.0, **fields):
    task = Task(Place(x, 0.0), fields.pop("windows", ()), fields.pop("service", 300.0))
    return Order(name, task, **fields)


def violations(scenario, folder):
    document = json.loads((folder / "day.json").read_text(encoding="utf-8"))
    return check_day(read_day(document, "day.json", scenario)).violations


def told(fleet, *timed):
    """The record of a fleet that is told these things at these times."""
    chronicle = Chronicle(fleet)
    for time, event in timed:
        chronicle.handle(event, time)
    return chronicle.entries()


def export_of(entries, day=0):
    return recorded_day(entries, day, Window(day * DAY, (day + 1) * DAY), lambda note: None)


@pytest.mark.parametrize("seed", range(3))
def test_a_disrupted_day_runs_again_as_it_ran(tmp_path, seed):
    town = generate(Recipe(orders=30, disruptions=0.4), seed)
    # A move to the van that has the order leaves no trace, but would shift the searches' seeds.
    town = replace(town, disruptions=tuple(d for d in town.disruptions if d.kind != Kind.MOVE))
    live, entries = recorded(town)
    day, again = exported(entries, tmp_path)

    def listed(scenario):
        named = ((d.kind, d.order, d.place, d.window, d.factor) for d in scenario.disruptions)
        return Counter(each for each in named if each[0] not in (Kind.MISS, Kind.PIN))

    assert sorted(again.orders, key=lambda o: o.id) == sorted(town.orders, key=lambda o: o.id)
    assert listed(again) == listed(town)
    assert again.actual_service.items() <= town.actual_service.items()
    assert violations(again, tmp_path) == ()
    for other in (day, simulated(again)):
        assert summarise(other).served == summarise(live).served
        assert summarise(other).distance == pytest.approx(summarise(live).distance, rel=0.01)


@pytest.mark.parametrize("origin", [None, SATURDAY])
def test_the_dates_of_a_booked_week_add_up_to_it(tmp_path, origin):
    week = generate(Recipe(orders=12, vehicles=2, days=3, ahead=2, disruptions=0.3), 1)
    week = replace(week, fleet=replace(week.fleet, origin=origin, time_zone="Europe/Paris"))
    live, entries = recorded(week)
    served, distance, earlier = [], 0.0, 0
    for number in range(4):
        day, again = exported(entries, tmp_path, number)
        assert violations(again, tmp_path) == () == check_day(simulated(again)).violations
        served += [each.order.id for each in day.orders if each.status == "served"]
        distance += summarise(day).distance
        earlier += sum(each.time < 0 and each.slot for each in again.bookings.values())
    assert sorted(served) == sorted(e.order.id for e in live.orders if e.status == "served")
    assert distance == pytest.approx(summarise(live).distance)
    assert earlier > 3


def test_every_other_kind_of_disruption_comes_back(tmp_path):
    spare = replace(VAN, id="spare", shift=Window(12 * HOUR, 17 * HOUR))
    afternoon = (Window(14 * HOUR, 15 * HOUR), Window(16 * HOUR, 16.5 * HOUR))
    orders = (
        job("pinned", windows=afternoon, vehicle="van"),
        job("optional", windows=afternoon, prize=1e6),
        job("ship", pickup=Task(Place(9.0, 9.0), afternoon[:1], 60.0)),
        job("cold", skills=frozenset({"cold"})),
    )
    disruptions = (
        Disruption(1.0 * HOUR, Kind.UNPIN, "pinned"),
        Disruption(1.1 * HOUR, Kind.CHANGE, "optional", edits=(("prize", None), ("setup", 9.0))),
        Disruption(1.2 * HOUR, Kind.CHANGE, "ship", edits=(("windows", afternoon),)),
        Disruption(1.3 * HOUR, Kind.CHANGE, "ship", place=Place(5.0, 5.0), pickup=True),
        Disruption(2.0 * HOUR, Kind.TRAFFIC, periods=(Traffic(9 * HOUR, 2.0),)),
        Disruption(3.0 * HOUR, Kind.POLICY, edits=(("cutoff", None),), holidays=(3.5 * DAY,)),
        Disruption(3.1 * HOUR, Kind.POLICY, objective=Objective(2.0), slots=(Slot(0.0, HOUR),)),
        Disruption(3.2 * HOUR, Kind.POLICY, holidays=(), slots=()),
        Disruption(
            4.0 * HOUR, Kind.VEHICLE, "", "van", described=replace(VAN, skills=frozenset({"cold"}))
        ),
        Disruption(5.0 * HOUR, Kind.RETRY, "cold"),
        Disruption(6.0 * HOUR, Kind.JOIN, joining=spare),
        Disruption(6.01 * HOUR, Kind.MOVE, "optional", "spare"),
        Disruption(6.02 * HOUR, Kind.MOVE, "cold", "spare"),  # which is refused
        Disruption(6.03 * HOUR, Kind.PIN, "pinned", "spare"),
        Disruption(6.1 * HOUR, Kind.BREAKDOWN, "", "spare", Place(), until=13 * HOUR),
        Disruption(6.2 * HOUR, Kind.RETURN, vehicle="spare", until=12 * HOUR),
        Disruption(6.3 * HOUR, Kind.ROSTER, vehicle="spare", exception=RosterException(0.0)),
        Disruption(6.4 * HOUR, Kind.LEAVE, vehicle="spare"),
        Disruption(7.0 * HOUR, Kind.END),
    )
    fleet = replace(DAILY, policy=Policy(day_length=DAY, cutoff=16 * HOUR))
    live, entries = recorded(Scenario("day", fleet, orders, disruptions=disruptions))
    _, again = exported(entries, tmp_path)
    assert (again.orders, again.disruptions) == (orders, disruptions)
    assert summarise(live).served == 4 and violations(again, tmp_path) == ()


def test_a_missed_order_waits_on_its_date_and_is_served_on_the_next(tmp_path):
    fleet = replace(DAILY, policy=Policy(day_length=DAY, pass_on=True))
    order = job("boiler", service=None)
    true = {Step(StopKind.VISIT, "boiler"): 777.0}
    missed = (Disruption(0.0, Kind.MISS, "boiler"),)
    _, entries = recorded(Scenario("days", fleet, (order,), true, disruptions=missed))
    for number, status, disruptions in ((0, "waiting", missed), (1, "served", ())):
        day, again = exported(entries, tmp_path, number)
        assert again.disruptions == disruptions and violations(again, tmp_path) == ()
        for each in (day, simulated(again)):
            assert (each.orders[0].status, summarise(each).distance) == (status, 1200.0)
    assert again.actual_service == true and again.orders[0].task.service is not None


def test_a_driver_who_came_late_is_absent_until_then(tmp_path):
    late = (Disruption(8 * HOUR, Kind.ABSENT, vehicle="van", until=11 * HOUR),)
    _, entries = recorded(
        Scenario("day", Fleet((VAN,), Euclidean()), (job("a"),), disruptions=late)
    )
    assert exported(entries, tmp_path)[1].disruptions == late


def test_a_driver_who_never_came_drove_nothing(tmp_path):
    away = (Disruption(8 * HOUR, Kind.ABSENT, vehicle="van"),)
    _, entries = recorded(Scenario("days", DAILY, (job("a"),), disruptions=away))
    day, again = exported(entries, tmp_path)
    assert (again.disruptions, day.routes) == (away, ())


def test_traffic_that_nobody_reported_shows_in_the_legs(tmp_path):
    orders = tuple(job(f"o{number}", 500.0 * number) for number in range(1, 13))
    jam = (
        Disruption(9 * HOUR, Kind.TRAFFIC, factor=2.0, reported=False),
        Disruption(11 * HOUR, Kind.TRAFFIC, factor=1.25),
    )
    live, entries = recorded(Scenario("day", Fleet((VAN,), Euclidean()), orders, disruptions=jam))
    _, again = exported(entries, tmp_path)
    assert [each for each in again.disruptions if each.reported] == [jam[1]]
    unaware = simulated(replace(again, disruptions=jam[1:]))
    true, found, told = (each.routes[0].returned for each in (live, simulated(again), unaware))
    assert abs(found - true) < abs(told - true) / 5


def test_a_call_in_the_small_hours_belongs_to_the_night_shift_that_took_it(tmp_path):
    nights = replace(VAN, shift=Window(), roster=Roster((Shift(22 * HOUR, 30 * HOUR),)))
    orders = (job("leak", released=DAY + 2 * HOUR), job("tap", released=DAY + 23 * HOUR))
    _, entries = recorded(Scenario("days", replace(DAILY, vehicles=(nights,)), orders))
    for number, name in enumerate(("leak", "tap")):
        day, again = exported(entries, tmp_path, number)
        assert violations(again, tmp_path) == ()
        for each in (day, simulated(again)):
            assert [(r.order.id, r.status) for r in each.orders] == [(name, "served")]


def test_a_split_order_on_a_large_matrix_keeps_its_parts_and_its_details(tmp_path):
    rows = [[abs(a - b) * 10.0 + (a > b) for b in range(40)] for a in range(40)]
    rows[5][6] = inf
    notes = (("name", "=Zoë; -5"), ("notes", 'ring "twice"\nthen wait'))
    order = Order("-7", Task(Place(index=39), details=notes), load=(5.0,), splittable=True)
    depot = Place(index=0)
    vans = tuple(
        Vehicle(name, depot, depot, VAN.shift, (3.0,), details=notes[:1]) for name in ("a", "b")
    )
    _, entries = recorded(Scenario("day", Fleet(vans, Matrix(rows)), (order,)))
    day, again = exported(entries, tmp_path)
    assert again.orders == (order,) and again.fleet.vehicles == vans
    assert again.fleet.travel.durations.tolist() == rows
    assert (tmp_path / "fleet.toml").stat().st_size < 1000
    assert len(day.orders[0].parts) == 2 and violations(again, tmp_path) == ()
    saved = json.loads((tmp_path / "day.json").read_text(encoding="utf-8"))
    assert saved["orders"][0]["task_details"] == dict(notes)
    assert saved["routes"][0]["details"] == dict(notes[:1])


def test_what_happened_on_earlier_dates_is_how_the_date_begins():
    weekdays = Roster((Shift(8 * HOUR, 17 * HOUR, (0, 1, 2)),))
    names = ("van", "gone", "broken", "sick")
    fleet = replace(DAILY, vehicles=tuple(replace(VAN, id=n, roster=weekdays) for n in names))
    monday, wednesday = (Window(d * DAY + 9 * HOUR, d * DAY + 11 * HOUR) for d in (0, 2))
    entries = told(
        fleet,
        (1.0, events.SubmitOrder(job("moved in"), monday)),
        (2.0, events.ChangeOrder("moved in", slot=wednesday)),
        (3.0, events.SubmitOrder(job("moved out"), wednesday)),
        (4.0, events.ChangeOrder("moved out", slot=Window(DAY + 9 * HOUR, DAY + 11 * HOUR))),
        (5.0, events.SubmitOrder(job("refused", skills=frozenset("x")), wednesday)),
        (6.0, events.RemoveVehicle("gone")),
        (7.0, events.ReportBreakdown("broken", until=2.5 * DAY)),
        (8.0, events.ChangeRoster("sick", RosterException(2.5 * DAY))),
        (9.0, events.ChangeVehicle(replace(fleet.vehicles[0], tare=1.0), since=DAY)),
        (10.0, events.ChangeVehicle(replace(fleet.vehicles[0], tare=2.0), since=3 * DAY)),
        (11.0, events.ChangeFleet(Policy(day_length=DAY, cutoff=15 * HOUR))),
        (12.0, events.SetTraffic((Traffic(20.0, 3.0), Traffic(30.0, 2.0)))),
    )
    scenario = export_of(entries, 2).scenario
    assert [(o.id, o.task.windows) for o in scenario.orders] == [
        ("moved in", (monday,)),
        ("refused", (monday,)),
    ]
    assert scenario.bookings["refused"] == Booking(5.0 - 2 * DAY, slot=True)
    van, broken, sick = scenario.fleet.vehicles
    assert (van.tare, van.roster.week[0].weekdays) == (1.0, (0, 5, 6))
    assert sick.roster.exceptions == (RosterException(0.5 * DAY),)
    assert [(d.kind, d.vehicle, d.until) for d in scenario.disruptions] == [
        (Kind.BREAKDOWN, broken.id, 0.5 * DAY)
    ]
    assert scenario.fleet.policy.cutoff == 15 * HOUR
    assert [each.factor for each in scenario.fleet.traffic] == [2.0]


def test_checkouts_retries_and_an_id_that_is_used_again():
    nine, ten = Window(9 * HOUR, 10 * HOUR), Window(10 * HOUR, 11 * HOUR)
    entries = told(
        DAILY,
        (100.0, events.SubmitOrder(job("a"), nine, hold=600.0)),
        (200.0, events.SubmitOrder(job("a"), ten, hold=600.0)),
        (260.0, events.SubmitOrder(job("a"), ten)),
        (300.0, events.SubmitOrder(job("b", skills=frozenset("x")))),
        (400.0, events.SubmitOrder(job("b"), retry=True)),
    )
    scenario = export_of(entries).scenario
    assert scenario.bookings == {
        "a~2": Booking(100.0, True, 100.0, abandoned=True),
        "a": Booking(200.0, True, 60.0),
        "b": Booking(300.0),
        "b~2": Booking(400.0),
    }
    assert scenario.disruptions == (Disruption(200.0, Kind.CANCEL, "a~2"),)


def test_quotes_and_lists_of_slots_are_kept_as_they_came(tmp_path):
    chronicle = Chronicle(replace(DAILY, slots=(Slot(9 * HOUR, 10 * HOUR),), origin=SATURDAY))
    asked = job("basket", load=(2.0,), pickup=Task(Place(1.0, 1.0), service=5.0))
    slots, dates = (Window(9 * HOUR, 10 * HOUR), Window(11 * HOUR, 12 * HOUR)), Window(0.0, 2 * DAY)
    chronicle.quote(asked, slots, 50.0)
    chronicle.open_slots(asked, dates, 60.0)
    chronicle.quote(asked, slots[:1], 70.0)
    asked = replace(asked, id="quote")
    assert exported(chronicle.entries(), tmp_path)[1].enquiries == (
        Enquiry(50.0, asked, slots),
        Enquiry(60.0, asked, dates=dates),
        Enquiry(70.0, asked, slots[:1]),
    )


def test_a_fleet_that_began_with_no_vehicles_lists_those_that_joined():
    empty = Fleet((), Euclidean())
    joined = told(empty, (9 * HOUR, events.AddVehicle(VAN)))
    scenario = export_of(joined).scenario
    assert scenario.fleet.vehicles == (replace(VAN, shift=Window(9 * HOUR, 17 * HOUR)),)
    assert scenario.disruptions == ()
    for entries, cause in ((told(empty), "no vehicles"), ((), "before the fleet's record")):
        with pytest.raises(InputError, match=cause):
            export_of(entries)
