"""Run one service, configured by MILKRUN_* variables."""

from argparse import ArgumentParser, Namespace

from milkrun_runtime import SERVICES


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("service", choices=SERVICES)


def run(arguments: Namespace) -> int:
    from milkrun_runtime.host import lifecycle
    from milkrun_runtime.settings import Settings

    return lifecycle.run(arguments.service, Settings.of(arguments.service))
