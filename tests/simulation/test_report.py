import csv

import pytest

from milkrun.model import Fleet, Order, Place, Step, StopKind, Task, Vehicle, Window
from milkrun.reports import summarise
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.report import Tally
from milkrun.simulation.running import simulate
from milkrun.travel import Euclidean
from tests.cli.running import DAY, run


def reported(scenario):
    tally = Tally(scenario.fleet)
    day = simulate(scenario, iterations=0, on_output=tally.hear)
    return day, tally.report(day)


def test_a_late_stop_is_put_down_to_the_job_and_the_drive_before_it():
    """The first job overruns by 20 minutes, and the drive from it by 10."""
    orders = (
        Order("first", Task(Place(), (Window(0.0, 60.0),), 600.0)),
        Order("second", Task(Place(600.0, 0.0), (Window(0.0, 2100.0),), 60.0)),
    )
    fleet = Fleet((Vehicle("van", Place(), shift=Window(0.0, 9000.0)),), Euclidean())
    jam = (Disruption(1.0, DisruptionKind.TRAFFIC, factor=2.0, reported=False),)
    true = {Step(StopKind.VISIT, "first"): 1800.0}
    (late,) = reported(Scenario("day", fleet, orders, true, disruptions=jam))[1].late
    assert (late.order, late.lateness) == ("second", 900.0)
    assert (late.left_late, late.slow_driving, late.long_service) == pytest.approx((0, 300, 600))


def test_the_report_of_several_days_agrees_with_their_summary():
    day, report = reported(generate(Recipe(orders=15, days=2, skew=0.8, disruptions=0.0), 2))
    summary, total = summarise(day), report.total
    assert (total.served, total.on_time) == (summary.served, summary.served - summary.late)
    assert total.distance == pytest.approx(summary.distance)
    assert len(report.days) >= 2 and sum(f.orders for f in report.job_types.values()) == 30


def test_simulate_prints_and_saves_the_report(capsys, tmp_path):
    saved = tmp_path / "report.csv"
    outcome = run(capsys, "simulate", *DAY, "--iterations", 0, "--report", "-", "--report", saved)
    assert outcome.status == 0 and "Orders by vehicle" in outcome.out
    assert next(csv.DictReader(saved.read_text().splitlines()))["served"] == "20"
    assert "would be overwritten" in run(capsys, "simulate", *DAY, "--report", DAY[0]).err
