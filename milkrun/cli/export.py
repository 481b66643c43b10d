"""Save a live day from the record, as files that simulate, replay and check read.

The folder gets orders.csv, fleet.toml and day.json. The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.cli import FAILED, options, services
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--date", type=services.date_or_word, help=f"{services.DATE_HELP} ({services.LATEST})")
    add("--output", "-o", metavar="FOLDER", type=Path, required=True, help="made if it is missing")
    add("--without-details", action="store_true", help="leave out names, addresses and notes")
    services.add_record_options(parser, timeout=60.0)


def run(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.output
    if not next(each for each in (folder, *folder.absolute().parents) if each.exists()).is_dir():
        raise InputError("--output", f"{folder} is not a folder")

    def export(client: Client, fleet_id: str) -> int:
        from milkrun.export.day import recorded_day
        from milkrun.formats.day_folder import read_folder, write_folder
        from milkrun.reports import describe

        date = services.on_calendar(client, fleet_id, arguments.date)
        history = client.history(fleet_id, date, without_details=arguments.without_details)
        day = recorded_day(history.entries, history.day, history.hours, options.note)
        if not day.orders:
            raise InputError("--date", f"the record has no orders of {fleet_id} on {history.date}")
        names = write_folder(day, folder)
        print(f"{describe(day)}\n\n{history.date} is in {folder}: {', '.join(names)}")
        try:
            read_folder(folder, options.note)
        except InputError as error:
            options.note(f"the files need mending before they can be simulated: {error}")
            return FAILED
        return 0

    return services.ask(arguments, export)
