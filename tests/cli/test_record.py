"""An untidy two days are replayed through the services, and then asked about and exported."""

import contextlib
import csv
import io
import json
import re
from collections import Counter
from dataclasses import replace
from datetime import datetime
from math import cos, sin
from random import Random
from types import SimpleNamespace

import pytest

from milkrun.cli import main
from milkrun.formats import read, write_scenario
from milkrun.model import (
    Fleet,
    Order,
    Place,
    Policy,
    Roster,
    Shift,
    ShiftBreak,
    Slot,
    Step,
    StopKind,
    Task,
    Vehicle,
    Window,
)
from milkrun.model.policy import Departure
from milkrun.scenario import Booking, Disruption, Enquiry, Scenario
from milkrun.scenario import DisruptionKind as Kind
from milkrun.travel import Euclidean
from milkrun_runtime.local.process import LOOPBACK, free_port
from tests.cli.running import run
from tests.waiting import eventually

HOUR, DAY = 3600.0, 86_400.0
DATE = "2026-03-31"  # the second day
VILLAGES = ("north", "east", "west")


def two_days():
    """Orders are booked just before midnight, for minutes of work in a shift of many hours.

    Each van has a village of its own. So a stall of the machine changes neither who is served
    nor, by much, how far the vans drive.
    """
    random, orders, bookings, actual = Random(0), [], {}, {}
    slots = (Slot(300.0, 20 * HOUR), Slot(600.0, 21 * HOUR))
    grid = (Slot(12 * HOUR, 14 * HOUR),)  # a slot of the grid could not be booked after a stall
    for number in range(24):
        village, name, slot = number % 3, f"o{number}", slots[number % 2]
        x, y = (40_000 * turn(2 * village) + random.uniform(-60, 60) for turn in (cos, sin))
        details = (("name", f"=Zoë {number}"), ("notes", "ring;\n-twice"))
        task = Task(Place(x, y), (Window(DAY + slot.opens, DAY + slot.closes),), 60.0)
        orders.append(Order(name, task, skills=frozenset([VILLAGES[village]]), details=details))
        bookings[name] = Booking(DAY - 200 + 5 * number, True, 30.0 * (number in (4, 8)))
        actual[Step(StopKind.VISIT, name)] = float(random.randrange(20, 90))
    orders[1] = replace(orders[1], skills=frozenset({"nobody's"}))
    bookings["o4"] = replace(bookings["o4"], abandoned=True)
    shift = Shift(300.0, 22 * HOUR, (1,), breaks=(ShiftBreak(600.0, 18 * HOUR, 100.0),))
    vans = tuple(
        Vehicle(name, Place(), Place(), skills=frozenset([name]), roster=Roster((shift,)))
        for name in VILLAGES
    )
    orders[2] = replace(orders[2], released=DAY + 15 * HOUR)  # so its cancellation is in time
    disruptions = (
        Disruption(DAY, Kind.MISS, "o5"),
        Disruption(DAY + 92, Kind.CANCEL, "o2"),
        Disruption(DAY + 93, Kind.CHANGE, "o3", edits=(("priority", 5),)),
        Disruption(DAY + 99, Kind.JOIN, joining=replace(vans[0], id="spare", skills=frozenset())),
        Disruption(DAY + 200, Kind.BREAKDOWN, vehicle="spare"),
        Disruption(DAY + 500, Kind.TRAFFIC, factor=1.25),
        Disruption(DAY + 900, Kind.END),
    )
    basket = Order("quote", Task(Place(1.0, 1.0)), skills=orders[0].skills)
    quotes = (
        Enquiry(DAY + 99, basket, orders[0].task.windows),
        Enquiry(DAY + 99, basket, dates=Window(DAY, 2 * DAY)),
    )
    policy = Policy(day_length=DAY, departure=Departure.DRIVE_FIRST, retry_after=0.0, max_hold=600)
    origin = datetime.fromisoformat("2026-03-30T00:00+02:00").timestamp()
    fleet = Fleet(
        vans, Euclidean(100.0), policy=policy, origin=origin, time_zone="Europe/Paris", slots=grid
    )
    scenario = Scenario("days", fleet, tuple(orders), actual, dated=True, disruptions=disruptions)
    return replace(scenario, bookings=bookings, enquiries=quotes)


def said_by(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        assert main(list(map(str, words))) == 0, err.getvalue()
    return out.getvalue(), err.getvalue()


@pytest.fixture(scope="module")
def live(stack, tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("live"), two_days()
    write_scenario(scenario, folder / "days.csv", folder / "fleet.toml")
    out, err = said_by(
        *("replay", folder / "days.csv", "--fleet", folder / "fleet.toml", "--report", "-"),
        *("--address", stack.address(), "--tracker", stack.address("tracker")),
        *("--speed", 200, "--copies", 2, "--output", folder / "live.json"),
    )
    first, second = re.search(r"the fleets (\S+) to (\S+)", err).groups()
    summary = json.loads((folder / "live.json").read_text())["summary"]
    return SimpleNamespace(scenario=scenario, out=out, id=first, copy=second, summary=summary)


@pytest.fixture
def ask(stack, live, capsys):
    def ask(*words, fleet=live.id):
        return run(
            capsys, *words, "--fleet-id", fleet, "--address", stack.address(), "--timeout", 90
        )

    return ask


def test_a_replay_times_the_calls_of_every_copy_and_ends_with_the_report(live):
    calls = dict(re.findall(r"^(\D+?) +(\d+)(?: +[\d.]+){4}$", live.out, re.MULTILINE))
    assert (calls["quotes"], calls["slot lists"], calls["changes"]) == ("2", "2", "12")
    assert sum(int(calls.get(kind, 0)) for kind in ("opening orders", "orders", "holds")) == 50
    assert "all 2 copies      served 21 to 21" in live.out
    assert re.search(rf"Orders by day\n.*\n{DATE} +23 +21 ", live.out)


def test_the_exported_day_simulates_as_it_was_driven(ask, live, tmp_path, capsys):
    exported = ask("export", "--date", DATE, "--output", tmp_path / "new" / "day")
    assert (exported.status, exported.err) == (0, "")
    folder = tmp_path / "new" / "day"
    day = (folder / "orders.csv", "--fleet", folder / "fleet.toml")
    again, given = read(day[0], day[2]), live.scenario

    def as_sent(scenario, offset):
        return {
            o.id: (o.task.place, o.task.windows[0].earliest + offset, o.skills, o.details)
            for o in scenario.orders
            if o.id != "o4"  # nobody's details are kept for a checkout that was abandoned
        }

    def disruptions(scenario):
        return Counter((d.kind, d.order, d.vehicle, d.edits) for d in scenario.disruptions)

    assert as_sent(again, DAY) == as_sent(given, 0.0)
    assert disruptions(again) == disruptions(given)
    assert again.bookings["o4"].abandoned and again.bookings["o8"].checkout
    assert all(each.slot for each in again.bookings.values())
    assert {(e.order, bool(e.dates)) for e in again.enquiries} == {
        (e.order, bool(e.dates)) for e in given.enquiries
    }
    assert len(again.actual_service) == live.summary["served"]
    assert again.actual_service.items() <= given.actual_service.items()
    checked = run(capsys, "check", *day, folder / "day.json")
    assert checked.status == 0, checked.out
    assert run(capsys, "simulate", *day, "--iterations", 200, "-o", tmp_path / "s.json").status == 0
    for path in (folder / "day.json", tmp_path / "s.json"):
        summary = json.loads(path.read_text())["summary"]
        assert summary["served"] == pytest.approx(live.summary["served"], rel=0.02)
        assert summary["distance"] == pytest.approx(live.summary["distance"], rel=0.05)


def test_an_export_can_leave_the_details_out(ask, tmp_path):
    assert ask("export", "--without-details", "-o", tmp_path).status == 0
    texts = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()}
    assert texts.keys() == {"orders.csv", "fleet.toml", "day.json"}
    assert not [name for name, text in texts.items() if "Zo" in text or "twice" in text]


def test_the_report_has_the_days_figures_in_every_form(ask, live, tmp_path):
    paths = [tmp_path / f"report.{suffix}" for suffix in ("csv", "xlsx", "html", "txt")]
    outputs = (word for path in paths for word in ("-o", path))
    report = ask("report", "--from", "2026-03-01", "--to", DATE, *outputs)
    assert report.status == 0 and report.out == paths[3].read_text()
    total = next(csv.DictReader(paths[0].read_text().splitlines()))
    counts = [int(total[key]) for key in ("served", "cancelled", "rejected_skills", "missed_stops")]
    assert counts == [live.summary["served"], 1, 1, 1]
    assert float(total["distance"]) == pytest.approx(live.summary["distance"])
    assert "<svg" in paths[2].read_text() and paths[1].read_bytes().startswith(b"PK")
    assert "north" not in ask("report", "--vehicle", "east").out


def test_an_order_is_found_by_its_name_told_and_erased(ask, live, tmp_path):
    found = ask("search", "zoë 5", "--in", "name", "--status", "served", fleet=live.copy).out
    assert [line.split()[:3] for line in found.splitlines()[1:]] == [[DATE, "o5", "served"]]
    story = ask("story", "o5", fleet=live.copy).out
    assert story.startswith(f"o5, {DATE}: served, on west") and "ring;\\n-twice" in story
    assert re.search(r"\d\d:\d\d +accepted.*missed.*served", story, re.DOTALL)
    assert ask("erase", "o5", fleet=live.copy).out == "o5: erased\n"
    eventually(lambda: "Zoë" not in ask("story", "o5", fleet=live.copy).out)
    assert (
        ask("search", "zoë", "-o", tmp_path / "all.csv", fleet=live.copy).out == "22 orders found\n"
    )
    assert "'=Zoë 6" in (tmp_path / "all.csv").read_text(encoding="utf-8")
    assert "the first 3" in ask("search", "--limit", 3).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("story", "nobody"), "no order 'nobody' on record"),
        (("erase", "nobody"), "no order 'nobody' on record"),
        (("report", "--from", "2026-04-02", "--to", DATE), "before the first date"),
        (("report", "--from", "29/03/2026"), "is not a date such as"),
        (("export", "--date", "2026-03-01", "-o", "unused"), "before the fleet's record"),
        (("export", "--date", "2026-03-30", "-o", "unused"), "has no orders"),
        (("export", "-o", "taken/day"), "is not a folder"),
    ],
)
def test_bad_questions_are_refused_with_their_cause(ask, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    refused = ask(*words)
    assert refused.status == 2 and message in refused.err
    assert [each.name for each in tmp_path.iterdir()] == ["taken"]


def test_without_services_the_command_says_so(capsys):
    failed = run(capsys, "report", "--address", f"{LOOPBACK}:{free_port()}", "--timeout", 0.2)
    assert failed.status == 1 and "milkrun up" in failed.err
