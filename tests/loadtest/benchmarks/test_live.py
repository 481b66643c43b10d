import subprocess
import sys
from dataclasses import replace

from milkrun_loadtest.benchmarks.live.__main__ import main
from milkrun_loadtest.benchmarks.live.report import markdown
from milkrun_loadtest.benchmarks.live.runs import Run, perform
from tests.shared_data import shared_file


def test_a_day_is_checked_and_set_beside_its_target_and_its_baseline():
    data = shared_file("kilby/c50D.vrp").parents[1]
    searched = perform(Run(data, "kilby", "c50D", seed=0, iterations=200))
    inserted = perform(Run(data, "kilby", "c50D", seed=0, insertion_only=True))
    assert searched.violations == inserted.violations == ()
    gaps = [100 * (each.summary.distance / 570.89 - 1) for each in (searched, inserted)]
    assert gaps[0] < gaps[1]
    assert f"| c50D | 0 | {gaps[0]:+.1f}% | {gaps[1]:+.1f}% |" in markdown([searched, inserted])
    as_if_searched = replace(inserted, run=searched.run)
    assert "all served, +4%: MISSED" in markdown([as_if_searched])


def test_the_command_runs_its_days_in_worker_processes(tmp_path):
    data = shared_file("solomon/R101.txt").parents[1]
    command = [sys.executable, "-m", "milkrun_loadtest.benchmarks.live", "--day", "missed"]
    options = ["--seeds", "1", "--workers", "1", "--iterations", "0"]
    subprocess.run([*command, *options, "--data", data, "--out", tmp_path], check=True)
    assert len((tmp_path / "live.jsonl").read_text().splitlines()) == 3
    assert "| 20% |" in (tmp_path / "live.md").read_text()


def test_missing_data_is_named(tmp_path, capsys):
    assert main(["--data", str(tmp_path), "--day", "kilby", "credibility"]) == 2
    assert f"no kilby in {tmp_path}" in capsys.readouterr().err
