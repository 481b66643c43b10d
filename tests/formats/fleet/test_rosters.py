from dataclasses import replace
from pathlib import Path

import pytest

from milkrun.errors import InputError
from milkrun.formats import read, write_scenario
from milkrun.formats.fleet.days import parse_weekdays
from milkrun.model import Place, RosterException, Shift, ShiftBreak, Slot, Triangle
from milkrun.scenario import Booking
from milkrun.simulation.generating import Recipe, generate

H, DAY = 3600.0, 86_400.0
EXAMPLE = Path(__file__).parents[3] / "examples/field_service"
ORDERS = "id,x,y,slot,booked,checkout\na,1,1,08:00-10:00,2026-03-22 23:00,5\nb,2,2,,,\n"
FLEET = """
time_unit = "minutes"
date = 2026-03-23
holidays = ["2026-03-24 to 2026-03-25"]

[[slots]]
days = "weekends"
hours = "08:00-12:00"
length = "2h"
every = "1h"
book_by = "18:00 the day before"

[[vehicles]]
id = "van"
roster = [
  { days = "Mon-Wed", hours = "08:00-12:00, 14:00-18:00", depot = { x = 5, y = 5 } },
  { days = "fri", hours = "22:00-06:00", breaks = [{ window = "02:00-03:00", duration = 30 }] },
]
exceptions = [{ date = 2026-03-24, hours = "9am-1pm" }]
days_off = ["2026-03-27..2026-03-28"]

[[disruptions]]
time = "09:00"
kind = "change"
order = "a"
service = "5|10|20"
skills = "gas"

[[disruptions]]
time = "10:00"
kind = "policy"
grace = 5
objective = "vehicles"

[[disruptions]]
time = "11:00"
kind = "return"
vehicle = "van"
until = 2026-03-26
"""


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("mon-fri", (0, 1, 2, 3, 4)),
        ("Friday to Monday", (0, 4, 5, 6)),
        ("Tues., Thurs & Sat", (1, 3, 5)),
        ("mo we", (0, 2)),
        (["sat", "Sundays"], (5, 6)),
        ("daily", tuple(range(7))),
    ],
)
def test_weekdays_as_people_write_them(text, days):
    assert parse_weekdays(text) == days


def test_a_week_is_read_and_implies_days_that_repeat(load, warnings):
    week = load(ORDERS, FLEET)
    fleet, home = week.fleet, Place(5, 5)
    assert fleet.policy.day_length == DAY
    assert fleet.holidays == (1.5 * DAY, 2.5 * DAY)
    assert fleet.slots == tuple(Slot(n * H, (n + 2) * H, (5, 6), (n + 6) * H) for n in (8, 9, 10))
    assert fleet.vehicles[0].roster.week == (
        Shift(8 * H, 12 * H, (0, 1, 2), home, home),
        Shift(14 * H, 18 * H, (0, 1, 2), home, home),
        Shift(22 * H, 30 * H, (4,), breaks=(ShiftBreak(26 * H, 27 * H, 1800),)),
    )
    assert fleet.vehicles[0].roster.exceptions == (
        RosterException(1.5 * DAY, None, (Shift(9 * H, 13 * H),)),
        RosterException(4.5 * DAY, 5.5 * DAY),
    )
    assert week.bookings == {"a": Booking(-H, slot=True, checkout=300)}
    change, policy, back = week.disruptions
    assert dict(change.edits) == {"service": Triangle(300, 600, 1200), "skills": {"gas"}}
    assert (policy.edits, policy.objective.fewest_vehicles) == ((("grace", 300),), True)
    assert back.until == 3 * DAY
    assert warnings == []


def test_a_week_as_an_office_types_it(load):
    orders = "Job No,x,y,date,slot\na,1,1,2026-03-23,8am-12pm\nb,2,2,2026-03-24,1-3pm\n"
    fleet = """
    Holidays = ["01/04/2026", "25/03/2026"]
    slots = [{ hours = "1-3pm", book_by = "18:00\u00a0the day before" }]
    [[vehicle]]
    breaks = [{ window = "12:00-13:00", duration = "30 min" }]
    roster = { "Mon - Fri" = "8am-4:30pm", Sun = "off" }
    """
    week = load(orders, fleet)
    assert week.fleet.holidays == (9.5 * DAY, 2.5 * DAY)
    assert week.fleet.slots == (Slot(13 * H, 15 * H, (), 19 * H),)
    assert week.fleet.vehicles[0].roster.week == (Shift(8 * H, 16.5 * H, (0, 1, 2, 3, 4)),)
    assert week.fleet.vehicles[0].breaks[0].window.earliest == 12 * H
    assert [week.bookings[name].slot for name in "ab"] == [True, True]


def test_a_slot_is_a_plain_window_where_nothing_is_booked(load):
    day = load("id,x,y,slot\na,1,1,08:00-10:00\n", "[[vehicles]]\nid = 'van'")
    assert (day.bookings, day.fleet.policy.day_length) == ({}, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Mon-Wed"', '"1-3"', r"vehicles\[0\].roster\[0\].days: .* not days of the week"),
        ('"22:00-06:00"', '"8-16"', r"roster\[1\].hours: .* minutes after midnight"),
        ("14:00-18:00", "11:00-18:00", r"vehicles\[0\].roster\[1\]: opens before roster\[0\]"),
        ('"02:00-03:00"', '"12:00-13:00"', r"breaks\[0\].window: lies outside the hours"),
        ("2026-03-27..", "2026-03-29..", "days_off: .* ends before it begins"),
        ('"2h"', '"5h"', r"slots\[0\].length: must be above 0, and fit"),
        ("days_off", "day_off", "is it days_off"),
        ("days_off", "holidays", "belongs at the top"),
        ("grace = 5", "reserve = 2", r"disruptions\[1\].reserve: is 2"),
        ("grace = 5", "day_length = 5", "day_length: cannot change"),
        ('skills = "gas"', "priority = 500", r"disruptions\[0\].priority: is 500"),
        ('skills = "gas"', "pickup = true", "pickup: order 'a' has none"),
        ("until = 2026-03-26", 'until = "09:00"', "until: is before"),
    ],
)
def test_a_bad_key_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(ORDERS, FLEET.replace(old, new))


@pytest.mark.parametrize("source", ["typed", "example", "generated"])
def test_a_saved_week_reads_back_the_same(load, tmp_path, source):
    week = {
        "typed": lambda: load(ORDERS, FLEET),
        "example": lambda: read(EXAMPLE / "orders.csv", EXAMPLE / "fleet.toml"),
        "generated": lambda: generate(Recipe(20, days=7, ahead=3, disruptions=0.5)),
    }[source]()
    paths = tmp_path / "again.csv", tmp_path / "again.toml"
    write_scenario(week, *paths)
    assert replace(read(*paths, warn=print), name=week.name) == week
