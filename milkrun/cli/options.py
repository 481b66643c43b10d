"""Options that several commands share, and what they do."""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.formats.fleet_sources import FleetOptions
    from milkrun.formats.text import Hints
    from milkrun.geocoding import Geocoder
    from milkrun.scenario import Scenario

OUTPUT_SUFFIXES = (".json", ".sol", ".csv", ".xlsx", ".geojson", ".html")


def number(low: float = 0.0, high: float = math.inf) -> Callable[[str], float]:
    """An argument type for a finite number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            bounds = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a number {bounds}")
        return value

    return parse


def whole_number(low: int = 0, high: int = 2**31 - 1) -> Callable[[str], int]:
    """An argument type for an integer from `low` to `high`."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return parse


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """INPUT and the options that say how to read it; `load_scenario` applies them."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        type=Path,
        help="orders, a benchmark instance or a VROOM request; - is standard input",
    )
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    add = group.add_argument
    add("--fleet", metavar="FILE", type=Path, help="the fleet file that goes with a table")
    add(
        "--objective",
        choices=("cost", "vehicles", "waiting", "ratio", "energy"),
        help="what to minimise (default: the input's own)",
    )
    add(
        "--rounding",
        choices=("none", "nearest", "tenth", "thousandth"),
        help="of each straight leg on the plane (default: the input's own)",
    )
    add("--osrm", metavar="URL", help="the road server for a VROOM request that has no matrices")
    add_hint_options(group)
    add_fleet_options(parser)


def add_fleet_options(parser: argparse.ArgumentParser) -> None:
    about = "These are enough with no fleet file, and otherwise replace what that file says."
    add = parser.add_argument_group("vehicles", about).add_argument
    add("--vehicles", metavar="N|FILE", type=_count_or_path, help="their number, or their table")
    add("--depot", metavar="PLACE", help="LAT,LON or X,Y, or an address for the geocoder")
    add("--capacity", metavar="AMOUNT", help="such as 900, or weight=900,volume=6")
    add("--shift", metavar="FROM-TO", help="such as 08:00-18:00")
    add("--time-zone", metavar="ZONE", help="of local times, such as Europe/Paris (default: UTC)")
    # argparse would take a southern latitude, as in -33.9,151.2, for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _count_or_path(text: str) -> int | Path:
    return whole_number(1, 20_000)(text) if re.fullmatch(r"[-+\d.]*", text) else Path(text)


def fleet_options_of(arguments: argparse.Namespace) -> FleetOptions:
    from milkrun.formats.fleet_sources import FleetOptions

    return FleetOptions(
        **{each.name: getattr(arguments, each.name) for each in fields(FleetOptions)}
    )


def add_hint_options(group: argparse._ArgumentGroup) -> None:
    """The options that settle what a file leaves ambiguous."""
    add = group.add_argument
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, if a table is ambiguous")
    add("--dates", choices=("dmy", "mdy"), help="whether 01/02/2026 has its day or month first")
    add("--sheet", metavar="NAME", help="the worksheet that holds the orders")
    add(
        "--column",
        metavar="OURS=THEIRS",
        action="append",
        default=[],
        help="what a header means, with any unit or words after a colon, as in"
        " service=Dwell:minutes or priority=Tier:gold=90,silver=50; may be repeated",
    )
    add("--ignore", metavar="THEIRS", action="append", default=[], help="a column to leave out")
    add("--geocoder", metavar="URL", help="the server that looks addresses up (default: none)")
    add(
        "--geocoder-protocol",
        choices=("nominatim", "photon", "pelias"),
        help="default: the one that the URL names, or else nominatim",
    )
    add(
        "--geocoder-rate",
        metavar="N",
        type=number(0.01, 10_000),
        help="requests a second (default: 1)",
    )
    add("--geocoder-cache", metavar="FILE", type=Path, help="default: in ~/.cache/milkrun")


def geocoder_of(arguments: argparse.Namespace) -> Geocoder | None:
    from milkrun.geocoding import Geocoder

    protocol, rate, cache = (
        arguments.geocoder_protocol,
        arguments.geocoder_rate,
        arguments.geocoder_cache,
    )
    if arguments.geocoder:
        return Geocoder(arguments.geocoder, protocol, rate or 1.0, cache)
    if protocol or rate or cache:
        raise InputError("--geocoder", "is missing; the other --geocoder options go with it")
    return None


def hints_of(arguments: argparse.Namespace) -> Hints:
    from milkrun.formats.column_choices import choices_of
    from milkrun.formats.text import Hints

    said = arguments.encoding, arguments.decimal, arguments.dates, arguments.sheet
    return Hints(
        *said, note, choices_of(arguments.column, arguments.ignore), geocoder_of(arguments)
    )


def add_search_options(parser: argparse.ArgumentParser, *, time_help: str, steps_help: str) -> None:
    """--time-limit and --iterations are None unless given. `with_method` applies the last two."""
    add = parser.add_argument_group("search").add_argument
    add("--time-limit", metavar="S", type=number(), help=time_help)
    add("--time", dest="time_limit", type=number(), help=argparse.SUPPRESS)  # not --time-zone
    add("--iterations", metavar="N", type=whole_number(), help=steps_help)
    add("--seed", metavar="N", type=whole_number(0, 2**32 - 1), default=0, help="default: 0")
    add("--threads", metavar="N", type=whole_number(1, 64), default=1, help="default: 1")
    add("--method", metavar="NAME", help="see `milkrun methods` (default: the fleet's own)")
    add(
        "--set",
        metavar="NAME=VALUE",
        type=setting,
        action="append",
        default=[],
        help="a parameter of the method; may be repeated",
    )


def setting(text: str) -> tuple[str, str]:
    """An argument type for NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def with_method(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    """The day with --method and --set in its policy. Another method starts from its defaults."""
    policy = scenario.fleet.policy
    method = arguments.method or policy.method
    parameters = dict(policy.method_parameters if method == policy.method else ())
    parameters.update(arguments.set)
    policy = replace(policy, method=method, method_parameters=tuple(sorted(parameters.items())))
    return replace(scenario, fleet=replace(scenario.fleet, policy=policy))


def add_output_option(
    parser: argparse.ArgumentParser, suffixes: tuple[str, ...] = OUTPUT_SUFFIXES
) -> None:
    """--output, as a list of paths. They are checked here, so that no long run is lost."""
    parser.add_argument(
        "--output",
        "-o",
        metavar="FILE",
        type=lambda text: output_path(text, suffixes),
        action="append",
        default=[],
        help=f"write the result as {', '.join(suffixes)}; may be repeated",
    )


def output_path(text: str, suffixes: tuple[str, ...]) -> Path:
    path = Path(text)
    if path.suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{text} must end in one of {', '.join(suffixes)}")
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{text} is a folder")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise argparse.ArgumentTypeError(f"{path.parent} is not a folder that can be written to")
    return path


def load_scenario(arguments: argparse.Namespace) -> Scenario:
    """The validated day that the options of `add_input_options` describe."""
    from milkrun.formats import read
    from milkrun.travel import Osrm

    refuse_overwriting_input(arguments)
    return read(
        arguments.input,
        arguments.fleet,
        objective=arguments.objective,
        rounding=arguments.rounding,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        dates=arguments.dates,
        sheet=arguments.sheet,
        roads=Osrm(arguments.osrm, timeout=30.0) if arguments.osrm else None,
        history=getattr(arguments, "history", False),
        warn=note,
        columns=arguments.column,
        ignore=arguments.ignore,
        geocoder=geocoder_of(arguments),
        **asdict(fleet_options_of(arguments)),
    )


def for_one_day(scenario: Scenario) -> Scenario:
    """A plan covers one date, so rosters and holidays give way to the shifts of the first."""
    from milkrun.first_day import on_first_day

    problem = scenario.problem
    if (first := on_first_day(problem)) is problem:
        return scenario
    shifts = len(first.fleet.vehicles)
    note(f"taking the {shifts} shifts of the fleet's first date; `milkrun simulate` runs every day")
    return replace(scenario, fleet=first.fleet, orders=first.orders)


def refuse_overwriting_input(
    arguments: argparse.Namespace, others: Sequence[Path] = (), option: str = "--output"
) -> None:
    given = arguments.input, arguments.fleet, getattr(arguments, "vehicles", None)
    sources = [path for path in given if isinstance(path, Path) and path.exists()]
    for output in others or getattr(arguments, "output", None) or ():
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(option, f"{output} is an input, and would be overwritten")


def note(message: str) -> None:
    """Tell the user something that is no part of the result."""
    print(f"milkrun: {message}", file=sys.stderr, flush=True)


def announce_compiling() -> None:
    """For `milkrun.routing.warm_up`."""
    note("compiling the routing kernels; this happens once and takes up to a minute")
