"""Run a day through live services, as their client, and time their answers."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from milkrun.cli import options, report, simulate
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun_loadtest.replay.display import Rehearsal

MAX_COPIES = 1_000


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input_options(parser)
    simulate.add_day_options(parser)
    options.add_output_option(parser)
    report.add_report_option(parser)
    load = parser.add_argument_group("load")
    add = load.add_mutually_exclusive_group().add_argument
    add(
        "--duration",
        metavar="S",
        type=options.number(1, 1e7),
        default=30.0,
        help="the day's wall time (default: 30)",
    )
    add(
        "--speed",
        metavar="X",
        type=options.number(1e-3, 1e6),
        help="how many times as fast as the wall's the fleet's clock runs; 1 is real time",
    )
    load.add_argument(
        "--copies",
        metavar="N",
        type=options.whole_number(1, MAX_COPIES),
        default=1,
        help="run the day as this many fleets at once; results are the first one's (default: 1)",
    )
    add = parser.add_argument_group("services").add_argument
    add("--local", action="store_true", help="start a private stack, and stop it afterwards")
    add("--address", metavar="HOST:PORT", help="of the intake (default: 127.0.0.1:50051)")
    add("--tracker", metavar="HOST:PORT", help="default: port 50054 on the intake's host")
    add("--tls-ca", metavar="FILE", help="use TLS, trusting this authority")
    add("--tls-cert", metavar="FILE", help="a client certificate, for mutual TLS")
    add("--tls-key", metavar="FILE", help="the key of that certificate")


def run(arguments: Namespace) -> None:
    from milkrun.client import AsyncClient, Client, Tls
    from milkrun.formats import write
    from milkrun_loadtest.replay import display
    from milkrun_loadtest.replay.live_day import LONGEST_STALL

    files = (arguments.tls_ca, arguments.tls_cert, arguments.tls_key)
    if arguments.local and any((arguments.address, arguments.tracker, *files)):
        raise InputError("--local", "starts its own services, so it takes no address and no TLS")
    rehearsal = _rehearsal(arguments)
    first, *others = rehearsal.fleet_ids
    address, tracker = arguments.address or "127.0.0.1:50051", arguments.tracker
    tls = Tls(*files) if any(files) else None
    with display.own_services(first) if arguments.local else nullcontext() as stack:
        if stack:
            address, tracker = stack.address(), stack.address("tracker")
        else:
            named = f"the fleets {first} to {others[-1]}" if others else f"the fleet {first}"
            options.note(f"replaying as {named}")
        connect = partial(AsyncClient, address, tracker=tracker, tls=tls, timeout=LONGEST_STALL)
        day = display.replay_with(connect, rehearsal)
        if stack:
            print(display.solve_latency(stack))
        for path in arguments.output:
            write(day, path)
        if arguments.report:
            print()
            with Client(address, tls=tls, timeout=LONGEST_STALL) as client:
                report.deliver(display.report_from_record(client, first), arguments.report)


def _rehearsal(arguments: Namespace) -> Rehearsal:
    from milkrun_loadtest.replay.display import Rehearsal
    from milkrun_loadtest.replay.live_day import duration_at, new_fleet_id

    options.refuse_overwriting_input(arguments, arguments.report, "--report")
    scenario = simulate.staged(options.load_scenario(arguments), arguments)
    name, copies = new_fleet_id(scenario), arguments.copies
    names = [f"{name}-{number}" for number in range(1, copies + 1)] if copies > 1 else [name]
    if arguments.speed is None:
        return Rehearsal(scenario, names, arguments.duration)
    duration = duration_at(scenario, arguments.speed)
    options.note(f"at this speed the day takes about {duration:.0f} s")
    return Rehearsal(scenario, names, duration)
