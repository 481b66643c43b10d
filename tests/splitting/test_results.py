"""Parts in files and in the checker's eyes, from the example through the command line."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

from milkrun.checker import Rule, check
from tests.cli.running import run
from tests.routing.building import problem_of, solved, van, visit

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "split"
INPUT = (EXAMPLE / "orders.csv", "--fleet", EXAMPLE / "fleet.toml")
every_command = pytest.mark.parametrize("command", [["solve"], ["simulate", "--hindsight"]])


def written(capsys, command, path):
    assert run(capsys, *command, *INPUT, "--iterations", 500, "-o", path).status == 0
    return path.read_text()


@every_command
def test_the_days_json_shows_the_parts_under_their_order(capsys, tmp_path, command):
    day = json.loads(written(capsys, command, tmp_path / "day.json"))
    assert day["summary"]["served"] == len(day["orders"]) == 5
    parts = day["orders"][0]["parts"]
    assert [sum(part["load"][n] for part in parts) for n in (0, 1)] == [20, 14000]
    stops = [(route["vehicle"], stop) for route in day["routes"] for stop in route["stops"]]
    assert sorted((s["part"], s["load"], on) for on, s in stops if s["order"] == "bricks") == [
        (part["id"], part["load"], part["vehicle"]) for part in parts
    ]
    verdict = run(capsys, "check", *INPUT, tmp_path / "day.json")
    assert (verdict.status, "5 of 5" in verdict.out) == (0, True)


@every_command
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load": [1, 1]}, "split: order bricks: has parts with"),
        ({"load": [20, 14000]}, "capacity: vehicle"),
        ({"status": "failed"}, "is served, but its parts are failed and served"),
        ({"id": "boiler"}, "boiler, is used twice"),
    ],
)
def test_a_day_with_a_false_part_fails_its_check(capsys, tmp_path, command, change, message):
    path = tmp_path / "day.json"
    day = json.loads(written(capsys, command, path))
    day["orders"][0]["parts"][0] |= change
    path.write_text(json.dumps(day))
    verdict = run(capsys, "check", *INPUT, path)
    assert (verdict.status, message in verdict.out) == (1, True)


def test_the_other_formats(capsys, tmp_path):
    rows = csv.DictReader(written(capsys, ["solve"], tmp_path / "day.csv").splitlines())
    loads = [row["load"].split("|") for row in rows if row["order"] == "bricks"]
    assert sum(int(pallets) for pallets, _ in loads) == 20
    assert "bricks#2" in written(capsys, ["solve"], tmp_path / "day.html")
    refused = run(capsys, "solve", *INPUT, "--iterations", 1, "-o", tmp_path / "day.sol")
    assert (refused.status, "cannot hold the parts of 'bricks'" in refused.err) == (2, True)


def test_a_plan_may_split_only_what_is_splittable_and_must_bring_every_part():
    order = visit("a", 5, load=(15,), splittable=True)
    problem = problem_of([order], van("x", capacity=(10,)), van("y", capacity=(10,)))
    plan = solved(problem)
    assert (check(problem, plan).served, check(problem, plan).unserved) == (1, 0)
    rigid = replace(problem, orders=(replace(order, splittable=False),))
    assert [each.rule for each in check(rigid, plan).violations] == [Rule.SPLIT]
    (last,) = plan.routes[1].stops
    short = replace(plan, routes=plan.routes[:1], unassigned={last.order: "no_room"})
    assert "is served without its part" in str(check(problem, short).violations[0])
    negative = tuple(replace(p, load=(n,)) for p, n in zip(plan.parts, (16, -1), strict=True))
    assert "negative load" in str(check(problem, replace(plan, parts=negative)).violations[0])
