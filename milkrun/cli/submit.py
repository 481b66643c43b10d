"""Send a table of orders to a live fleet, and print each decision.

Nothing is sent while the table has a bad row. Sending a file again is safe: an order that the
fleet knows gets its first answer. The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from milkrun.cli import BAD_INPUT, FAILED, options, services
from milkrun.cli.past_days import give_past_days
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.client import CallError, Client
    from milkrun.dispatch.records import Decision
    from milkrun.formats.submission import Submission
    from milkrun.scenario import Scenario

_UNITS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="ORDERS", type=Path, help="CSV, TSV, xlsx or JSON")
    group = parser.add_argument_group("input")
    add = group.add_argument
    add("--fleet", metavar="FILE", type=Path, help="gives the units, and makes a missing fleet")
    add("--fleet-id", metavar="ID", help="default: the fleet file's, or the only one there is")
    add("--time-unit", choices=_UNITS, help="of bare numbers, where there is no fleet file")
    add("--date", metavar="DAY", help="of times such as 08:30: today (default), tomorrow or a date")
    options.add_hint_options(group)
    options.add_fleet_options(parser)
    services.add_service_options(parser)
    options.add_output_option(parser, (".csv", ".json"))


def run(arguments: argparse.Namespace) -> int:
    from milkrun.client import CallError
    from milkrun.formats.submission import Submission, outcome_rows, write_outcomes

    options.refuse_overwriting_input(arguments)
    if arguments.fleet and not (arguments.fleet.suffix or arguments.fleet.exists()):
        raise InputError("--fleet", f"there is no file {arguments.fleet}; an id goes in --fleet-id")
    hints, unit = options.hints_of(arguments), _UNITS.get(arguments.time_unit)
    described = options.fleet_options_of(arguments)
    submission = Submission(
        arguments.input, arguments.fleet, hints, unit, arguments.date, described
    )
    try:
        with services.connect(arguments) as client:
            scenario = _prepared(client, submission, arguments.fleet_id)
            if submission.has_history:
                give_past_days(client, scenario.fleet.id, lambda: submission.past_days(scenario))
            outcomes = _submitted(client, scenario)
    except CallError as error:
        options.note(f"{arguments.address} answered {error}")
        if error.code.name in ("UNAVAILABLE", "DEADLINE_EXCEEDED"):
            options.note("is `milkrun up` running? It is safe to send the file again")
        return BAD_INPUT if error.code.name in services.FAULTS_OF_INPUT else FAILED
    rows = outcome_rows(scenario, outcomes)
    for path in arguments.output:
        write_outcomes(path, scenario.fleet.id, rows)
    for row in rows:
        if row["status"] != "accepted" or not arguments.output:
            print(_described(row))
    counts = Counter(row["status"] for row in rows)
    print(", ".join(f"{counts[key]} {key}" for key in ("accepted", "rejected", "refused")))
    codes = {each.code.name for each in outcomes if isinstance(each, CallError)}
    return 0 if not codes else BAD_INPUT if codes.issubset(services.FAULTS_OF_INPUT) else FAILED


def _prepared(client: Client, submission: Submission, fleet_id: str | None) -> Scenario:
    """The orders on the clock of their fleet, which is made if it is missing."""
    from milkrun.client import CallError

    fleet_id = fleet_id or submission.fleet_id or _only_fleet(client, submission)
    try:
        return submission.for_running_fleet(client.fleet(fleet_id))
    except CallError as error:
        if error.code.name != "NOT_FOUND":
            raise
    scenario = submission.for_new_fleet(fleet_id)
    client.create_fleet(scenario.fleet)
    options.note(f"made the fleet {fleet_id}, with {len(scenario.fleet.vehicles)} vehicles")
    return scenario


def _submitted(client: Client, scenario: Scenario) -> list[Decision | CallError]:
    """In the table's order. Only a single call can book a slot."""
    from milkrun.client import CallError
    from milkrun.simulation.feed import submission

    fleet_id = scenario.fleet.id
    outcomes: list[Decision | CallError] = []
    commands = (submission(order, scenario.booking_of(order)) for order in scenario.orders)
    for plain, group in groupby(commands, lambda command: command.slot is None):
        if plain:
            outcomes += client.submit_many(fleet_id, [command.order for command in group])
            continue
        for command in group:
            try:
                outcomes.append(client.submit(fleet_id, command.order, command.slot))
            except CallError as error:
                if error.code.name not in services.FAULTS_OF_INPUT:
                    raise
                outcomes.append(error)
    return outcomes


def _only_fleet(client: Client, submission: Submission) -> str:
    ids = client.fleet_ids() or ["default"] * submission.can_make_a_fleet
    if not ids:
        raise InputError("--fleet", "there is no fleet yet; name a fleet file to make one from")
    if len(ids) > 1:
        raise InputError("--fleet-id", f"is needed to choose among {', '.join(ids[:20])}")
    return ids[0]


def _described(row: dict[str, Any]) -> str:
    if row["status"] != "accepted":
        return f"{row['id']}: {row['status']} ({row['reason']})"
    details = {"on": row["vehicle"], "expected at": row["eta"]}
    said = (f"{words} {value}" for words, value in details.items() if value is not None)
    return f"{row['id']}: accepted {', '.join(said) or 'for a later round'}"
