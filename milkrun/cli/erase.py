"""Erase the details of orders, and what drivers wrote about them, for good.

An order's times and figures stay. The key comes from MILKRUN_API_KEY.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from milkrun.cli import BAD_INPUT, options, services

if TYPE_CHECKING:
    from milkrun.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("orders", metavar="ORDER", nargs="+", help="an id; see `milkrun search`")
    services.add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def erase(client: Client, fleet_id: str) -> int:
        from milkrun.client import CallError

        status = 0
        for order_id in dict.fromkeys(arguments.orders):
            try:
                client.erase_details(fleet_id, order_id)
                print(f"{order_id}: erased")
            except CallError as error:
                if error.code.name not in services.FAULTS_OF_INPUT:
                    raise
                options.note(f"{order_id}: {error.message}")
                status = BAD_INPUT
        return status

    return services.ask(arguments, erase)
