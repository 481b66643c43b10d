"""The user's own columns, from the table to the results."""

import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

from milkrun.checker import timed
from milkrun.formats import write
from milkrun.formats.instance import stop_numbers
from milkrun.formats.results.sheets import workbook_bytes
from milkrun.model.details import MAX_DETAIL_BYTES, MAX_DETAILS
from milkrun.reports import Day
from tests.formats.table.exports import FLEET

TABLE = """id,Recipient,Mobile,Street,Town,lat,lon,window,load,Instructions,status,Gate code
a,Rui,+351 555 01,Rua Nova 4,Lisboa,38.72,-9.15,09:00-10:00,2,"=ring
twice",NA,007
b,Eva,,,,38.73,-9.13,,3,,,
c,Lia,,,,38.74,-9.12,,4,,,
"""


@pytest.fixture
def day(load):
    scenario = load(TABLE, FLEET)
    first, second, _ = stop_numbers(scenario)
    return Day.of_plan(scenario, timed(scenario.problem, {"van-1": [first], "van-2": [second]}))


def test_details_have_the_usual_keys_and_stay_text(day):
    assert dict(day.orders[0].order.details) == {
        "name": "Rui",
        "phone": "+351 555 01",
        "Street": "Rua Nova 4",
        "Town": "Lisboa",
        "address": "Rua Nova 4, Lisboa",
        "notes": "=ring\ntwice",
        "status": "NA",
        "Gate code": "007",
    }


def test_a_shipments_halves_have_their_own(load):
    (order,) = load(
        "id,x,y,pickup_x,pickup_y,Pickup phone,Delivery phone,Notes\na,1,1,2,2,111,222,fragile"
    ).orders
    assert (order.pickup.details, order.task.details) == ((("phone", "111"),), (("phone", "222"),))
    assert order.details == (("notes", "fragile"),)


def test_a_column_that_says_so_is_a_detail_whatever_its_key(load):
    (order,) = load("id,x,y,details.weight,task.details.From\na,1,1,'=5,09:00").orders
    assert (order.details, order.task.details) == ((("weight", "=5"),), (("From", "09:00"),))


def test_details_beyond_the_limits_are_cut_and_the_user_is_told(load, warnings):
    headers = "".join(f",details.k{n}" for n in range(70))
    (order,) = load(f"id,x,y{headers},notes\na,1,1{',v' * 70},{'é' * 9000}").orders
    size = sum(len((key + text).encode()) for key, text in order.details)
    assert len(order.details) == MAX_DETAILS and MAX_DETAIL_BYTES - 2 < size <= MAX_DETAIL_BYTES
    assert "from row 2 on, were cut" in warnings[-1]


def test_csv_and_geojson_keep_the_users_columns(day, tmp_path):
    write(day, tmp_path / "day.csv")
    rows = list(csv.reader(io.StringIO((tmp_path / "day.csv").read_text())))
    assert dict(zip(rows[0][13:], rows[1][13:], strict=True)) == {
        "Recipient": "Rui",
        "Mobile": "'+351 555 01",
        "Street": "Rua Nova 4",
        "Town": "Lisboa",
        "Instructions": "'=ring\ntwice",
        "status (yours)": "NA",
        "Gate code": "007",
    }
    assert rows[-1][13] == "Lia"
    write(day, tmp_path / "day.geojson")
    last = json.loads((tmp_path / "day.geojson").read_text())["features"][-1]
    assert last["properties"]["details"] == {"name": "Lia"}


def test_a_workbook_has_a_sheet_for_each_vehicle(day, tmp_path):
    write(day, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert book.sheetnames == ["van-1", "van-2", "Not served"]
    cells = {top.value: cell for top, cell in zip(*book["van-1"].rows, strict=True)}
    assert (cells["start"].value, cells["load"].value) == (datetime(2026, 5, 19, 9), 2)
    assert cells["window"].value == "2026-05-19 09:00 to 10:00"
    assert (cells["Instructions"].value, cells["Instructions"].data_type) == ("=ring\ntwice", "s")
    assert book["Not served"]["C2"].value == "c"


def test_any_name_gives_a_sheet_of_its_own():
    names = ("a/b", "A:B", "x" * 40, "x" * 41, "History", "'")
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({n: (["\x07"], []) for n in names})))
    assert book.sheetnames == ["a_b", "A_B (2)", "x" * 31, "x" * 27 + " (2)", "History (2)", "_"]
