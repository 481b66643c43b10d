from datetime import date, timedelta

import pytest

from milkrun.errors import InputError
from milkrun.forecast import PastDay
from milkrun.formats import read
from milkrun.formats.past_days.dating import with_dates
from milkrun.model import Window

HOUR = 3600.0
VANS = '[[vehicles]]\ncount = 2\ndepot = { x = 0, y = 0 }\nshift = "08:00-17:00"\n'
UNDATED = f'time_unit = "minutes"\n{VANS}'
DATED = f'date = 2026-03-05\ntime_zone = "Europe/Berlin"\n{UNDATED}'  # a Thursday
HEAD = "id,x,y,released,latest,service\n"
TODAY = HEAD + "a,1,1,08:30,12:00,5\nb,2,2,09:00,12:00,5\n"


@pytest.fixture
def history(tmp_path):
    """Writes the files, and reads today with `past` as its history."""

    def load(files, fleet=DATED, past="past", today="today.csv", **options):
        for name, text in {today: TODAY, "fleet.toml": fleet, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        options.setdefault("history", tmp_path / past)
        day = read(tmp_path / today, tmp_path / "fleet.toml", warn=load.said.append, **options)
        return day.history

    load.said = []
    return load


def one(x, released="09:00", latest="11:00"):
    return f"{HEAD}a,{x},0,{released},{latest},5\n"


def places(days):
    return [[order.task.place.x for order in day.orders] for day in days]


@pytest.mark.parametrize("fleet", [DATED, UNDATED])
@pytest.mark.parametrize(
    ("files", "past"),
    [
        ({"past/2026-03-02.csv": one(1), "past/orders_20260303.csv": one(2)}, "past"),
        ({"past/2026-03-02/orders.csv": one(1), "past/2026-03-03/orders.csv": one(2)}, "past"),
        (
            {
                "past/z.csv": one(1, "2026-03-02 09:00", "2026-03-02 11:00"),
                "past/a.csv": one(2, "2026-03-03 09:00", "2026-03-03 11:00"),
            },
            "past",
        ),
        (
            {"p.csv": f"date,{HEAD}2026-03-03,a,2,0,9:00,11:00,5\n2026-03-02,a,1,0,9:00,11:00,5"},
            "p.csv",
        ),
        (  # bare numbers count from each date's own start
            {"p.csv": f"date,{HEAD}02.03.2026,a,1,0,540,660,5\n03.03.2026,a,2,0,540,660,5"},
            "p.csv",
        ),
        (
            {
                "p.csv": one(1, "2026-03-02 09:00", "2026-03-02 11:00")
                + "b,2,0,2026-03-03 09:00,2026-03-03 11:00,5"
            },
            "p.csv",
        ),
    ],
)
def test_each_way_of_writing_two_days_gives_the_same(history, files, past, fleet):
    days = history(files, fleet, past)
    assert places(days) == [[1], [2]]
    assert [day.weekday for day in days] == [0, 1]
    for day in days:
        (order,) = day.orders
        assert (order.released, order.task.service) == (9 * HOUR, 300)
        assert order.task.windows == (Window(0, 11 * HOUR),)


def test_days_with_no_dates_go_by_their_names_and_other_files_are_passed_over(history):
    others = {"past/README.txt": "Past days", "past/.lock.csv": "", "past/plot.png": ""}
    days = history({"past/day-10.csv": one(10), "past/day-2.csv": one(2), **others})
    assert places(days) == [[2], [10]]
    assert [day.weekday for day in days] == [None, None]


def test_the_fleet_file_names_them_unless_others_or_none_are_asked_for(history):
    files, fleet = {"usual/1.csv": one(1), "past/1.csv": one(2)}, f'history = "usual"\n{DATED}'
    assert places(history(files, fleet, history=True)) == [[1]]
    assert places(history(files, fleet)) == [[2]]
    assert history(files, fleet, history=False) == ()


def test_the_day_being_run_and_later_ones_are_left_out(history):
    assert places(history({f"past/2026-03-0{n}.csv": one(n) for n in (4, 5, 6)})) == [[4]]
    assert "leaving out 2 of its days" in history.said[-1]


def test_a_day_with_no_date_is_known_by_its_name(history):
    files = {f"past/2026-03-0{n}.csv": one(n) for n in (4, 6)}
    assert places(history(files, UNDATED, today="past/2026-03-05.csv")) == [[4]]


def test_or_else_by_its_orders(history):
    files = {"past/2026-03-04.csv": one(4), "past/2026-03-06.csv": one(6)}
    files |= {"past/2026-03-05.csv": TODAY, "past/copy.csv": TODAY}
    assert places(history(files, UNDATED)) == [[4]]


def test_a_booking_is_known_before_its_day_and_an_abandoned_one_is_no_order(history):
    table = "id,x,y,booked,slot,checkout,abandoned,name\n"
    table += "a,1,0,2026-03-01 20:00,09:00-10:00,,,Ada\nb,2,0,2026-03-01 21:00,09:00-10:00,5,yes,Bo"
    ((order,),) = (day.orders for day in history({"past/2026-03-02.csv": table}))
    assert (order.released, order.details) == (-4 * HOUR, ())
    assert order.task.windows == (Window(9 * HOUR, 10 * HOUR),)


def test_a_night_shift_stays_one_day(history):
    night = one(1, "2026-03-02 22:00", "2026-03-02 23:00") + "b,2,0,2026-03-03 01:00,,5"
    (day,) = history({"past/night.csv": night})
    assert [order.released for order in day.orders] == [22 * HOUR, 25 * HOUR]


def test_an_exported_day_is_read_in_the_units_of_its_own_fleet_file(history):
    own = f'date = 2026-03-02\ntime_unit = "seconds"\n{VANS}'
    files = {"orders.csv": one(1, 32_400, 39_600), "fleet.toml": own, "day.json": "{}"}
    (day,) = history({f"past/monday/{name}": text for name, text in files.items()})
    assert (day.weekday, day.orders[0].released, day.orders[0].task.service) == (0, 9 * HOUR, 5)


def test_four_hundred_days_say_each_thing_once(history):
    dates = [date(2026, 3, 4) - timedelta(n) for n in range(400)]
    days = history({f"past/{each}.csv": "id,x,y,quantity\na,1,0,2" for each in dates})
    assert [day.weekday for day in days] == [each.weekday() for each in reversed(dates)]
    assert len(history.said) <= 2


@pytest.mark.parametrize(
    ("files", "past", "message"),
    [
        ({}, "past", "there is no file or folder"),
        ({"past/notes.md": ""}, "past", "has no table of orders"),
        ({"past/1.csv": one("east")}, "past", r"1\.csv, row 2, column x"),
        (
            {"p.csv": "date,id,x,y\n2026-03-02,a,1,1\n,b,1,1"},
            "p.csv",
            "row 3, column date: is empty",
        ),
        ({"p.csv": "date,id,x,y\n2026-03-02,a,1,1\n7,b,1,1"}, "p.csv", "row 3, column date: '7'"),
        ({"p.csv": "date,id,x,y\n01/02/2026,a,1,1"}, "p.csv", "--dates dmy"),
    ],
)
def test_a_fault_is_named(history, files, past, message):
    with pytest.raises(InputError, match=message):
        history(files, past=past)


def test_dates_for_a_live_fleet_keep_the_order_and_the_weekdays():
    days = [PastDay((), weekday) for weekday in (None, None, 3, 4, 0, 3)]
    dated = with_dates(days, date(2026, 3, 5))
    assert list(dated.values()) == days
    assert [each.weekday() for each in dated] == [3, 3, 3, 4, 0, 3]
    assert max(dated) == date(2026, 2, 26)
