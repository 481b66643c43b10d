"""Other products' headers are read as meant, or refused with the option that settles them."""

import re
import shlex
from dataclasses import replace

import pytest

from milkrun.errors import InputError
from milkrun.model import Window
from milkrun_loadtest.benchmarks.tables.spellings import spelt_table, try_table
from tests.formats.table.exports import CLEAN, EXPORTS, FLEET

TWO_AMOUNTS = 'dimensions = ["kg", "pallets"]\n' + FLEET.replace("= 12", "= [900, 6]")


def plan_of(day):
    return [replace(o, details=(), task=replace(o.task, details=())) for o in day.orders]


def with_columns(headers, *cells):
    rows = (f"k{n},38.7{n},-9.1{n},{each}" for n, each in enumerate(cells, 1))
    return "\n".join((f"id,lat,lon,{headers}", *rows))


def hours(order):
    return [(each.earliest / 3600, each.latest / 3600) for each in order.task.windows]


def offers(load, table, fleet=FLEET):
    with pytest.raises(InputError) as refused:
        load(table, fleet)
    found = re.findall(r"--(column|ignore) ('[^']*'|\S+)", str(refused.value))
    return [(option, shlex.split(text)[0]) for option, text in found]


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_plan_of_the_clean_table(load, name):
    assert plan_of(load(EXPORTS[name], FLEET)) == plan_of(load(CLEAN, FLEET))


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_generated_table_is_misread(tmp_path, first):
    outcomes = {seed: try_table(spelt_table(seed), tmp_path) for seed in range(first, first + 50)}
    assert [seed for seed, outcome in outcomes.items() if outcome == "misread"] == []
    assert list(outcomes.values()).count("refused") <= 2


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("TW Start,TW End,TW 2 Start,TW 2 End", "06:00,07:00,14:00,15:00"),
        ("from1,to1,from2,to2", "06:00,07:00,14:00,15:00"),
        ("From,To,From,To", "06:00,07:00,14:00,15:00"),
        ("From,To,From.1,To.1", "06:00,07:00,14:00,15:00"),
        ("window[0].start,window[0].end,window[1].start,window[1].end", "6am,7am,2pm,3pm"),
        ("Morning open,Morning close,Afternoon open,Afternoon close", "6:00,7:00,14:00,15:00"),
        ("Window,Second window", "14:00-15:00,06:00-07:00"),
        ("Time windows", '"6:00-7:00, 14:00-15:00"'),
        ("Window (from),Window (to),earliest2,latest2", "06:00,07:00,14:00,15:00"),
    ],
)
def test_numbered_columns_are_further_windows(load, headers, cells):
    first, second = load(with_columns(headers, cells, ""), FLEET).orders
    assert (hours(first), hours(second)) == ([(6, 7), (14, 15)], [])


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Dock from,Dock until", "09:00,11:00", (9, 11)),
        ("Open from,Open until", "09:00,11:00", (9, 11)),
        ("Start time,Stop time", "09:00,11:00", (9, 11)),
        ("Due date,Due time", "2026-05-20,11:00", (0, 35)),
        ("Delivery date,Deliver by", "2026-05-20,11:00", (24, 35)),
        ("Delivery date (mm/dd/yyyy),Slot", "06/01/2026,9am - 11am", (321, 323)),
        ("Delivery window", "2026-05-20 09:00-11:00", (33, 35)),
        ("earliest,latest,Scheduled start,Scheduled end", "09:00,11:00,09:40,09:50", (9, 11)),
        ("From,To", "10:00pm,1:00am (+1)", (22, 25)),
        ("Earliest,Latest", "Anytime,11:00", (0, 11)),
    ],
)
def test_a_pair_of_times_is_a_window(load, headers, cells, expected):
    assert hours(load(with_columns(headers, cells), FLEET).orders[0]) == [expected]


@pytest.mark.parametrize(
    ("header", "cells", "field"),
    [
        ("Appointment", ("09:00", "10:30"), "latest"),
        ("Uhr", ("2026-05-19 09:00", "2026-05-19 10:30"), "latest"),
        ("Delivery date", ("2026-05-19 09:00", "2026-05-19 10:30"), "latest"),
        ("Fixed time", ("09:00", "10:30"), "latest"),
        ("Job length", ("30", "45"), "service"),
        ("Loading metres", ("1.2", "0.4"), "load"),
        ("Empties to collect", ("2", "3"), "collect"),
        ("Rank", ("1", "2"), "priority"),
        ("earlist", ("09:00", "10:30"), "earliest"),
        ("Closed", ("12:00-13:00", "12:30-14:00"), "window"),
        ("Delivery slot", ("Morning", "Evening"), "window"),
        ("Parking time", ("5", "7"), "service"),
        ("Effort", ("20 min", "1 hour"), "service"),
        ("Chargeable weight", ("5", "7"), "load"),
        ("Quantity ordered", ("5", "7"), "load"),
        ("Masa", ("5 kg", "7 kg"), "load"),
        ("amount", ("12.50", "7.25"), "load"),
        ("Priority", ("A", "C"), "priority"),
        ("Priority (1 = highest)", ("1", "3"), "priority"),
        ("Tier", ("High", "Low"), "priority"),
        ("Shipping method", ("Courier", "Local pickup"), "kind"),
        ("Stop type", ("Delivery", "Return"), "kind"),
        ("Pickup time from", ("09:00", "10:00"), "earliest"),
        ("Assigned driver", ("Rui", "Eva"), "vehicle"),
        ("-x: it's (late)", ("09:00", "10:00"), "latest"),
    ],
)
def test_each_option_offered_for_an_unclear_column_settles_it(load, header, cells, field):
    table = with_columns(header, *cells)
    offered = offers(load, table)
    assert offered[0][1].startswith(f"{field}=") and offered[-1][0] == "ignore"
    bare = load(with_columns("", "", ""), FLEET).orders
    for option, text in offered:
        orders = load(table, FLEET, **{"columns" if option == "column" else option: [text]}).orders
        assert (orders == bare) == (option == "ignore" or field == "kind")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Created at", "2026-05-12 16:20"),
        ("Last contact", "2026-05-12 16:20"),
        ("Completed at", "2026-05-19 16:20"),
        ("Synced at", "2026-05-19 16:20"),
        ("ETA", "16:20"),
        ("Invoice due date", "2026-06-30"),
        ("Price per kg", "3"),
        ("Delivery fee", "3"),
        ("Parcel number", "88213"),
        ("Travel time", "12"),
        ("Height", "180"),
        ("Parcel value", "20"),
        ("Can arrive early", "1"),
        ("Address (billing)", "4 Rua Nova"),
        ("Size", "large"),
        ("service", "Next day"),
        ("Risk level", "High"),
        ("Source", "web"),
        ("Country of origin", "Peru"),
        ("group", "retail"),
        ("Goods", "two sacks of flour"),
        ("Driver", "Rui"),
        ("Flat", "2D"),
        ("Extension", "555-1234"),
    ],
)
def test_what_bears_on_no_plan_is_a_detail(load, header, cell):
    day = load(with_columns(header, cell), FLEET)
    assert plan_of(day) == plan_of(load(with_columns("", ""), FLEET))
    assert day.orders[0].details == ((header, cell),)


@pytest.mark.parametrize("header", ["service_s", "Duration s", "stop_duration_sec", "DwellSeconds"])
def test_a_header_may_end_in_its_unit(load, header):
    assert load(with_columns(header, "150"), FLEET).orders[0].task.service == 150


def test_the_user_is_told_of_cancelled_orders(load, warnings):
    load(with_columns("Status", "open", "Canceled"), FLEET)
    assert "row 3, column Status: a cancelled order is planned like any other" in warnings[-1]


@pytest.mark.parametrize("name", ["from and to", "time at stop", "line items"])
def test_an_export_of_no_orders_is_an_empty_day(load, name):
    assert load(EXPORTS[name].partition("\n")[0], FLEET).orders == ()


def test_goods_are_a_rule_for_a_fleet_that_keeps_some_apart(load):
    fleet = 'incompatible = [["food", "soap"]]\n' + FLEET
    assert load(with_columns("Goods,Qty", "soap,1"), fleet).orders[0].goods == "soap"


def test_a_column_may_give_the_unit_of_another(load):
    (order,) = load(with_columns("duration.value,duration.unit", "2,hours"), FLEET).orders
    assert order.task.service == 7200
    with pytest.raises(InputError, match="'Weight unit' has several units"):
        load(with_columns("Weight,Weight unit", "2,kg", "2,lb"), FLEET)


def test_a_creation_time_within_the_day_is_the_release(load):
    (order,) = load(with_columns("created_at", "2026-05-19 10:00"), FLEET).orders
    assert order.released == 36_000


def test_words_rank_priorities_and_a_blank_is_ordinary(load):
    table = with_columns(
        "Priority,service,duration", *(f"{p},Express,5" for p in ("L", "", "H", "C"))
    )
    low, usual, high, critical = (order.priority for order in load(table, FLEET).orders)
    assert 0 < low < usual < low + usual < high < critical


def test_two_loads_for_one_capacity_need_a_choice(load):
    table = with_columns("Weight,Volume", "5,0.2")
    assert offers(load, table) == [("column", "load=Weight"), ("column", "load=Volume")]
    (order,) = load(table, FLEET, columns={"load": "volume"}).orders
    assert (order.load, order.details) == ((0.2,), (("Weight", "5"),))


def test_loads_find_their_dimensions_and_units(load):
    table = with_columns("No. of pallets,Gross weight (t),Boxes", "2,0.25,40")
    (order,) = load(table, TWO_AMOUNTS).orders
    assert (order.load, order.details) == ((250, 2), (("Boxes", "40"),))


def test_delivery_and_pickup_amounts(load):
    (order,) = load(with_columns("Delivery,Pickup", "4,1"), FLEET).orders
    assert (order.load, order.collect) == ((4,), (1,))


def test_a_second_place_is_not_dropped(load):
    table = with_columns("kitchen_lat,kitchen_lng", "38.7,-9.1")
    chosen = [text for _, text in offers(load, table) if text.startswith("pickup_")]
    assert load(table, FLEET, columns=chosen).orders[0].pickup.place.lat == 38.7


def test_a_point_the_wrong_way_round_names_its_remedy(load):
    table = '[{"id": "a", "location": [38.72, -9.15]}]'
    ((_, text),) = offers(load, table)
    assert load(table, FLEET, columns=[text]).orders[0].task.place.lat == 38.72


def test_numbers_that_may_be_clock_times_or_minutes_need_a_choice(load):
    table = with_columns("Open,Close", "900,1430")
    chosen = [text for _, text in offers(load, table) if text.endswith("hhmm")]
    assert hours(load(table, FLEET, columns=chosen).orders[0]) == [(9, 14.5)]


def test_a_short_stay_in_no_stated_unit_needs_one(load):
    fleet = FLEET.replace('time_unit = "minutes"', "")
    _, text = offers(load, with_columns("Time at stop", "10"), fleet)[0]
    assert (
        load(with_columns("Time at stop", "10"), fleet, columns=text).orders[0].task.service == 600
    )


CHOSEN = "Nr:,Norte,Oeste,Wann,Wie lange,Masse,Stufe,Geheim\nk1,38.72,-9.15,früh,90,2000,Gold,x1"
COLUMNS = """
[columns]
id = "Nr:"
lat = "norte"
lon = "#3"
window = { column = "Wann", words = { "früh" = "08:00-12:00" } }
service = { column = "Wie lange", unit = "seconds" }
load = "Masse:g to kg"
priority = "Stufe:gold=90"
notes = "Not in this table"
ignore = ["Geheim"]
"""


def test_choices_give_meanings_units_and_words(load):
    columns = ["id=Nr:", "lat=Norte", "lon=Oeste", "window=Wann:früh=08:00-12:00"]
    columns += ["service=Wie lange (s)", "load=Masse:g to kg", "priority=Stufe:Gold=90"]
    (order,) = load(CHOSEN, FLEET, columns=columns, ignore="Geheim").orders
    assert (order.id, order.load, order.priority, order.details) == ("k1", (2,), 90, ())
    assert (order.task.service, order.task.windows) == (90, (Window(28_800, 43_200),))
    assert load(CHOSEN, FLEET + COLUMNS).orders == (order,)


def test_an_option_replaces_the_fleet_files_choice(load):
    columns = {"load": "Wie lange", "details.secret": "Geheim"}
    (order,) = load(CHOSEN, FLEET + COLUMNS, columns=columns).orders
    assert (order.load, order.task.service) == ((90,), None)
    assert order.details == (("Masse", "2000"), ("secret", "x1"))


def test_one_column_may_be_both_ends_of_a_window(load):
    day = load(with_columns("At", "09:00"), FLEET, columns=["earliest=At", "latest=At"])
    assert hours(day.orders[0]) == [(9, 9)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["service"], "is not OURS=THEIRS"),
        (["servise=A"], "is it service?"),
        (["service=Z"], "has no column 'Z', only 'id'"),
        (["service=A:kg"], "'kg' in 'A:kg' is none of a unit such as minutes"),
        (["load=A:kg to l"], "is none of a unit such as kg"),
        (["load=A", "load=lat"], "gives load both 'A' and 'lat'"),
        (["load=B"], "several columns are 'B'; say #5 or #6"),
    ],
)
def test_a_bad_choice_is_refused(load, columns, message):
    with pytest.raises(InputError, match=message):
        load(with_columns("A,B,B", "1,2,3"), FLEET, columns=columns)


def test_a_table_with_no_known_place_says_how_to_name_it(load):
    assert ("column", "lat=HEADER") in offers(load, CHOSEN)
