"""Replay a bundled service day on a private stack, leave day.html, and print the report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from milkrun.cli import main, options
from milkrun_runtime.errors import MissingToolError

SERVICE_DAY = Path(__file__).parents[1] / "service_day"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--duration",
        metavar="S",
        type=options.number(1, 1e7),
        default=30.0,
        help="the day's wall time (default: 30)",
    )
    options.add_output_option(parser)


def run(arguments: Namespace) -> int:
    from milkrun_runtime.local.kafka_jars import find_jars, find_java
    from milkrun_runtime.local.redis_program import find_redis

    outputs = arguments.output or [Path("day.html")]
    day = [str(SERVICE_DAY / "orders-dod50.csv"), "--fleet", str(SERVICE_DAY / "fleet.toml")]
    day += [f"--output={path}" for path in outputs] + ["--report=-"]
    try:
        find_java()
        find_redis()
        find_jars()
    except MissingToolError as error:
        options.note(str(error))
        options.note("running the day through `milkrun simulate` instead, without the services")
        status = main(["simulate", *day, f"--time-limit={min(10.0, arguments.duration)}"])
    else:
        status = main(["replay", *day, "--local", f"--duration={arguments.duration}"])
    if status == 0:
        print(f"The day is in {', '.join(map(str, outputs))}")
    return status
