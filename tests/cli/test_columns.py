import json
import shlex

import pytest

from tests import manual
from tests.cli.running import EXAMPLE, run
from tests.formats.table.exports import EXPORTS, FLEET

UNCLEAR = "Ref,Lat,Lng,Parking time,Note\na,-33.9,151.2,5,\x1b[2Jhi\n"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "fleet").write_text(FLEET)
    (tmp_path / "orders").write_text(UNCLEAR)
    return tmp_path / "orders"


def test_it_shows_each_column_and_the_first_orders(capsys, table):
    table.write_text(EXPORTS["from and to"])
    status, out, _ = run(capsys, "columns", table, "--rows", 1)
    lines = [" ".join(line.split()) for line in out.split("\n")]
    assert status == 0
    assert "4 Time Window From earliest 15:30 | 08:15" in lines
    assert "6 Duration service (a guess) 25 | 10" in lines
    assert lines[-4:-1] == [
        "The first 1 of 2 orders:",
        "id place window service load",
        "k1 38.72, -9.15 15:30 to 16:30 25 min 7",
    ]


def test_a_doubt_is_a_value_whose_remedy_corrects_it(capsys, table):
    status, out, _ = run(capsys, "columns", table, "--json")
    column = json.loads(out)["columns"][3]
    assert status == 2 and column["doubt"] and column["sample"] == ["5"]
    status, out, _ = run(capsys, "columns", table, "--json", "--column", column["remedies"][0])
    assert status == 0 and json.loads(out)["orders"][0]["service"] == "5 min"


def test_no_control_character_reaches_the_terminal(capsys, table):
    out = run(capsys, "columns", table).out
    assert "NOT UNDERSTOOD" in out and "\x1b" not in out


@pytest.mark.parametrize("command", ["solve", "simulate", "compare"])
def test_commands_take_the_option_that_their_error_gives(capsys, table, command):
    words = [command, table, "--vehicles", 1, "--depot", "-33.8,151.1", "--iterations", 1]
    words += ["--methods", "ruin-recreate", "--seeds", 1] * (command == "compare")
    status, _, err = run(capsys, *words)
    assert status == 2
    assert run(capsys, *words, *shlex.split(err.partition("; add ")[2])[:2]).status == 0


def test_the_guides_commands_run_and_print_what_it_shows(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLE.parent)
    page = EXAMPLE.parents[1] / "docs/guides/tables.md"
    for command in manual.commands(page):
        manual.run_briefly(capsys, command)
    out = run(capsys, "columns", "examples/tables/deliveries.csv", "--rows", 2).out
    assert out in page.read_text(encoding="utf-8")
