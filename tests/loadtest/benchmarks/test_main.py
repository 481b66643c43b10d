"""Each benchmark runs, briefly. These are trials of the programs, and measure nothing."""

import subprocess
import sys
from random import Random

import pytest

from milkrun_loadtest.benchmarks import methods
from milkrun_loadtest.benchmarks.__main__ import NAMES, main
from tests.formats.samples import SOLOMON
from tests.shared_data import shared_file

# The options of a brief run of each, and a part of its table.
BRIEF = {
    "peers": ("--set solomon --solver milkrun --sample 1", "| solomon | milkrun | 0.04 s |"),
    "engine": ("--study growth insertion threads", "| Best insertion |"),
    "live": ("--day missed --iterations 0", "| 20% |"),
    "anticipation": (
        "--study generated misleading pace --case slots/0 --past none own half --iterations 0",
        "| Slot bookings | 0 steps | 1 |",
    ),
    "methods": ("--study iterated", "| `annealing` | 441 / 56,290 |"),
    "splitting": ("--every 9", "| 0.70 to 1.00 | RC1 | 82.50 / 6013.92 |"),
    "kinds": ("--study relief", "| 17 trucks, told |"),
    "rules": ("--orders 12 --alone", "| Balance of stops |"),
    "tables": ("", "| Read as meant |"),
    "vroom": ("--requests 2", "| Refused |"),
    "fronts": ("--study periods", "| Warm start |"),
    "couriers": ("--customers 6 --depots edge --time-limit 500", "| 6 | edge |"),
    "record": ("--study year", "| Orders, entries and legs | 80, "),
    "hostile": ("", "| Event | Median fleet |"),
    "operation": (
        "--study month answers oversubscribed --days 1",
        "| Orders not accounted for | 0 | 0 |",
    ),
}


@pytest.fixture
def data(tmp_path):
    """Made-up instances in Solomon's format, under the names of three of his."""
    folder, chance = tmp_path / "solomon", Random(0)
    folder.mkdir()
    head = SOLOMON[: SOLOMON.index("    0  ")].replace("  2         10", "  12 100")
    records = ["instance,vehicles,distance"]
    for name in ("C101", "R101", "RC101"):
        draw = chance.randint
        rows = [f"{n} {draw(1, 40)} {draw(1, 40)} {draw(5, 30)} 0 900 5" for n in range(1, 11)]
        (folder / f"{name}.txt").write_text(head + "\n".join(["0 20 20 0 0 1000 0", *rows]))
        records.append(f"{name},2,150")
    (folder / "best_known.csv").write_text("\n".join(records))
    return tmp_path


def places(data, out):
    return ["--data", str(data), "--out", str(out), "--workers", "1", "--quick"]


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_prints_its_tables_and_saves_them(name, data, capsys):
    options, expected = BRIEF[name]
    assert main([name, *options.split(), *places(data, data / "out")]) == 0
    saved = (data / "out" / f"{name}.md").read_text()
    assert expected in saved
    assert "False" not in saved  # in a column of the checker's verdicts
    assert saved in capsys.readouterr().out


def test_a_released_name_runs_its_benchmark_in_worker_processes(data):
    command = [sys.executable, "-m", "milkrun_loadtest.livebench", *BRIEF["live"][0].split()]
    subprocess.run([*command, *places(data, data / "out")], check=True)
    assert len((data / "out" / "live.jsonl").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    "name", ["peers", "live", "anticipation", "methods", "splitting", "kinds", "fronts"]
)
def test_missing_data_is_named(name, tmp_path, capsys):
    assert main([name, *places(tmp_path, tmp_path / "out")]) == 2
    assert f"--data: {tmp_path} has no" in capsys.readouterr().err


def test_a_day_that_cannot_be_run_fails_the_benchmark(data, capsys):
    (data / "solomon" / "R101.txt").write_text("no instance")
    assert main(["live", "--day", "missed", *places(data, data / "out")]) == 1
    assert "InputError" in capsys.readouterr().err


def test_every_study_of_the_methods_runs_on_the_public_data(tmp_path):
    assert main(["methods", *places(shared_file("solomon").parent, tmp_path)]) == 0
    assert (tmp_path / "methods.md").read_text().count("`ruin-recreate`") >= len(methods.STUDIES)
