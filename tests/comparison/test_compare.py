"""The statistics, the restart calculator, and the commands `methods` and `compare`."""

import csv
from pathlib import Path

import pytest

from milkrun.cli import main
from milkrun.comparison import restarts, student
from milkrun.method_registry import METHODS
from milkrun.methods.parameters import declared
from milkrun.methods.starts import STARTS

FLEET = """
[travel]
model = "euclidean"
speed = 1

[[vehicles]]
id = "van"
count = 3
start = { x = 0, y = 0 }
end = { x = 0, y = 0 }
shift = [0, 500]
capacity = 5
"""


@pytest.mark.parametrize(("freedom", "value"), [(1, 12.706), (2, 4.303), (9, 2.262), (30, 2.042)])
def test_critical_values_are_those_of_the_tables(freedom, value):
    assert student.critical(freedom) == pytest.approx(value, abs=5e-4)


def test_the_paired_test_on_students_own_data():
    one = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    other = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
    assert student.paired_test(one, other) == pytest.approx(0.002833, abs=1e-6)
    assert (
        student.estimate([b - a for a, b in zip(one, other, strict=True)]).text() == "1.58 ± 0.88"
    )


def test_samples_with_no_spread():
    assert student.estimate([3.0]).text() == "3.00"
    assert student.paired_test([1.0], [2.0]) is None
    assert student.paired_test([1.0, 2.0], [1.0, 2.0]) == 1
    assert student.paired_test([1.0, 2.0], [2.0, 3.0]) == 0


@pytest.mark.parametrize(("good", "needed"), [(1, [68, 89, 204]), (2, [34, 44, 101])])
def test_restarts_match_the_published_table(good, needed):
    assert [restarts.runs_needed(good / 30, level) for level in (0.9, 0.95, 0.999)] == needed


def test_the_quickest_way_to_a_good_run_comes_first():
    runs = {
        "slow and sure": [((1,), 10.0)] * 4,
        "quick and lucky": [((1,), 1.0)] + [((5,), 1.0)] * 3,
        "never good": [((4,), 0.1)] * 4,
    }
    found = [(each.contender, each.runs, each.seconds) for each in restarts.advise(runs, 0.9)]
    assert found == [("quick and lucky", 9, 9.0), ("slow and sure", 1, 10.0)]


def test_methods_lists_all_and_describes_each(capsys):
    assert main(["methods"]) == 0
    listing = capsys.readouterr().out
    for name, method in METHODS.items():
        assert f"\n{name} " in f"\n{listing}"
        assert main(["methods", name]) == 0
        text = capsys.readouterr().out
        assert "None" not in text
        assert all(f"\n{parameter} = " in text for parameter in declared(method.settings))
    assert main(["methods", "tabu"]) == 2


def test_the_docs_name_every_method_and_start():
    page = (Path(__file__).parents[2] / "docs/reference/methods.md").read_text(encoding="utf-8")
    assert [name for name in (*METHODS, *STARTS) if f"`{name}`" not in page] == []


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("fleet.toml").write_text(FLEET)
    for name, step, priority in (("mon", 7, 0), ("=$tue$", 11, 0), ("urgent", 7, 5)):
        rows = (f"{n},{n * step % 23},{n * n % 17},1,1,{priority}" for n in range(1, 13))
        Path(f"{name}.csv").write_text("\n".join(["id,x,y,load,service,priority", *rows]))

    def run(words, status=0):
        assert main(["compare", *words.split(), "--fleet", "fleet.toml"]) == status
        return "".join(capsys.readouterr())

    return run


def test_drivers_are_simulated_without_being_told_to_simulate(compare):
    words = "mon.csv --methods savings --seeds 1 --iterations 0 -o runs.csv --drivers careless"
    figures = []
    for extra in ("", " --simulate"):
        compare(words + extra)
        figures.append([(run["cost"], run["mean_wait"]) for run in runs_in("runs.csv")])
    assert figures[0] == figures[1]


def runs_in(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_compare_gives_tables_a_plot_and_every_run(compare):
    text = compare(
        "mon.csv =$tue$.csv --methods savings,ils --seeds 3 --iterations 5 --restarts 0.9"
        " --set strength=3 --plot plot.svg -o runs.csv"
    )
    runs = runs_in("runs.csv")
    assert [(run["input"], run["method"]) for run in runs[::3]] == [
        (day, method) for day in ("mon", "'=$tue$") for method in ("savings", "ils")
    ]
    assert f"{float(runs[0]['cost']):.2f} ± 0.00" in text
    assert "against savings" in text and "runs needed" in text
    assert "=$tue$" in Path("plot.svg").read_text()


def test_a_sweep_runs_each_value_with_the_methods_that_have_it(compare):
    compare(
        "mon.csv --methods ils ruin-recreate --seeds 1 --iterations 0"
        " --sweep start=savings,nearest-addition -o runs.csv --plot plot.png"
    )
    runs = runs_in("runs.csv")
    assert [run["swept"] for run in runs] == ["start=savings", "start=nearest-addition", ""]
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_sweeping_an_option_of_the_day_simulates_it(compare):
    text = compare("mon.csv --methods vns --seeds 2 --iterations 2 --sweep slices=2,4")
    assert "vns slices=4" in text and "distance" in text


def test_a_method_sits_out_a_day_that_it_refuses(compare):
    text = compare("urgent.csv --methods ils ruin-recreate --seeds 1 --iterations 5 -o runs.csv")
    assert "urgent: ils cannot handle priorities" in text
    assert [run["method"] for run in runs_in("runs.csv")] == ["ruin-recreate"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mon.csv --methods tabu", "'tabu' is not one of"),
        (
            "mon.csv --methods ils --set ants=3",
            "--set: none of these methods has a parameter 'ants'",
        ),
        ("mon.csv --methods ils --sweep strength=1,x", "is 'x', not a whole number"),
        ("mon.csv --methods ils --sweep slices=0", "--sweep slices: '0' is not a whole number"),
        ("urgent.csv --methods ils", "none of these can handle any of the inputs"),
        ("mon.csv -o mon.csv", "would be overwritten"),
    ],
)
def test_bad_input_is_named_before_any_run(compare, words, message):
    assert message in compare(words, 2)


def test_fleet_files_are_simulated_side_by_side_each_with_its_own_method(compare):
    Path("=two.toml").write_text(
        '[policy]\nmethod = "savings"\n' + FLEET.replace("count = 3", "count = 2")
    )
    text = compare("mon.csv --seeds 2 --iterations 5 --fleet =two.toml -o runs.csv --plot p.svg")
    rows = {line.split("  ")[0]: line.split()[1:] for line in text.splitlines()}
    assert rows["mon"] == ["=two", "fleet"]
    assert rows["served"] == ["10.0", "±", "0.0", "12.0", "±", "0.0"]
    assert "against =two" in text and "different disruptions" not in text
    assert [(run["fleet"], run["served"], run["cost"]) for run in runs_in("runs.csv")] == [
        *[("'=two", "10", "")] * 2,
        *[("fleet", "12", "")] * 2,
    ]


def test_fleet_files_can_be_planned_with_methods_and_differing_disruptions_are_noted(compare):
    Path("other.toml").write_text(FLEET + '[[disruptions]]\ntime = 1\nkind = "miss"\norder = "1"')
    words = "mon.csv --seeds 1 --iterations 1 --methods savings ils --fleet other.toml -o runs.csv"
    text = compare(words + " --no-simulate")
    assert "other savings" in text and "fleet ils" in text and "different disruptions" in text
    assert all(run["cost"] for run in runs_in("runs.csv"))
