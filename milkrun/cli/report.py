"""Give a live fleet's figures by day, vehicle and job type, from the record.

The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.cli import options, services

if TYPE_CHECKING:
    from milkrun.client import Client
    from milkrun.reports.figures import FleetReport

FORMS = {".txt": "text", ".csv": "csv", ".xlsx": "xlsx", ".html": "html"}
_SCREEN = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, date = parser.add_argument, services.date_or_word
    add(
        "--from",
        dest="first",
        metavar="DATE",
        type=date,
        help=f"{services.DATE_HELP} (default: --to)",
    )
    add(
        "--to",
        dest="last",
        metavar="DATE",
        type=date,
        help=f"the last date to count ({services.LATEST})",
    )
    add("--vehicle", metavar="ID", default="", help="count only this vehicle")
    add("--job-type", metavar="NAME", default="", help="count only this type of job")
    options.add_output_option(parser, tuple(FORMS))
    services.add_record_options(parser, timeout=30.0)


def run(arguments: argparse.Namespace) -> int:
    def report(client: Client, fleet_id: str) -> None:
        dates = (
            services.on_calendar(client, fleet_id, d) for d in (arguments.first, arguments.last)
        )
        found = client.report(
            fleet_id, *dates, vehicle_id=arguments.vehicle, job_type=arguments.job_type
        )
        deliver(found, [*arguments.output, _SCREEN])

    return services.ask(arguments, report)


def add_report_option(parser: argparse.ArgumentParser) -> None:
    """For a command that runs a day. Its value is a list for `deliver`."""
    parser.add_argument(
        "--report",
        metavar="FILE",
        type=lambda text: _SCREEN if text == "-" else options.output_path(text, tuple(FORMS)),
        action="append",
        default=[],
        help=f"write what `milkrun report` would, as {', '.join(FORMS)}; - prints it",
    )


def deliver(report: FleetReport, paths: Sequence[Path]) -> None:
    from milkrun.formats.report_files import render
    from milkrun.formats.results import write_bytes

    for path in paths:
        if path == _SCREEN:
            print(render(report, "text").decode(), end="")
        else:
            write_bytes(path, render(report, FORMS[path.suffix.lower()]))
