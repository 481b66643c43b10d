import json
from pathlib import Path

import pytest

from tests.cli.running import run

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "couriers"
ORDERS, FLEET = EXAMPLE / "orders.csv", EXAMPLE / "fleet.toml"


def test_the_example_is_cheaper_with_cooperation(capsys):
    status, out, err = run(capsys, "couriers", ORDERS, "--fleet", FLEET)
    assert (status, err, out.count("proved cheapest")) == (0, "", 2)
    assert "board van-1" in out or "hand over to van-1" in out


def test_a_saved_result_is_checked(capsys, tmp_path):
    saved, command = tmp_path / "mix.json", ("couriers", ORDERS, "--fleet", FLEET)
    assert run(capsys, *command, "--output", saved).status == 0
    assert run(capsys, *command, "--check", saved).out.count("keeps every rule") == 2
    result = json.loads(saved.read_text())
    assert result["cooperating"]["cost"] < result["apart"]["cost"]
    del result["cooperating"]["couriers"][0]
    saved.write_text(json.dumps(result))
    assert run(capsys, *command, "--check", saved).status == 1
    saved.write_text("[]")
    assert run(capsys, *command, "--check", saved).status == 2


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('id = "van"', 'id = "lorry"', "'lorry'"),
        ("seats = 6", "seats = 0", "seats"),
        ("seats = 6", "seets = 6", "seets"),
    ],
)
def test_a_bad_fleet_file_is_refused_by_key(capsys, tmp_path, old, new, named):
    fleet = tmp_path / "fleet.toml"
    fleet.write_text(FLEET.read_text().replace(old, new))
    status, _, err = run(capsys, "couriers", ORDERS, "--fleet", fleet)
    assert (status, named in err) == (2, True)
