"""Verify a plan or a driven day against its input.

The exit status is 1 when a rule is broken.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.cli import FAILED, options

if TYPE_CHECKING:
    from milkrun.checker import Verdict
    from milkrun.formats.results.sol import Sequences
    from milkrun.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    parser.add_argument("plan", metavar="PLAN", type=Path, help="a .json or .sol file")


def run(arguments: argparse.Namespace) -> int:
    verdict = _verdict(options.load_scenario(arguments), arguments.plan, arguments.encoding)
    for violation in verdict.violations:
        print(violation)
    if any(violation.rule == "figure" for violation in verdict.violations):
        options.note("if the plan was made with --objective or --rounding, give them here too")
    rows = {
        "violations": len(verdict.violations),
        "served": f"{verdict.served} of {verdict.served + verdict.unserved}",
        "vehicles": verdict.vehicles,
        "distance": f"{verdict.distance:.2f}",
        "cost": f"{verdict.cost:.2f}",
    }
    print("\n".join(f"{name:<18}{value}" for name, value in rows.items()))
    return 0 if verdict.ok else FAILED


def _verdict(scenario: Scenario, path: Path, encoding: str | None) -> Verdict:
    from milkrun.checker import check_day
    from milkrun.formats import vroom
    from milkrun.formats.instance import known_in_advance
    from milkrun.formats.results.saved_day import read_day
    from milkrun.formats.results.sol import read_sol
    from milkrun.formats.text import Hints, parse_json, read_text

    text = read_text(path, Hints(encoding, warn=options.note))
    if not text.lstrip().startswith("{"):
        return _scored(read_sol(text, str(path), options.for_one_day(known_in_advance(scenario))))
    document = parse_json(text, str(path))
    if isinstance(scenario, vroom.Request) and "code" in document:
        return _scored(vroom.read_answer(scenario, document))
    if not document.get("driven"):
        scenario = known_in_advance(scenario)
    day = read_day(document, str(path), scenario)
    pairs = zip(day.scenario.orders, scenario.orders, strict=True)
    if moved := sum(saved.released != given.released for saved, given in pairs):
        options.note(f"{moved} releases differ from the input's, and are taken from {path}")
    return check_day(day)


def _scored(saved: Sequences) -> Verdict:
    from milkrun.checker import check, timed

    plan = timed(saved.problem, saved.steps)
    declared = {name: why for name, why in plan.unassigned.items() if name in saved.unassigned}
    return check(saved.problem, replace(plan, unassigned=declared))
