"""The `milkrun` command.

A command is a module with a docstring (its help), `add_arguments(parser)` and `run(arguments)`,
which returns an exit status or None for 0. Other packages name theirs in the entry-point group
`milkrun.commands`. `milkrun --help` imports every one, so they import heavy things inside `run`.
"""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from milkrun.errors import InputError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_COMMANDS = (
    *("solve", "simulate", "submit", "columns", "check", "generate", "methods", "compare"),
    *("couriers", "report", "story", "search", "erase", "export"),
)
_BUILT_IN = {name: f"milkrun.cli.{name}" for name in _COMMANDS}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 when done, 2 for bad input and 1 for any other failure."""
    words = list(sys.argv[1:] if argv is None else argv)
    chosen = words[0] if words else ""
    if argv is None and chosen in _BUILT_IN:
        # Loading numba makes little garbage, but so many objects that looking for it, then and
        # at exit, takes a good part of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An id that the terminal's encoding lacks must not cost the user the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser(chosen)
    arguments = parser.parse_args(words)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    try:
        status: int | None = arguments.run_command(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"milkrun {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone; without this the interpreter fails again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        print(f"milkrun {arguments.command}: {error}", file=sys.stderr)
        return FAILED
    return status or 0


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="milkrun",
        description="Real-time fleet dispatch.",
        epilog="Exit status: 0 done, 2 bad input, 1 any other failure.",
    )
    if chosen not in _BUILT_IN:
        from importlib.metadata import entry_points, version

        parser.add_argument("--version", action="version", version=f"milkrun {version('milkrun')}")
        added = {entry.name: entry.module for entry in entry_points(group="milkrun.commands")}
        modules = _BUILT_IN | dict(sorted(added.items()))
    else:
        modules = _BUILT_IN
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in [chosen] if chosen in modules else modules:
        module = import_module(modules[name])
        about = module.__doc__ or ""
        command = commands.add_parser(name, help=about.partition("\n")[0], description=about)
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser
