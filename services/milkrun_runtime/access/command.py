"""Make, list and revoke API keys."""

import argparse
import os
import sys
from pathlib import Path

from milkrun.errors import InputError
from milkrun_runtime.access import keys
from milkrun_runtime.access.keys import Grant, KeyRole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    create = actions.add_parser("create", help="make a key, and print it this once")
    create.add_argument("--role", required=True, choices=[role.value for role in KeyRole])
    scope = create.add_mutually_exclusive_group()
    scope.add_argument("--fleet", action="append", metavar="ID", help="may be repeated")
    scope.add_argument("--all-fleets", action="store_true", help="present and future")
    create.add_argument("--vehicle", default="", metavar="ID", help="for a driver's key")
    create.add_argument("--name", default="", help="who has it, as the record will say")
    create.add_argument("--details", action="store_true", help="lets a read key see personal data")
    listing = actions.add_parser("list", help="show each key's id and what it allows")
    revoke = actions.add_parser("revoke", help="end a key; services notice within a second")
    revoke.add_argument("id", help="as the list shows it")
    for action in (create, listing, revoke):
        action.add_argument("--file", type=Path, help="default: MILKRUN_KEYS_FILE")


def run(arguments: argparse.Namespace) -> None:
    given = arguments.file or os.environ.get("MILKRUN_KEYS_FILE")
    if not given:
        raise InputError("--file", "is needed unless MILKRUN_KEYS_FILE is set")
    path = Path(given)
    if arguments.action == "create":
        _create(path, arguments)
    elif arguments.action == "revoke":
        keys.revoke(path, arguments.id)
    else:
        _print_table(list(keys.read(path).values()))


def _create(path: Path, arguments: argparse.Namespace) -> None:
    role = KeyRole(arguments.role)
    if (role is KeyRole.SERVICE) == bool(arguments.fleet or arguments.all_fleets):
        needed = "is not for" if role is KeyRole.SERVICE else "or --all-fleets is needed for"
        raise InputError("--fleet", f"{needed} the role {role}")
    fleets = None if arguments.all_fleets else tuple(arguments.fleet or ())
    vehicle, name, details = arguments.vehicle, arguments.name, arguments.details
    print(keys.create(path, role, fleets, vehicle, name, details=details))
    print(f"Keep this key: {path} holds only its hash.", file=sys.stderr)


def _print_table(grants: list[Grant]) -> None:
    rows = [("ID", "ROLE", "FLEETS", "VEHICLE", "CREATED", "NAME")]
    for grant in grants:
        fleets = "(all)" if grant.fleets is None else ", ".join(grant.fleets)
        role = f"{grant.role}+details" if grant.details else grant.role
        rows.append((grant.id, role, fleets, grant.vehicle, grant.created, grant.name))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
