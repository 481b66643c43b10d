"""`milkrun solve` with fronts and earlier plans, on the bundled example."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.cli.running import DAY, run

EXAMPLE = Path(__file__).parents[2] / "examples" / "fronts"
NORMAL, PEAK = ((name, "--fleet", "fleet.toml") for name in ("normal.csv", "peak.csv"))
FRONT = ("--method", "nsga2", "--iterations", 20)


@pytest.fixture(autouse=True)
def in_a_copy_of_the_example(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def table():
    return list(csv.DictReader(Path("front.csv").read_text().splitlines()))


def summary(name):
    return json.loads(Path(name).read_text())["summary"]


def test_a_front_is_printed_plotted_and_saved_plan_by_plan(capsys):
    files = ("--front", "front.csv", "--front", "front.svg", "-o", "{n}.json", "-o", "best.json")
    status, out, _ = run(
        capsys, "solve", *PEAK, *FRONT, "--set", "objectives=waiting+distance", *files
    )
    rows = table()
    assert status == 0
    assert out.split("\n")[0].split() == ["plan", "waiting", "(min)", "distance", "vehicles"]
    assert f"\n{len(rows)} *" in out
    assert "waiting (min)" in Path("front.svg").read_text()
    assert len(rows) == len(list(Path().glob("[0-9]*.json"))) > 3
    for row in rows[:: len(rows) // 3]:
        saved = summary(f"{row['plan']}.json")
        assert saved["distance"] == pytest.approx(float(row["distance"]))
        assert saved["mean_wait"] == pytest.approx(float(row["waiting"]))
        assert run(capsys, "check", *PEAK, f"{row['plan']}.json").status == 0
    assert summary("best.json") == summary(f"{len(rows)}.json")


def test_a_peak_day_is_traded_off_against_the_plans_of_a_normal_day(capsys):
    run(capsys, "solve", *NORMAL, *FRONT, "-o", "normal-{n}.json")
    normal = Path().glob("normal-*.json")
    assert (
        run(capsys, "solve", *PEAK, *FRONT, "--front", "front.csv", "--like", *normal).status == 0
    )
    similarities = [float(row["similarity"]) for row in table()]
    assert len(similarities) > 1
    assert similarities == sorted(similarities)


@pytest.mark.parametrize(
    ("command", "day", "name"),
    [("solve", DAY, "old.json"), ("solve", PEAK, "old.sol"), ("simulate", PEAK, "old.json")],
)
def test_the_same_day_can_be_planned_just_as_before(capsys, command, day, name):
    run(capsys, command, *day, "--iterations", 1, "-o", name)
    like = ("--like", name, "--stickiness", 1000, "--iterations", 300)
    status, out, _ = run(capsys, "solve", *day, *like, "-o", "new.json")
    assert status == 0
    assert "similarity        1.000" in out
    assert run(capsys, "check", *day, "new.json").status == 0


def test_orders_that_have_gone_are_passed_over(capsys):
    run(capsys, "solve", *PEAK, "--iterations", 300, "-o", "peak.json")
    like = ("--like", "peak.json", "--stickiness", 1000, "--iterations", 300)
    assert "1.000\nsame vehicle      12 of 12" in run(capsys, "solve", *NORMAL, *like).out


def test_an_answer_in_vrooms_format_is_an_earlier_plan(capsys):
    matrix = [[0, 1, 9], [9, 0, 1], [1, 9, 0]]
    request = {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0}],
        "jobs": [{"id": n, "location_index": n} for n in (1, 2)],
        "matrices": {"car": {"durations": matrix}},
    }
    visits = [{"type": "start"}, *({"type": "job", "id": n} for n in (2, 7, 1))]
    Path("request.json").write_text(json.dumps(request))
    Path("old.json").write_text(json.dumps({"routes": [{"vehicle": 1, "steps": visits}]}))
    like = ("solve", "request.json", "--like", "old.json", "--iterations", 50)
    assert json.loads(run(capsys, *like, "--stickiness", 9).out)["summary"]["cost"] == 27
    run(capsys, *like, "--method", "nsga2", "-o", "answer-{n}.json")
    assert [summary(f"answer-{n}.json")["cost"] for n in (1, 2)] == [3, 27]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--front f.csv", "--front: needs --method nsga2"),
        ("-o p{n}.json", "has {n}, which needs --method nsga2"),
        ("--stickiness 1", "--stickiness: goes with --like"),
        ("--like a.json b.json", "takes one plan"),
        ("--like a.json --method ils", "not with ils"),
        ("--like a.json", "a.json: cannot be read"),
        ("--like normal.csv", "is neither a day as JSON nor"),
        ("--method nsga2 --front peak.csv", "--front: peak.csv is an input"),
        ("--method nsga2 --front f.txt", "must end in one of .csv, .png"),
        ("--method nsga2 --set objectives=similarity", "give one with --like"),
    ],
)
def test_options_that_do_not_fit_are_refused(capsys, words, message):
    status, _, err = run(capsys, "solve", *PEAK, *words.split())
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{}", "is not a plan: it lacks 'routes'"),
        ('{"routes": 3}', "is not a plan as milkrun writes it"),
        ('{"routes": [{"vehicle": 1, "stops": [{"kind": "visit", "order": "x"}]}]}', "serves none"),
        ('{"version": 9}', "has version 9"),
        ("{", "is not JSON"),
    ],
)
def test_a_bad_earlier_plan_is_named(capsys, text, message):
    Path("old.json").write_text(text)
    status, _, err = run(capsys, "solve", *PEAK, "--like", "old.json")
    assert status == 2
    assert "old.json" in err
    assert message in err
