"""How a command finds running services, and tells of a call that failed."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from datetime import date, timedelta
from typing import TYPE_CHECKING

from milkrun.cli import BAD_INPUT, FAILED, options
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.client import Client

FAULTS_OF_INPUT = ("INVALID_ARGUMENT", "ALREADY_EXISTS", "NOT_FOUND")
DATE_HELP = "a date such as 2026-03-29, today or yesterday"
LATEST = "default: the latest date with orders, up to today"
_DAYS_AHEAD = {"yesterday": -1, "today": 0, "tomorrow": 1}


def add_service_options(parser: argparse.ArgumentParser, timeout: float = 10.0) -> None:
    add = parser.add_argument_group("services").add_argument
    add("--address", metavar="HOST:PORT", default="127.0.0.1:50051", help="default: %(default)s")
    add(
        "--timeout",
        metavar="S",
        type=options.number(0.1, 3600),
        default=timeout,
        help="how long to keep trying a service that is unavailable (default: %(default)g)",
    )
    add("--tls", action="store_true", help="use TLS, trusting the public authorities")
    add("--tls-ca", metavar="FILE", help="use TLS, trusting this authority")
    add("--tls-cert", metavar="FILE", help="a client certificate, for mutual TLS")
    add("--tls-key", metavar="FILE", help="the key of that certificate")


def add_record_options(parser: argparse.ArgumentParser, timeout: float = 10.0) -> None:
    """For a command that `ask` runs."""
    parser.add_argument("--fleet-id", metavar="ID", help="default: the only fleet there is")
    add_service_options(parser, timeout)


def connect(arguments: argparse.Namespace) -> Client:
    from milkrun.client import Client, Tls

    files = (arguments.tls_ca, arguments.tls_cert, arguments.tls_key)
    tls = Tls(*files) if arguments.tls or any(files) else None
    return Client(arguments.address, tls=tls, timeout=arguments.timeout)


def ask(arguments: argparse.Namespace, work: Callable[[Client, str], int | None]) -> int:
    """Calls `work` with a client and the fleet's id, and gives the exit status."""
    from milkrun.client import CallError

    try:
        with connect(arguments) as client:
            return work(client, arguments.fleet_id or _only_fleet(client)) or 0
    except CallError as error:
        options.note(f"{arguments.address} answered {error}")
        if error.code.name in ("UNAVAILABLE", "DEADLINE_EXCEEDED"):
            options.note("are the services running, the recorder among them? See `milkrun up`")
        return BAD_INPUT if error.code.name in FAULTS_OF_INPUT else FAILED


def date_or_word(text: str) -> str:
    """An argument type for what `on_calendar` takes."""
    word = text.strip().lower()
    try:
        return word if word in _DAYS_AHEAD else date.fromisoformat(word).isoformat()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not {DATE_HELP}") from None


def on_calendar(client: Client, fleet_id: str, given: str | None) -> str | None:
    """Today goes by the fleet's own clock and time zone, if it is running and has dates."""
    from milkrun.client import CallError
    from milkrun.wire.frame import FleetFrame

    if given not in _DAYS_AHEAD:
        return given
    today = date.today()
    try:
        running = client.fleet(fleet_id)
        if running.fleet.origin is not None:
            today = FleetFrame.of(running.fleet).datetime(running.clock.now()).date()
    except CallError as error:
        if error.code.name != "NOT_FOUND":
            raise
    return (today + timedelta(_DAYS_AHEAD[given])).isoformat()


def _only_fleet(client: Client) -> str:
    ids = client.fleet_ids()
    if len(ids) != 1:
        among = f"to choose among {', '.join(ids[:20])}" if ids else "since no fleet is running"
        raise InputError("--fleet-id", f"is needed {among}")
    return ids[0]
