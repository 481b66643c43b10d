"""Show how a table will be read: each column, and the first orders.

No fleet is needed, and no server is called. The exit status is 2 if the table would be refused.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from milkrun.cli import options
from milkrun.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="ORDERS", type=Path, help="CSV, TSV, xlsx or JSON; - is standard input")
    add("--rows", metavar="N", type=options.whole_number(), default=5, help="default: 5")
    add("--json", action="store_true", help="print the same as JSON")
    group = parser.add_argument_group("input")
    group.add_argument("--fleet", metavar="FILE", type=Path, help="gives units and [columns]")
    options.add_hint_options(group)
    options.add_fleet_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from milkrun.formats.preview import preview
    from milkrun.formats.reading import load
    from milkrun.formats.results import as_json
    from milkrun.formats.table.grid import Grid

    hints = options.hints_of(arguments)
    grid = load(arguments.input, hints)
    if not isinstance(grid, Grid):
        raise InputError(
            str(arguments.input), "is no table, but a whole day in a format of its own"
        )
    found = preview(
        grid, arguments.fleet, options.fleet_options_of(arguments), hints, arguments.rows
    )
    if arguments.json:
        print(as_json(found.document()), end="", flush=True)
    else:
        print("\n".join(found.lines()).rstrip(), flush=True)
        for note in found.notes:
            options.note(note)
    if found.error:
        raise found.error
