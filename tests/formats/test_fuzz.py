"""Whatever is in a file, reading it gives a day or an InputError."""

import json
import os
import random
import re

import pytest

from milkrun.errors import InputError
from milkrun.model.validation import validate_order
from tests.cli.running import run
from tests.formats.samples import BENCHMARKS, CITY, EVERY_COLUMN, EVERY_KEY, ORDERS, VROOM
from tests.formats.table.exports import EXPORTS, FLEET

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
NUMBERS = "0 -1 1.5 1,250 1e999 1e308 1e-320 1e11 nan inf -inf \u00b2 \u0663"
TIMES = "24:00 99:99 0001-01-01 9999-12-31T23:59 2026-02-30 2026-03-29T02:30 46110.5 1774765800"
MARKS = (
    r"""[] {} [[]] [1,2] {"a":1} {a=1} null true " "" "x" , ; | \u0000 "\ud800" é : = # EOF Total"""
)
NASTY = [*f"{NUMBERS} {TIMES} {MARKS}".split(), "", " ", "\n", "9" * 30, "9" * 5000, "[" * 3000]
SAMPLES = {name: (text, None) for name, text in BENCHMARKS.items()} | {
    **{name: (text, FLEET) for name, text in EXPORTS.items()},
    "dated": (ORDERS, CITY),
    "every": (EVERY_COLUMN, EVERY_KEY),
    "json": (
        '[{"id": 1, "x": 1, "y": 2, "windows": [[1, 2]], "load": [1], "skills": ["a"]}]',
        "[[vehicles]]",
    ),
    "vroom": (json.dumps(VROOM), None),
}


def damaged(text, chance):
    for _ in range(chance.choice((1, 1, 2, 3))):
        pattern = chance.choice(
            (r"[\w.:+-]+", r"-?\d[\w.:+-]*", r'"[^"]*"|\[[^][]*\]|\{[^{}]*\}', r"(?m)^.*\n", ".")
        )
        if spans := [found.span() for found in re.finditer(pattern, text)]:
            start, end = chance.choice(spans)
            other = text[slice(*chance.choice(spans))]
            text = text[:start] + chance.choice((*NASTY, *[other] * 10)) + text[end:]
    return text


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_never_crashes_a_reader(load, name):
    refused = 0
    for seed in range(ROUNDS):
        chance = random.Random(seed)
        orders, fleet = SAMPLES[name]
        if fleet and seed % 2:
            fleet = damaged(fleet, chance)
        else:
            orders = damaged(orders, chance)
        try:
            day = load(orders, fleet)
        except InputError as error:
            assert error.cause
            refused += 1
        else:
            assert [validate_order(order, day.fleet) for order in day.orders] == list(day.orders)
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("suffix", [".json", ".sol"])
def test_damage_to_a_plan_never_crashes_check(capsys, tmp_path, suffix):
    orders, fleet, plan = tmp_path / "orders", tmp_path / "fleet", tmp_path / f"plan{suffix}"
    orders.write_text(EVERY_COLUMN)
    fleet.write_text(EVERY_KEY)
    run(capsys, "solve", orders, "--fleet", fleet, "--iterations", 10, "-o", plan)
    good, statuses = plan.read_text(), set()
    for seed in range(2 * ROUNDS):
        plan.write_text(damaged(good, random.Random(seed)))
        statuses.add(run(capsys, "check", orders, "--fleet", fleet, plan).status)
    assert statuses == {0, 1, 2}
