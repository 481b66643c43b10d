"""Find orders in the record by date, status, vehicle or detail.

The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from milkrun.cli import options, services

if TYPE_CHECKING:
    from milkrun.client import Client

SHOWN = 100
_STATUSES = ("planned", "waiting", "served", "rejected", "cancelled", "failed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, date = parser.add_argument, services.date_or_word
    add("text", metavar="TEXT", nargs="?", default="", help="part of a name, a phone or any detail")
    add("--in", dest="key", metavar="KEY", default="", help="look for TEXT only in this detail")
    add("--from", dest="first", metavar="DATE", type=date, help=services.DATE_HELP)
    add("--to", dest="last", metavar="DATE", type=date, help="the last date to search")
    add("--status", choices=_STATUSES, action="append", default=[], help="may be repeated")
    add("--vehicle", metavar="ID", default="", help="the vehicle that last had the order")
    add(
        "--limit",
        metavar="N",
        type=options.whole_number(1),
        help=f"the most orders to find (default: {SHOWN} or, with --output, all)",
    )
    options.add_output_option(parser, (".csv", ".xlsx"))
    services.add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def search(client: Client, fleet_id: str) -> None:
        from milkrun.formats.story_text import found_text, write_found
        from milkrun.model.reasons import OrderStatus

        limit = arguments.limit or (None if arguments.output else SHOWN)
        found = client.search(
            fleet_id,
            first=services.on_calendar(client, fleet_id, arguments.first),
            last=services.on_calendar(client, fleet_id, arguments.last),
            statuses=map(OrderStatus, arguments.status),
            vehicle_id=arguments.vehicle,
            detail=arguments.text,
            detail_key=arguments.key,
            limit=limit and limit + 1,
        )
        if limit and len(found) > limit:
            options.note(f"these are the first {limit}; --limit finds more")
        for path in arguments.output:
            write_found(found[:limit], path)
        shown = found and not arguments.output
        print(found_text(found[:limit]) if shown else f"{len(found[:limit])} orders found")

    return services.ask(arguments, search)
