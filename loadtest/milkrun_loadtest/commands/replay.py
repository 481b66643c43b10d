"""Run a day through live services, as their client."""

from argparse import ArgumentParser, Namespace

from milkrun.cli import options, simulate
from milkrun.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input_options(parser)
    simulate.add_day_options(parser)
    options.add_output_option(parser)
    add = parser.add_argument_group("services").add_argument
    add(
        "--duration",
        metavar="S",
        type=options.number(1, 1e7),
        default=30.0,
        help="the day's wall time (default: 30)",
    )
    add("--local", action="store_true", help="start a private stack, and stop it afterwards")
    add("--address", metavar="HOST:PORT", help="of the intake (default: 127.0.0.1:50051)")
    add("--tracker", metavar="HOST:PORT", help="default: port 50054 on the intake's host")
    add("--tls-ca", metavar="FILE", help="use TLS, trusting this authority")
    add("--tls-cert", metavar="FILE", help="a client certificate, for mutual TLS")
    add("--tls-key", metavar="FILE", help="the key of that certificate")


def run(arguments: Namespace) -> None:
    from milkrun.client import AsyncClient, Tls
    from milkrun.formats import write
    from milkrun_loadtest.replay import display
    from milkrun_loadtest.replay.live_day import new_fleet_id

    files = (arguments.tls_ca, arguments.tls_cert, arguments.tls_key)
    if arguments.local and any((arguments.address, arguments.tracker, *files)):
        raise InputError("--local", "starts its own services, so it takes no address and no TLS")
    scenario = simulate.staged(options.load_scenario(arguments), arguments)
    if arguments.local:
        day = display.replay_privately(scenario, arguments.duration)
    else:

        def connect() -> AsyncClient:
            address, tls = (
                arguments.address or "127.0.0.1:50051",
                Tls(*files) if any(files) else None,
            )
            return AsyncClient(address, tracker=arguments.tracker, tls=tls)

        fleet_id = new_fleet_id(scenario)
        options.note(f"replaying as the fleet {fleet_id}")
        day = display.replay_with(connect, scenario, fleet_id, arguments.duration)
    for path in arguments.output:
        write(day, path)
