"""Make a synthetic day, as a table of orders and a fleet file."""

import argparse
import shlex
from pathlib import Path

from milkrun.cli.options import number, whole_number
from milkrun.errors import InputError

MAX_ORDERS = 1_000_000

_SHARE = number(0, 1)
# Each is the field of that name in `Recipe`, which holds the defaults.
_OPTIONS = (
    ("orders", "N", whole_number(1, MAX_ORDERS), "orders a day (default: 100)"),
    ("vehicles", "N", whole_number(1, 1000), "default: enough for most of the orders"),
    ("days", "N", whole_number(1, 366), "working days in a row (default: 1)"),
    ("ahead", "N", whole_number(1, 90), "roster the vans, and book slots up to N days ahead"),
    ("hours", "H", number(1, 12), "the length of a shift, from 08:00 (default: 9)"),
    ("dynamism", "F", _SHARE, "the share of orders that arrive during the day (default: 0.7)"),
    ("rush", "F", _SHARE, "the share of those that arrive in a rush hour (default: 0.5)"),
    ("windows", "F", _SHARE, "the share of orders with a time window (default: 0.6)"),
    ("window_hours", "H", number(0.1, 12), "the length of a window (default: 2)"),
    ("shipments", "F", _SHARE, "the share of orders with a pickup (default: 0.2)"),
    ("skew", "S", number(0, 2), "sigma of the log-normal true service times (default: 0.4)"),
    ("disruptions", "F", _SHARE, "disruptions for each order (default: 0.05)"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", "-o", metavar="FILE", type=Path, required=True, help="the table, as .csv")
    add("--fleet", metavar="FILE", type=Path, help="default: the table's name with .toml")
    add("--seed", metavar="N", type=whole_number(0, 2**32 - 1), default=0, help="default: 0")
    for name, metavar, kind, about in _OPTIONS:
        add(f"--{name.replace('_', '-')}", metavar=metavar, type=kind, help=about)
    add(
        "--around",
        metavar=("LAT", "LON"),
        nargs=2,
        type=number(-180, 180),
        help="put the town on the globe, at this point",
    )
    add("--relief", action="store_true", help="a relief day; takes --orders, --vehicles and --seed")


def run(arguments: argparse.Namespace) -> None:
    from milkrun.formats import write_scenario
    from milkrun.simulation.generating import Recipe, generate
    from milkrun.simulation.relief import relief_day

    table: Path = arguments.output
    _check_path("--output", table, ".csv")
    fleet: Path = arguments.fleet or table.with_suffix(".toml")
    _check_path("--fleet", fleet, ".toml")
    given = {name: value for name, *_ in _OPTIONS if (value := vars(arguments)[name]) is not None}
    recipe = Recipe(**given, around=arguments.around and tuple(arguments.around))
    if recipe.orders * recipe.days > MAX_ORDERS:
        raise InputError("--days", f"times --orders is above the limit of {MAX_ORDERS} orders")
    if arguments.relief:
        for name in (*given, *(["around"] if arguments.around else [])):
            if name not in ("orders", "vehicles"):
                raise InputError(f"--{name.replace('_', '-')}", "does not go with --relief")
        day = relief_day(recipe.orders, recipe.vehicles, arguments.seed)
    else:
        day = generate(recipe, arguments.seed)
    write_scenario(day, table, fleet)
    vehicles, disruptions = len(day.fleet.vehicles), len(day.disruptions)
    print(f"{len(day.orders)} orders, {vehicles} vehicles, {disruptions} disruptions. To run them:")
    print(shlex.join(["milkrun", "simulate", str(table), "--fleet", str(fleet)]))


def _check_path(option: str, path: Path, suffix: str) -> None:
    if path.suffix.lower() != suffix:
        raise InputError(option, f"{path} must end in {suffix}")
    if path.is_dir():
        raise InputError(option, f"{path} is a folder")
    if not path.parent.is_dir():
        raise InputError(option, f"there is no folder {path.parent}")
