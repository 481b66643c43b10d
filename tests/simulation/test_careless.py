"""Days with drivers who reorder stops and report badly."""

import json
import os
from collections import Counter
from dataclasses import replace

import pytest

import milkrun
from milkrun.checker import Rule, check_day
from milkrun.cli import main
from milkrun.errors import InputError
from milkrun.model.reasons import OrderStatus
from milkrun.reports import summarise
from milkrun.scenario import NAMED_HABITS, SHARES, DriverHabits
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.running import simulate
from tests.dispatch.random_days import careless_day, run_audited

DAYS = int(os.environ.get("MILKRUN_TEST_CARELESS_DAYS", "300"))
# Stock or goods that are not there, a stop called off for room, a lifted pin, a stop taken twice.
RARE_DAYS = (2791, 11040, 3439, 4174, 5515)


def test_every_order_ends_and_none_is_served_without_being_done():
    met = Counter()
    for seed in (*range(DAYS), *RARE_DAYS):
        scenario = careless_day(seed, stops=[3, 5, 8][seed % 3], disruptions=[0, 0, 2, 4][seed % 4])
        day = run_audited(scenario, seed, 0.1 * (seed % 5 == 0), 0.2 * (seed % 7 == 0))
        assert check_day(day).violations == (), f"seed {seed}"
        summary = summarise(day)
        met.update({**summary.unused_reports, **summary.unconfirmed})
    assert met.keys() >= {"outdated", "wrong_order", "contradiction", "served", "failed"}


def town(habits):
    day = generate(Recipe(orders=25, disruptions=0), seed=2)
    fleet = replace(day.fleet, policy=replace(day.fleet.policy, horizon=3600))
    return simulate(replace(day, fleet=fleet, drivers=habits), iterations=0)


@pytest.mark.parametrize("habit", SHARES)
def test_a_day_ends_soundly_when_every_driver_always_has_one_bad_habit(habit):
    day = town(DriverHabits(**{habit: 1.0}))
    assert check_day(day).violations == ()
    assert summarise(day).served > 10
    as_if_careful = day.routes == town(DriverHabits()).routes
    assert as_if_careful or habit not in ("repeated", "contradictory")
    assert not as_if_careful or habit not in ("reorder", "lost")


def test_a_careless_day_repeats_with_its_seed():
    assert town(NAMED_HABITS["careless"]).routes == town(NAMED_HABITS["careless"]).routes


def test_the_library_takes_habits_as_text_and_is_careful_without():
    day = generate(Recipe(orders=10))
    assert milkrun.simulate(day, iterations=0, drivers="contradictory=1").unused_reports
    assert not milkrun.simulate(day, iterations=0).unused_reports


def with_fleet_file(tmp_path, lines):
    (tmp_path / "o.csv").write_text("id,x,y\na,1,1\n")
    vehicles = '[[vehicles]]\nid = "van"\nstart = [0, 0]'
    (tmp_path / "f.toml").write_text(f'time_unit = "minutes"\n{lines}\n{vehicles}')
    return milkrun.read(tmp_path / "o.csv", tmp_path / "f.toml")


@pytest.mark.parametrize(
    ("lines", "habits"),
    [
        ("", DriverHabits()),
        ('drivers = "Careless"', NAMED_HABITS["careless"]),
        ('[drivers]\n"Wrong clock" = 0.5\ndelay = 2', DriverHabits(wrong_clock=0.5, delay=120)),
    ],
)
def test_a_fleet_file_gives_habits(tmp_path, lines, habits):
    assert with_fleet_file(tmp_path, lines).drivers == habits


@pytest.mark.parametrize(
    "lines", ['drivers = "sloppy"', "[drivers]\nlost = 2", "[drivers]\nlosts = 0"]
)
def test_a_bad_habit_in_a_fleet_file_is_refused_by_its_key(tmp_path, lines):
    with pytest.raises(InputError, match=r"f\.toml, drivers"):
        with_fleet_file(tmp_path, lines)


def test_the_checker_still_refuses_an_order_that_is_served_and_was_never_done():
    day = town(NAMED_HABITS["careless"])
    stop = next(
        (number, at)
        for number, route in enumerate(day.routes)
        for at, stop in enumerate(route.stops)
        if stop.kind == "visit" and day.times_done()[stop.order] == 1
    )
    name = day.routes[stop[0]].stops[stop[1]].order
    assert next(each for each in day.orders if each.order.id == name).status is OrderStatus.SERVED
    found = check_day(replace(day, fruitless=day.fruitless | {stop})).violations
    assert [each.rule for each in found] == [Rule.OUTCOME]


def test_the_command_tells_what_was_not_used_and_its_saved_day_passes_the_check(tmp_path, capsys):
    orders, fleet, saved = (str(tmp_path / name) for name in ("t.csv", "t.toml", "day.json"))
    assert main(["generate", "-o", orders, "--orders", "25"]) == 0
    habits = ["--drivers", "careless, contradictory=0.5, reorder=0.5"]
    assert (
        main(["simulate", orders, "--fleet", fleet, *habits, "--iterations", "0", "-o", saved]) == 0
    )
    unused = json.loads((tmp_path / "day.json").read_text())["summary"]["unused_reports"]
    assert f"{unused['contradiction']} contradiction" in capsys.readouterr().out
    assert main(["check", orders, "--fleet", fleet, saved]) == 0


@pytest.mark.parametrize(
    ("text", "habits"),
    [
        ("careful", DriverHabits()),
        ("Careless,lost=0", replace(NAMED_HABITS["careless"], lost=0)),
        ("wrong-clock = 1, delay=2", DriverHabits(wrong_clock=1, delay=120)),
    ],
)
def test_habits_are_read_from_text_with_the_delay_in_the_inputs_unit(text, habits):
    assert DriverHabits.of(text, time_unit=60) == habits


@pytest.mark.parametrize(
    ("text", "field"),
    [
        ("sloppy", "drivers"),
        ("lost", "drivers.lost"),
        ("lost=20", "drivers.lost"),
        ("late=nan", "drivers.late"),
        ("delay=0", "drivers.delay"),
    ],
)
def test_a_bad_habit_is_refused_by_name(text, field):
    with pytest.raises(InputError) as refusal:
        DriverHabits.of(text)
    assert refusal.value.field == field
