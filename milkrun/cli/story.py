"""Show what happened to an order, step by step, however long ago.

The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from milkrun.cli import services

if TYPE_CHECKING:
    from milkrun.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("order", metavar="ORDER", help="the order's id")
    parser.add_argument(
        "--date", type=services.date_or_word, help="chooses among orders that have had this id"
    )
    services.add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def tell(client: Client, fleet_id: str) -> None:
        from milkrun.formats.story_text import story_text

        date = services.on_calendar(client, fleet_id, arguments.date)
        print("\n\n".join(map(story_text, client.stories(fleet_id, arguments.order, date=date))))

    return services.ask(arguments, tell)
