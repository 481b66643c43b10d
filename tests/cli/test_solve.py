import json
import subprocess
import sys

import pytest

from tests.cli.running import DAY, EXAMPLE, run
from tests.formats.samples import BENCHMARKS, EVERY_COLUMN, EVERY_KEY, VROOM
from tests.shared_data import shared_file

QUICK = ("--iterations", 100)


def test_the_example_day_in_every_output_format(capsys, tmp_path):
    paths = [tmp_path / f"day.{suffix}" for suffix in ("json", "sol", "csv", "geojson", "html")]
    status, out, _ = run(capsys, "solve", *DAY, *QUICK, *(f"--output={path}" for path in paths))
    assert status == 0 and "served            20 of 20" in out
    assert all("Route #1" in path.read_text() or "fridge" in path.read_text() for path in paths)
    for path in paths[:2]:
        status, verdict, _ = run(capsys, "check", *DAY, path)
        assert status == 0 and verdict.split("\n")[-2] in out


@pytest.mark.parametrize("name", [*BENCHMARKS, "every feature"])
@pytest.mark.parametrize("suffix", ["json", "sol"])
def test_what_solve_writes_check_passes(capsys, tmp_path, name, suffix):
    (tmp_path / "day").write_text(BENCHMARKS.get(name, EVERY_COLUMN))
    (tmp_path / "fleet").write_text(EVERY_KEY)
    day = [tmp_path / "day", *([] if name in BENCHMARKS else ["--fleet", tmp_path / "fleet"])]
    plan = tmp_path / f"plan.{suffix}"
    assert run(capsys, "solve", *day, *QUICK, "-o", plan).status == 0
    status, out, _ = run(capsys, "check", *day, plan)
    assert status == 0 and "served            0" not in out


def test_a_seed_with_iterations_repeats(capsys):
    first, again = (run(capsys, "solve", *DAY, *QUICK, "--seed", 3).out for _ in range(2))
    assert first == again and "fridge: " in first


def test_lc101_reaches_its_record(capsys):
    instance = shared_file("li_lim/100/lc101.txt")
    out = run(capsys, "solve", instance, "--objective", "vehicles", "--iterations", 5000).out
    assert "vehicles          10\n" in out and "828.94" in out


def test_an_order_left_out_is_a_result(capsys, tmp_path):
    (tmp_path / "orders").write_text("id,lat,lon,load\nsafe,43.73,7.42,9000")
    status, out, _ = run(capsys, "solve", tmp_path / "orders", *DAY[1:], *QUICK)
    assert status == 0 and "not served: safe (capacity)" in out


def test_swapped_coordinates_are_refused_by_row(capsys, tmp_path):
    swapped = DAY[0].read_text().replace("43.73955,7.42710", "7.42710,43.73955")
    (tmp_path / "orders").write_text(swapped)
    status, out, err = run(capsys, "solve", tmp_path / "orders", *DAY[1:])
    assert (status, out) == (2, "")
    assert "row 3, column lat and lon" in err and "swapped?" in err


def test_the_options_that_an_error_suggests_work(capsys):
    status, _, err = run(capsys, "solve", DAY[0])
    suggested = err.partition("\n")[2].replace("LAT,LON", "43.73,7.42").split()
    assert status == 2
    assert run(capsys, "solve", DAY[0], *suggested, *QUICK).status == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([EXAMPLE / "absent.csv"], "absent.csv: cannot be read"),
        ([*DAY, "--time-limit", "nan"], "'nan' is not a number"),
        ([*DAY, "--threads", 0], "'0' is not a whole number from 1"),
        ([*DAY, "--set", "x"], "is not NAME=VALUE"),
        ([*DAY, "--method", "guess"], "'guess'"),
        ([*DAY, "--rounding", "tenth"], "only to straight legs on the plane"),
        ([*DAY, "-o", "plan.pdf"], "must end in one of"),
        ([*DAY, "-o", EXAMPLE / "absent" / "plan.json"], "is not a folder"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(capsys, words, message):
    status, _, err = run(capsys, "solve", *words)
    assert status == 2 and message in err


def test_an_input_is_never_overwritten(capsys, tmp_path):
    (path := tmp_path / "orders.csv").write_text("id,lat,lon")
    status, _, err = run(capsys, "solve", path, *DAY[1:], "-o", path)
    assert (status, path.read_text()) == (2, "id,lat,lon") and "would be overwritten" in err


def test_a_vroom_request_is_answered_in_kind_and_the_answer_can_be_checked(capsys, tmp_path):
    request, answer = tmp_path / "request.json", tmp_path / "answer.json"
    request.write_text(json.dumps(VROOM))
    printed = run(capsys, "solve", request, *QUICK).out
    run(capsys, "solve", request, *QUICK, "-o", answer)
    shown, saved = json.loads(printed), json.loads(answer.read_text())
    for each in (shown, saved):
        del each["summary"]["computing_times"]  # wall time, which no two runs share
    assert shown["summary"]["cost"] == 930 and saved == shown
    assert run(capsys, "check", request, answer).status == 0


def test_a_bad_vroom_request_on_standard_input_is_refused_in_kind():
    command = [sys.executable, "-m", "milkrun.cli", "solve", "-"]
    done = subprocess.run(
        command, input=json.dumps(VROOM | {"jobs": 1}), capture_output=True, text=True
    )
    assert done.returncode == 2
    assert json.loads(done.stdout) == {"code": 2, "error": "jobs: must be an array"}
