"""`milkrun generate` and `milkrun simulate`, and each disruption as a line in a fleet file."""

import json
from collections import Counter
from dataclasses import replace
from statistics import fmean, median

import pytest

from milkrun.cli import main
from milkrun.formats import read, write_scenario
from milkrun.scenario import DisruptionKind
from milkrun.simulation.generating import HOUR, OPENS, Recipe, generate

ORDERS = "id,x,y,released,service\nfirst,100,0,0,10\nsecond,200,0,1,10\n"
FLEET = """
time_unit = "seconds"
travel = { model = "euclidean", speed = 1 }
policy = { retry_after = 50 }
vehicles = [
    { id = "a", start = { x = 0, y = 0 }, shift = [0, 5000] },
    { id = "b", start = { x = -300, y = 0 }, shift = [0, 5000] },
]
"""


def simulated(folder, table, fleet, *options):
    result = folder / "day.json"
    words = ["simulate", table, "--fleet", fleet, "--iterations", "15", "-o", result, *options]
    assert main(list(map(str, words))) == 0
    return json.loads(result.read_text())


@pytest.mark.parametrize(
    ("line", "calls"),
    [
        ('kind = "cancel", order = "second"', []),
        ('kind = "change", order = "second", place = { x = 150, y = 0 }', [("a", 160)]),
        ('kind = "change", order = "second", window = [700, 800]', [("a", 700)]),
        ('kind = "miss", order = "second"', [("a", 210), ("a", 260)]),
        ('kind = "breakdown", vehicle = "a"', [("b", 560)]),
        ('kind = "leave", vehicle = "a"', [("b", 550)]),
        ('kind = "join", vehicle = { id = "c", start = { x = 190, y = 0 } }', [("c", 60)]),
        ('kind = "traffic", factor = 2', [("a", 360)]),
        ('kind = "pin", order = "second", vehicle = "b"', [("b", 550)]),
        (
            'kind = "pin", order = "second" },'
            '{ time = 51, kind = "join", vehicle = { id = "c", start = { x = 190, y = 0 } }',
            [("a", 210)],
        ),
    ],
)
def test_a_disruption_is_a_line_in_the_fleet_file(tmp_path, line, calls):
    (tmp_path / "orders.csv").write_text(ORDERS)
    (tmp_path / "fleet.toml").write_text(f"{FLEET}disruptions = [{{ time = 50, {line} }}]\n")
    day = simulated(tmp_path, tmp_path / "orders.csv", tmp_path / "fleet.toml")
    assert calls == [
        (route["vehicle"], stop["start"])
        for route in day["routes"]
        for stop in route["stops"]
        if stop["order"] == "second"
    ]


def test_a_generated_day_runs_and_is_reported(tmp_path, capsys):
    table = tmp_path / "town.csv"
    assert main(["generate", "-o", str(table), "--orders", "12", "--around", "52.4", "-4.9"]) == 0
    day = simulated(tmp_path, table, table.with_suffix(".toml"), "--hindsight")
    summary = day["summary"]
    assert sum(summary[key] for key in ("served", "rejected", "failed", "cancelled")) == 12
    assert f"competitive ratio {summary['competitive_ratio']:.3f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "day.txt"], "--output: day.txt must end in .csv"),
        (["-o", "missing/day.csv"], "--output: there is no folder missing"),
        (["-o", "day.csv", "--fleet", "day.csv"], "--fleet: day.csv must end in .toml"),
        (["-o", "day.csv", "--orders", "900000", "--days", "2"], "above the limit"),
        (["-o", "day.csv", "--around", "120", "40"], "must be a latitude within 80"),
    ],
)
def test_bad_options_are_named_and_write_nothing(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", *options]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("around", [None, (-33.9, 151.2)])
def test_a_saved_day_reads_back_the_same(tmp_path, around):
    day = generate(Recipe(orders=60, vehicles=30, days=2, disruptions=1, around=around))
    of_weeks = {"roster", "return", "absent", "policy"}  # test_rosters.py saves these
    of_exports = set(map(DisruptionKind, ("unpin", "retry", "vehicle", "end")))
    assert {each.kind for each in day.disruptions} == set(DisruptionKind) - of_weeks - of_exports
    policy = replace(day.fleet.policy, horizon=120, method="ils", method_parameters=(("a", "1"),))
    day = replace(day, fleet=replace(day.fleet, policy=policy))
    write_scenario(day, tmp_path / "o.csv", tmp_path / "f.toml")
    again = read(tmp_path / "o.csv", tmp_path / "f.toml")
    assert again.fleet.travel.speed == pytest.approx(day.fleet.travel.speed)
    assert replace(again.fleet, travel=day.fleet.travel) == day.fleet
    assert (again.orders, again.disruptions) == (day.orders, day.disruptions)
    assert again.actual_service == day.actual_service


def test_a_seed_fixes_the_day():
    assert generate(Recipe(), 1) == generate(Recipe(), 1) != generate(Recipe(), 2)


def test_orders_come_in_rush_hours_and_service_times_are_skewed():
    day = generate(Recipe(orders=2000, hours=10, dynamism=1, rush=0.6, skew=0.6, shipments=0))
    by_hour = Counter((order.released - OPENS) // HOUR for order in day.orders)
    assert min(by_hour[1], by_hour[5]) > 2.5 * by_hour[3]
    parcels = {order.id for order in day.orders if order.job_type == "parcel"}
    lengths = [seconds for step, seconds in day.actual_service.items() if step.order in parcels]
    assert fmean(lengths) > 1.1 * median(lengths)
