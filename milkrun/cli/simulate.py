"""Run a dynamic day in one process, on virtual time."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from milkrun.cli import options, report

if TYPE_CHECKING:
    from milkrun.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    add_day_options(parser)
    options.add_search_options(
        parser,
        time_help="seconds of search for the whole day (default: 10)",
        steps_help="search steps for each re-plan, in place of a time limit; repeats exactly",
    )
    parser.add_argument(
        "--hindsight",
        action="store_true",
        help="also solve the day with everything known, and report the competitive ratio",
    )
    options.add_output_option(parser)
    report.add_report_option(parser)


def add_day_options(parser: argparse.ArgumentParser) -> None:
    """The options that make a file into a dynamic day; `staged` applies them."""
    add = parser.add_argument_group("the day").add_argument
    add(
        "--history",
        metavar="PATH",
        default=True,
        help="past days to plan ahead by: a folder with a table of orders for each day, or one"
        " table with a date column (default: the fleet file's)",
    )
    add("--no-history", dest="history", action="store_false", help="use no past days")
    add(
        "--lookahead",
        metavar="T",
        type=options.number(),
        help="release each order this long before its first window opens, in the input's unit",
    )
    add(
        "--slices",
        metavar="N",
        type=options.whole_number(1, 100_000),
        help="cut the day into slices; orders become known, and are re-planned, as each ends",
    )
    add(
        "--cutoff",
        metavar="F",
        type=options.number(0, 1),
        help="orders released after this share of the day count as known from its start",
    )
    add(
        "--credibility",
        metavar="C",
        type=options.number(0, 1),
        help="how sure a route must be to keep its times (default: the fleet's own)",
    )
    add(
        "--drivers",
        metavar="HABITS",
        help="'careless' for drivers who reorder stops and report badly, or a list such as"
        " careless,lost=0.2 (default: careful)",
    )


def staged(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    from milkrun.scenario import DriverHabits
    from milkrun.simulation.protocol import stage

    if arguments.drivers is not None:
        scenario = replace(scenario, drivers=DriverHabits.of(arguments.drivers, scenario.time_unit))
    if arguments.credibility is not None:
        fleet = replace(scenario.fleet, credibility=arguments.credibility)
        scenario = replace(scenario, fleet=fleet)
    return stage(scenario, arguments.lookahead, arguments.slices, arguments.cutoff)


def run(arguments: argparse.Namespace) -> None:
    options.refuse_overwriting_input(arguments, arguments.report, "--report")
    scenario = staged(options.with_method(options.load_scenario(arguments), arguments), arguments)

    from milkrun import formats, reports
    from milkrun.optimiser import warm_up
    from milkrun.simulation.hindsight import with_hindsight
    from milkrun.simulation.report import Tally
    from milkrun.simulation.running import simulate

    policy = scenario.fleet.policy
    warm_up(options.announce_compiling, policy.method, dict(policy.method_parameters))
    seed, iterations = arguments.seed, arguments.iterations
    tally = Tally(scenario.fleet) if arguments.report else None
    day = simulate(
        scenario,
        time_limit=arguments.time_limit,
        iterations=iterations,
        seed=seed,
        threads=arguments.threads,
        on_output=tally.hear if tally else None,
    )
    if arguments.hindsight:
        steps = None if iterations is None else max(1, iterations) * len(scenario.orders)
        seconds = (arguments.time_limit or None) if steps is None else None
        day = with_hindsight(day, time_limit=seconds, iterations=steps, seed=seed)
        if day.hindsight_distance is None and day.hindsight_wait is None:
            options.note("no competitive ratio: no plan was found that serves the same orders")
    for path in arguments.output:
        formats.write(day, path)
    print(reports.describe(day))
    if tally:
        print()
        report.deliver(tally.report(day), arguments.report)
