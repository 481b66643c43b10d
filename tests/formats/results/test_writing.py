import csv
import io
import json
from dataclasses import replace

import pytest

from milkrun.checker import check_day, score, timed
from milkrun.errors import InputError
from milkrun.formats import write
from milkrun.formats.formulas import guarded, unguarded
from milkrun.formats.instance import stop_numbers
from milkrun.formats.results.exports import safe_csv
from milkrun.formats.results.saved_day import read_day
from milkrun.formats.results.sol import read_sol
from milkrun.reports import Day
from tests.formats.samples import CITY, LI_LIM, ORDERS, VRPLIB

ON_A_LINE = "id,x,y,service,earliest\na,3,0,1,\nb,4,0,1,10"


def in_file_order(scenario, count=None):
    steps = list(stop_numbers(scenario))[:count]
    return Day.of_plan(scenario, timed(scenario.problem, {scenario.fleet.vehicles[0].id: steps}))


@pytest.fixture
def written(tmp_path):
    def written(day, suffix):
        write(day, path := tmp_path / f"day{suffix}")
        return path.read_text(encoding="utf-8-sig")

    return written


def test_json_has_the_fixed_keys_in_the_inputs_unit(load, written):
    document = json.loads(written(in_file_order(load(ON_A_LINE), 1), ".json"))
    summary = {"served": 1, "rejected": 1, "failed": 0, "distance": 6, "mean_wait": 3}
    assert document["summary"].items() >= summary.items()
    left_out = {"id": "b", "released": 0, "status": "rejected", "reason": "no_room"}
    assert document["orders"][1].items() >= left_out.items()
    (route,) = document["routes"]
    stop = {"order": "a", "kind": "visit", "set_off": 0, "arrival": 3, "start": 3, "end": 4}
    assert (route["vehicle"], route["returned"]) == ("van", 7)
    assert route["stops"][0].items() >= stop.items()


def test_json_of_a_dated_day_has_offsets_that_follow_the_clocks_and_reads_back(load, written):
    scenario = load(ORDERS, CITY)
    document = json.loads(written(in_file_order(scenario), ".json"))
    assert document["orders"][0]["released"] == "2026-03-29T00:00:00+01:00"
    assert document["routes"][0]["stops"][0]["start"] == "2026-03-29T08:30:00+02:00"
    assert check_day(read_day(document, "day", scenario)).ok


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "has version 2"),
        ({"routes": [{"stops": []}]}, r"routes\[0\]: has no 'returned'"),
        ({"orders": [{"id": "a", "status": "lost"}]}, r"orders\[0\]: is not as milkrun writes it"),
    ],
)
def test_a_damaged_day_is_refused(load, change, message):
    with pytest.raises(InputError, match=message):
        read_day({"orders": [], "routes": []} | change, "day", load(ON_A_LINE))


@pytest.mark.parametrize(
    ("text", "count", "expected"),
    [
        (LI_LIM, None, "Route #1: 2 1\nCost 12\n"),
        (VRPLIB, 1, "Route #1: 1\nUnassigned: 2\nCost 2\n"),
    ],
    ids=["shipment", "one left out"],
)
def test_sol_numbers_stops_by_position_and_reads_back(load, written, text, count, expected):
    scenario = load(text, None)
    day = in_file_order(scenario, count)
    assert written(day, ".sol") == expected
    saved = read_sol(expected, "plan", scenario)
    assert score(saved.problem, saved.steps).cost == day.cost


def test_csv_has_a_row_for_each_stop_and_each_order_left_out(load, written):
    day = in_file_order(load(ON_A_LINE.replace("10", "08:30").replace("1,\n", "1,0:10\n")), 1)
    first, second = csv.DictReader(io.StringIO(written(day, ".csv")))
    assert [first[key] for key in ("vehicle", "order", "x", "end")] == [
        "van",
        "a",
        "3.0",
        "00:11:00",
    ]
    assert [second[key] for key in ("order", "status", "reason")] == ["b", "rejected", "no_room"]


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "\uff1d1", "a;=1", "a\t=1", 'a;"=1'],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_runs_as_a_formula_whichever_separator_opens_the_file(text, separator):
    table = safe_csv(["n", "id"], [[1, text], [text, 1]]).removeprefix("\ufeff")
    cells = [cell for row in csv.reader(io.StringIO(table), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]


def test_ids_are_made_inert_in_an_export_but_negative_numbers_stay_numbers(load, written):
    rows = written(in_file_order(load("id,x,y\n=cmd(),-1,0\nZoë,0,0")), ".csv").split("\n")
    assert rows[1].startswith("van,1,'=cmd(),visit,served,,-1.0,") and "Zoë" in rows[2]


def test_geojson_has_longitude_first(load, written):
    line, first, _ = json.loads(written(in_file_order(load(ORDERS, CITY)), ".geojson"))["features"]
    assert line["geometry"]["coordinates"] == [[7.42, 43.735], [7.4246, 43.7384], [7.4197, 43.7311]]
    assert first["geometry"] == {"type": "Point", "coordinates": [7.4246, 43.7384]}
    assert first["properties"]["order"] == "007"


def test_a_failed_write_leaves_the_old_file(load, tmp_path):
    (path := tmp_path / "day.json").write_text("old")
    with pytest.raises(ValueError, match="JSON"):
        write(replace(in_file_order(load(ON_A_LINE)), cost=float("nan")), path)
    assert path.read_text() == "old"


@pytest.mark.parametrize("text", ["=1", "'=1", "''+1", "a;-b\n@c\t'=d", "it's", "'a", '"a"', ""])
def test_a_guard_against_formulas_can_be_undone(text):
    assert unguarded(guarded(text)) == text


def test_a_header_does_not_run_as_a_formula():
    assert safe_csv(["=1+1"], []) == "'=1+1\r\n"
