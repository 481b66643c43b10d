"""Run Kafka, Redis and the six services on this machine, until Ctrl-C."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=Path(".milkrun"),
        metavar="DIR",
        help="where Kafka's data, the record and all logs are kept (default: .milkrun)",
    )
    parser.add_argument(
        "--kafka", metavar="HOST:PORT", help="use this Kafka (default: MILKRUN_KAFKA, or start one)"
    )
    parser.add_argument(
        "--redis", metavar="URL", help="use this Redis (default: MILKRUN_REDIS, or start one)"
    )
    parser.add_argument(
        "--free-ports", action="store_true", help="take free ports in place of the usual ones"
    )


def run(arguments: Namespace) -> None:
    from milkrun_runtime.local.up import stay_up

    stay_up(arguments.data_dir, arguments.kafka, arguments.redis, arguments.free_ports)
