import csv
import io
import json
from datetime import datetime, time, timedelta
from math import inf

import openpyxl
import pytest

from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.model import Order, Place, Step, StopKind, Task, Triangle, Window
from tests.formats.samples import CITY, EVERY_COLUMN, EVERY_KEY, ORDERS
from tests.shared_data import shared_file

RECORDS = list(csv.DictReader(io.StringIO(ORDERS)))
MOSCOW = "Москва"


def workbook(*rows, formats=(), other_sheet=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, layout in formats:
        book.active[cell].number_format = layout
    for row in other_sheet or ():
        (book["Other"] if "Other" in book else book.create_sheet("Other")).append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_times(*times):
    text = ORDERS
    for old, new in zip(("08:30", "10:00", "13:00", "17:15"), times, strict=True):
        text = text.replace(f"2026-03-29T{old}:00+02:00", new)
    return text


def test_the_clean_file(load, warnings):
    scenario = load(ORDERS, CITY)
    # The clocks go forward that night, so 08:30 is seven and a half hours after midnight.
    task = Task(Place(7.4246, 43.7384), (Window(7.5 * 3600, 9 * 3600),), 450)
    assert scenario.orders[0] == Order("007", task, load=(1.25,), skills=frozenset({"cold"}))
    assert scenario.orders[1].id == "Zoë"
    assert scenario.fleet.vehicles[0].shift == Window(7 * 3600, 17 * 3600)
    assert scenario.dated and not warnings


SAVED_FORMS = {
    "byte-order mark": ORDERS.encode("utf-8-sig"),
    "utf-16": ORDERS.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": ORDERS.encode("utf-16-le"),
    "code page": ORDERS.encode("cp1252"),
    "decomposed accents": ORDERS.replace("ë", "e\u0308"),
    "old Mac line ends": ORDERS.replace("\n", "\r"),
    "decimal commas": ORDERS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": ORDERS.replace("7.5", '"7,5"').replace("1.25", '"1,25"'),
    "separator line": "sep=;\n" + ORDERS.replace(",", ";"),
    "aliases": ORDERS.replace("id,lat,lon,earliest", "Order ID, Latitude ,LNG,Window-Start"),
    "unit in header": ORDERS.replace("service", "Service (s)")
    .replace("7.5", "450")
    .replace(",10,", ",600,"),
    "title": "Orders, week 13\nprinted today\n\n" + ORDERS,
    "empty rows": ORDERS.replace("\n", "\n,,,\n\n"),
    "guarded id": ORDERS.replace("007", '"=""007"""'),
    "null marks": ORDERS.replace(",2,\n", ",2,NULL\n"),
    "durations": ORDERS.replace("7.5", "0:07:30").replace(",10,", ",PT10M,"),
    "utc": with_times(
        "2026-03-29T06:30Z", "2026-03-29T08:00Z", "20260329T110000Z", "2026-03-29 10:15-05:00"
    ),
    "day first": with_times(
        "29/03/2026 08:30", "29/03/2026 10:00", "29.03.26 13:00", "29-Mar-2026 17:15"
    ),
    "month first": with_times(
        *(f"3/29/2026 {at}" for at in ("8:30 AM", "10 am", "1:00 PM", "5:15 p.m."))
    ),
    "spreadsheet days": with_times(
        "46110.3541667", "46110.4166667", "46110.5416667", "46110.71875"
    ),
    "unix times": with_times("1774765800", "1774771200", "1774782000", "1774797300"),
    "utc in the header": with_times(
        *(f"2026-03-29 {at}" for at in ("6:30", "8:00", "11:00", "15:15"))
    )
    .replace("earliest", "Earliest (UTC)")
    .replace("latest", "Latest [GMT]"),
    "minutes and seconds": ORDERS.replace("service", "Service (mm:ss)").replace("7.5", "7:30"),
    "skills in capitals": ORDERS.replace("cold", "COLD"),
    "full-width digits": ORDERS.replace("1.25", "\uff11\uff0e\uff12\uff15"),
    "totals": ORDERS + "Total,87.4695,14.8443,,,17.5,3.25,",
    "totals without a place": ORDERS + ",,,,Sum:,17.5,3.25,",
    "code fence": f"```csv\n{ORDERS}```\n",
    "json after a comment": "// week 13\n" + json.dumps(RECORDS),
    "json": json.dumps(RECORDS, indent=1),
    "json under a key": json.dumps({"orders": RECORDS}),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
    "xlsx": workbook(
        ["Orders"],
        [],
        list(RECORDS[0]),
        [
            7,
            43.7384,
            7.4246,
            datetime(2026, 3, 29, 8, 30),
            time(10),
            timedelta(minutes=7.5),
            1.25,
            "cold",
        ],
        ["Zoë", "43,7311", 7.4197, datetime(2026, 3, 29, 13), datetime(2026, 3, 29, 17, 15), 10, 2],
        formats=[("A4", "000")],
        other_sheet=[["notes"]],
    ),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_files_as_people_save_them_give_the_same_day(load, form):
    assert load(SAVED_FORMS[form], CITY) == load(ORDERS, CITY)


@pytest.mark.parametrize(
    "times",
    [("8:30", "10:00", "13h00", "17:15:00"), ("0.354167", "0.416667", "0.541667", "0.71875")],
)
def test_clock_times_fall_on_the_fleets_date(load, times):
    assert load(with_times(*times), "date = 2026-03-29\n" + CITY) == load(ORDERS, CITY)


def test_clock_times_without_any_date_count_from_midnight(load):
    scenario = load(with_times("8:30", "10:00", "23:00", "25:00"), CITY)
    assert scenario.orders[1].task.windows == (Window(23 * 3600, 25 * 3600),)
    assert not scenario.dated


def test_a_date_column_dates_its_row(load):
    text = "id,x,y,date,latest\na,1,1,2026-06-01,10:00\nb,1,1,2026-06-02,10:00\nc,1,1,2026-06-02,"
    windows = [order.task.windows[0] for order in load(text).orders]
    assert windows == [Window(0, 36_000), Window(86_400, 122_400), Window(86_400, 172_800)]


def test_every_field_of_an_order_has_a_column(load):
    scenario = load(EVERY_COLUMN, EVERY_KEY)
    windows = (Window(600, 1200), Window(2400, 3000))
    assert scenario.orders == (
        Order(
            "a",
            Task(Place(1, 2), windows, Triangle(60, 120, 240), 30, "mill"),
            load=(3, 1),
            collect=(0, 2),
            released=300,
            skills=frozenset({"cold", "lift"}),
            priority=7,
            prize=99,
            lateness_weight=0.1,
            max_lateness=900,
            vehicle="van-2",
            job_type="repair",
            splittable=True,
        ),
        Order(
            "b",
            Task(Place(-3, 4), service=120),
            Task(Place(5, 6), (Window(0, 1800),), 60, 60, "farm"),
            load=(2,),
            max_ride=2700,
        ),
    )
    assert scenario.actual_service == {
        Step(StopKind.VISIT, "a"): 180,
        Step(StopKind.DELIVERY, "b"): 60,
        Step(StopKind.PICKUP, "b"): 120,
    }


def test_nested_json_and_named_dimensions(load):
    record = {
        "id": 5,
        "x": 1,
        "y": 2,
        "pickup": {"x": 3, "y": 4},
        "windows": [[1, 2], [3, 4]],
        "volume": 2,
    }
    fleet = 'dimensions = ["weight", "volume"]\n[[vehicles]]\ncapacity = { volume = 9 }'
    scenario = load(json.dumps([record]), fleet)
    task = Task(Place(1, 2), (Window(1, 2), Window(3, 4)))
    assert scenario.orders == (Order("5", task, Task(Place(3, 4)), load=(0, 2)),)
    assert scenario.fleet.vehicles[0].capacity == (inf, 9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "id;x;y;load\na;1;1;1,250",
            {"decimal": "comma"},
            "row 2, column load: '1,250' could be 1.250 or 1250",
        ),
        ("id;x;y;load\na;1;1;1.250", {"decimal": "point"}, "could be 1.250 or 1250"),
        (
            "id,x,y,latest\na,1,1,01/02/2026 10:00",
            {"dates": "dmy"},
            "row 2, column latest: .* day or its month",
        ),
        (f"id,x,y\n{MOSCOW},1,1".encode("cp1251"), {"encoding": "cp1251"}, "line 2: .* --encoding"),
        (
            workbook(["id", "x", "y"], other_sheet=[["id", "x", "y"], [1, 1, 1]]),
            {"sheet": "Other"},
            "--sheet",
        ),
    ],
    ids=["comma", "point", "dates", "code page", "sheets"],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text)
    (order,) = load(text, **options).orders
    assert order.load in ((), (1.25,)) and order.id in ("a", "1", MOSCOW)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ORDERS.replace("43.7384,7.4246", "7.4246,43.7384"),
            "row 2, column lat and lon: .* swapped",
        ),
        (ORDERS.replace("7.5", "7,5"), "row 2: has 9 cells under 8 headers"),
        (ORDERS.replace(",10,2,", ",10,2,5,"), "row 3: has 9 cells under 8 headers"),
        (ORDERS.replace("Zoë", "007"), "row 3, column id: '007' is also the id in row 2"),
        (ORDERS.replace("Zoë", "1.23457E+11"), "has lost digits"),
        (ORDERS.replace("Zoë", '"Zoë'), "row 3: has a quote that is not closed"),
        (ORDERS.replace("1.25", "NaN"), "column load: 'NaN' is not a number"),
        (ORDERS.replace("7.5", "7:30"), "could be hours or minutes"),
        (ORDERS.replace("load", "Lng").replace("lon", "long"), "could both be lon"),
        (ORDERS.replace("lon", "z"), "has no column lon"),
        (with_times("2026-03-29 02:30", "", "", ""), "does not exist in Europe/Monaco"),
        (with_times("2026-10-25 02:30", "", "", ""), "happens twice in Europe/Monaco"),
        (
            with_times("8.30", "10:00", "", ""),
            "column earliest: '8.30' is a bare number among clock",
        ),
        (with_times("08:00-10:00", "", "", ""), "looks like a range"),
        (with_times("", "1774771200000", "", ""), "column latest: .* milliseconds"),
        (with_times("2026-03-29 08:00", "", "2026-03-30 08:00", ""), "shift: .* several days"),
        (workbook(["id", "lat", "lon", "load"], [1, 43.7, 7.4, "=2+2"]), "uncalculated =2\\+2"),
        ('[{"id": 1, "id": 2}]', "has the key 'id' twice"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        ("", "is empty"),
        (with_times("8", "10", "", ""), "column latest: '10' is a bare number among clock"),
        (with_times("0800", "1000", "", ""), "column earliest: '0800' is a bare number"),
        ('{"type": "FeatureCollection", "features": []}', "no row has the headers"),
        ("id,lat,lon,window\na,43.7,7.4,[ ]", "is not a range"),
        (ORDERS.encode() + b"caf\xe9,43.7,7.4", "line 4: is not UTF-8, as other text"),
        (with_times("22:00", "02:00", "", ""), "opens: '22:00' to '02:00'; 26:00 is"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_nothing_is_silently_misread(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, CITY)


def test_local_times_beside_offsets_need_a_time_zone(load):
    with pytest.raises(InputError, match="set time_zone"):
        load(ORDERS, CITY.replace("time_zone", "# time_zone"))


def test_all_bad_rows_are_listed_at_once(load):
    with pytest.raises(InputError) as refused:
        load(
            "Title\nid,X,y,earliest,latest,load\na,one,,,,\n\nb,1,1,9,8,\nc,1,1,,,-1\nd,1,1,,,\n,1,1"
        )
    assert [line.split(":")[0].strip() for line in str(refused.value).split("\n")[1:]] == [
        "row 3, column y",
        "row 3, column X",
        "row 5, column earliest and latest",
        "row 6, column load",
        "row 8, column id",
    ]


def test_assumptions_and_details_are_reported(load, warnings):
    load("id,x,y,Floor\nZoë,1,1,5".encode("cp1252"))
    assert "Windows-1252, giving 'Zoë'" in warnings[0]
    assert "keeping as details 'Floor'" in warnings[1]


def test_a_guess_at_a_column_and_a_pin_to_no_vehicle_are_reported(load, warnings):
    load("id,x,y,Amount,vehicle\na,1,1,12.5,bus")
    assert "reading 'Amount' as load" in warnings[0] and "pinned to bus" in warnings[1]


@pytest.mark.parametrize(
    ("columns", "cells", "hours"),
    [
        ("window", "1-3pm", (13, 15)),
        ("window", "11:30 to 1 PM", (11.5, 13)),
        ("window", "12-2pm", (12, 14)),
        ("window", "10-12pm", (10, 12)),
        ("latest", "1899-12-30 10:00", (0, 10)),
        ("latest", "46174", (0, 24)),
        ("date,window", "46174,08:00-10:00", (8, 10)),
        ("latest (min)", "20", (0, 1 / 3)),
        ("window,From,Size", "08:00-10:00,Acme,large", (8, 10)),
    ],
)
def test_windows_as_people_write_them(load, columns, cells, hours):
    (order,) = load(f"id,lat,lon,{columns}\na,43.7,7.4,{cells}", CITY).orders
    assert order.task.windows == (Window(*(3600 * hour for hour in hours)),)


def test_bare_numbers_beside_clock_times_are_reported(load, warnings):
    load(with_times("510", "600", "", ""), CITY)
    assert warnings == ["times written as bare numbers count minutes from midnight"]


def test_an_order_number_outranks_a_customer_and_from_is_the_pickup(load):
    table = "Customer,Order #,From Lat,From Lng,To Lat,To Lng\nBo,7,43.7,7.4,43.8,7.5"
    assert load(table, CITY).orders == (
        Order("7", Task(Place(7.5, 43.8)), Task(Place(7.4, 43.7)), details=(("name", "Bo"),)),
    )


def test_a_header_may_give_the_unit_of_a_moment(load):
    (order,) = load("id,x,y,Released (s),earliest_h,latest\na,1,1,30,2,180").orders
    assert (order.released, order.task.windows) == (30, (Window(7200, 10_800),))


def test_a_customer_called_total_is_an_order(load):
    assert load(ORDERS + "Total,43.73,7.42", CITY).orders[-1].id == "Total"


def test_the_largest_integer_is_no_deadline(load):
    assert load(f"id,x,y,latest\na,1,1,{2**63 - 1}").orders[0].task.windows == (Window(0, inf),)


def test_the_service_day():
    scenario = read(
        shared_file("service_day/orders-dod50.csv"), shared_file("service_day/fleet.toml")
    )
    assert (len(scenario.orders), len(scenario.fleet.vehicles)) == (50, 5)
    assert scenario.orders[-1].released == pytest.approx(5.79 * 3600)
    assert scenario.fleet.travel.speed == pytest.approx(29.25 / 3600)
