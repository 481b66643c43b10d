"""Erase the details of orders, and what drivers wrote about them, for good.

An order's times and figures stay. The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from milkrun.cli import BAD_INPUT, options, services

if TYPE_CHECKING:
    from milkrun.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("orders", metavar="ORDER", nargs="+", help="an id; see `milkrun search`")
    services.add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def erase(client: Client, fleet_id: str) -> int:
        ids = dict.fromkeys(arguments.orders)
        for order_id in ids:
            client.erase_details(fleet_id, order_id)
        unknown = _not_on_record(client, fleet_id, ids)
        for order_id in ids:
            if order_id in unknown:
                options.note(f"there is no order {order_id!r} on record; is the id mistyped?")
            else:
                print(f"{order_id}: erased")
        return BAD_INPUT if unknown else 0

    return services.ask(arguments, erase)


def _not_on_record(client: Client, fleet_id: str, ids: Iterable[str]) -> set[str]:
    """Erasing succeeds for any id, and must not leave the user sure of a mistyped one."""
    from milkrun.client import CallError

    unknown = set()
    for order_id in ids:
        try:
            client.story(fleet_id, order_id)
        except CallError as error:
            if error.code.name != "NOT_FOUND":
                options.note(f"the record could not confirm the ids: {error}")
                break
            unknown.add(order_id)
    return unknown
