from dataclasses import replace

from milkrun_loadtest.benchmarks.live.report import tables
from milkrun_loadtest.benchmarks.live.runs import DayRun, perform
from tests.shared_data import shared_file


def markdown(results):
    return "\n".join(line for table in tables(results) for line in table.lines())


def test_a_day_is_checked_and_set_beside_its_target_and_its_baseline():
    data = shared_file("kilby/c50D.vrp").parents[1]
    searched = perform(DayRun(data, "kilby", "c50D", seed=0, seconds=0, iterations=200))
    inserted = perform(DayRun(data, "kilby", "c50D", seed=0, seconds=0, insertion_only=True))
    assert searched.violations == inserted.violations == ()
    gaps = [100 * (each.summary.distance / 570.89 - 1) for each in (searched, inserted)]
    assert gaps[0] < gaps[1]
    assert f"| c50D | 0 | {gaps[0]:+.1f}% | {gaps[1]:+.1f}% |" in markdown([searched, inserted])
    as_if_searched = replace(inserted, run=searched.run)
    assert "all served, +4%: MISSED" in markdown([as_if_searched])
