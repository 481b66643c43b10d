"""Run methods or fleet files side by side, with confidence intervals and a plot.

To see what one more van would have done: compare orders.csv --fleet now.toml --fleet more.toml
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.cli import options, simulate
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.comparison.trials import Contender, ContenderRun
    from milkrun.scenario import Scenario

DEFAULT_SECONDS = 2.0
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_METRICS = ("cost", "distance", "vehicles", "served", "mean_wait", "total_lateness")
_DAY_OPTIONS = ("lookahead", "slices", "cutoff")
# The options that can be swept like a parameter, each with its own type.
_SWEEPABLE: dict[str, Callable[[str], float]] = {
    "time-limit": options.number(),
    "iterations": options.whole_number(),
    "lookahead": options.number(),
    "slices": options.whole_number(1, 100_000),
    "cutoff": options.number(0, 1),
    "credibility": options.number(0, 1),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="INPUT", type=Path, nargs="+", help="days or instances")
    options.add_reading_options(parser)
    add = parser.add_argument_group("the runs", conflict_handler="resolve").add_argument
    add(
        "--fleet",
        metavar="FILE",
        type=Path,
        action="append",
        dest="fleets",
        default=[],
        help="the fleet file that goes with a table; repeat it to compare fleets",
    )
    add(
        "--methods",
        metavar="NAME",
        nargs="+",
        help="see `milkrun methods` (default: all or, with several fleets, each fleet's own)",
    )
    add("--seeds", metavar="N", type=options.whole_number(1, 10_000), default=5, help="default: 5")
    add("--time-limit", metavar="S", type=options.number(), help="for each run (default: 2)")
    add("--iterations", metavar="N", type=options.whole_number(), help="each method counts its own")
    add(
        "--set",
        metavar="NAME=VALUE",
        type=options.setting,
        action="append",
        default=[],
        help="a parameter, for each method that has it; may be repeated",
    )
    add(
        "--sweep",
        metavar="NAME=A,B,...",
        type=options.setting,
        help=f"run with each value of a parameter, or of {', '.join(_SWEEPABLE)}",
    )
    add(
        "--simulate",
        action=argparse.BooleanOptionalAction,
        help="run each input as a dynamic day (default: only with several fleets)",
    )
    simulate.add_day_options(parser)
    add = parser.add_argument_group("results").add_argument
    add("--metric", choices=_METRICS, help="what to compare (default: as the objective says)")
    add(
        "--restarts",
        metavar="C",
        type=options.number(0.01, 0.9999),
        help="say how many runs give one in the best quarter, with this confidence",
    )
    add(
        "--plot",
        metavar="FILE",
        type=lambda text: options.output_path(text, PLOT_SUFFIXES),
        help=f"draw the result as {', '.join(PLOT_SUFFIXES)}",
    )
    options.add_output_option(parser, (".csv",))


def run(arguments: argparse.Namespace) -> None:
    from milkrun.comparison import results
    from milkrun.formats.results import write_text

    swept = arguments.sweep[0] if arguments.sweep else ""
    dynamic = swept in _DAY_OPTIONS or any(vars(arguments)[n] is not None for n in _DAY_OPTIONS)
    files = _fleet_files(arguments.fleets)
    several = len(files) > 1
    asked = several if arguments.simulate is None else arguments.simulate
    arguments.simulate = asked or dynamic or arguments.drivers is not None
    fleets = {name: _days(_changed(arguments, fleet=path)) for name, path in files.items()}
    days = next(iter(fleets.values()))
    if any(each[0].disruptions != days[0].disruptions for each in fleets.values()):
        options.note("the fleet files have different disruptions, so their days are not the same")
    trials = _run_all(fleets, arguments)
    metric = arguments.metric or _usual_metric(days[0], arguments.simulate)
    fewest = {day.name: day.fleet.objective.fewest_vehicles for day in days}
    tables = []
    for name, each in results.grouped(trials, lambda trial: trial.day).items():
        tables.append(results.fleet_table(each) if several else results.day_table(each, metric))
        if arguments.restarts:
            tables.append(results.restart_table(each, metric, arguments.restarts, fewest[name]))
    if len(results.by_contender(trials)) > 1:
        tables.append(results.overall_table(trials, metric))
    if arguments.seeds > 1:
        tables.append(f"Means of {arguments.seeds} seeds, ± their 95% confidence intervals.")
    print("\n\n".join(tables))
    for path in arguments.output:
        write_text(path, results.as_csv(trials))
    if arguments.plot:
        from milkrun.comparison.plot import write_plot

        write_plot(trials, metric, arguments.plot)


def _usual_metric(day: Scenario, simulated: bool) -> str:
    return "mean_wait" if day.fleet.objective.waiting else "distance" if simulated else "cost"


def _fleet_files(given: list[Path]) -> dict[str, Path | None]:
    """Each goes by its name, or by its path if two share a name. One alone needs no name."""
    paths = list(dict.fromkeys(given))
    if len(paths) < 2:
        return {"": next(iter(paths), None)}
    stems = [path.stem for path in paths]
    return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}


def _days(arguments: argparse.Namespace) -> list[Scenario]:
    """Each goes by its file's name, or by its path if two share a name."""
    paths = list(dict.fromkeys(arguments.inputs))
    days = [options.load_scenario(_changed(arguments, input=path)) for path in paths]
    names = [day.name for day in days]
    return [
        day if names.count(day.name) == 1 else replace(day, name=str(path))
        for day, path in zip(days, paths, strict=True)
    ]


def _changed(arguments: argparse.Namespace, **changes: object) -> argparse.Namespace:
    return argparse.Namespace(**{**vars(arguments), **changes})


def _entries(
    arguments: argparse.Namespace, fleet: str, own_method: str
) -> dict[Contender, argparse.Namespace]:
    """Each contender with that fleet file, and the options as its sweep leaves them."""
    from milkrun.comparison.trials import Contender
    from milkrun.method_registry import METHODS, choose
    from milkrun.methods.parameters import declared

    as_in_file = bool(fleet and not arguments.methods)
    words = [own_method] if as_in_file else arguments.methods or METHODS
    names = [name for word in words for name in word.split(",") if name]
    known = {name: declared(choose(name).method.settings) for name in names}
    swept, values = arguments.sweep or ("", "")
    asked = {name: "--set" for name, _ in arguments.set}
    asked |= {swept: "--sweep"} if swept and swept not in _SWEEPABLE else {}
    for name, option in asked.items():
        if not any(name in parameters for parameters in known.values()):
            raise InputError(option, f"none of these methods has a parameter {name!r}")
    entries = {}
    for method, parameters in known.items():
        sweeps = swept in parameters or swept in _SWEEPABLE
        for value in [part.strip() for part in values.split(",")] if sweeps else [""]:
            given = {n: v for n, v in [*arguments.set, (swept, value)] if n in parameters}
            choose(method, given)
            own = _with_option(arguments, swept, value) if swept in _SWEEPABLE else arguments
            unlimited = own.time_limit is None and own.iterations is None
            seconds = DEFAULT_SECONDS if unlimited else own.time_limit
            label = f"{swept}={value}" if sweeps else ""
            settings = tuple(sorted(given.items()))
            named = "" if as_in_file else method
            entries[Contender(named, settings, seconds, own.iterations, label, fleet)] = own
    return entries


def _with_option(arguments: argparse.Namespace, name: str, value: str) -> argparse.Namespace:
    try:
        return _changed(arguments, **{name.replace("-", "_"): _SWEEPABLE[name](value)})
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--sweep {name}", str(error)) from None


def _run_all(
    fleets: dict[str, list[Scenario]], arguments: argparse.Namespace
) -> list[ContenderRun]:
    """A method sits out a day that it cannot handle. An interruption keeps what is done."""
    from tqdm import tqdm

    from milkrun.comparison.trials import run_trial
    from milkrun.first_day import on_first_day
    from milkrun.method_registry import choose
    from milkrun.optimiser import warm_up

    runs = []
    for fleet, day in ((fleet, day) for fleet, days in fleets.items() for day in days):
        for contender, own in _entries(arguments, fleet, day.fleet.policy.method).items():
            try:
                choose(contender.method or day.fleet.policy.method).check(on_first_day(day.problem))
            except InputError as refusal:
                options.note(f"{day.name}: {refusal.cause}")
                continue
            staged = simulate.staged(day, own)
            runs += [(staged, contender, seed) for seed in range(arguments.seeds)]
    if not runs:
        raise InputError("--methods", "none of these can handle any of the inputs")
    for policy in dict.fromkeys(contender.set_on(day).fleet.policy for day, contender, _ in runs):
        warm_up(options.announce_compiling, policy.method, dict(policy.method_parameters))
    trials: list[ContenderRun] = []
    try:
        for day, contender, seed in (bar := tqdm(runs, unit="run", leave=False, disable=None)):
            bar.set_description(f"{day.name}, {contender.label}")
            trials.append(run_trial(day, contender, seed, arguments.simulate))
    except KeyboardInterrupt:
        if not trials:
            raise
        options.note(f"interrupted; the results are of {len(trials)} of {len(runs)} runs")
    return trials
