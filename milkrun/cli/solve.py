"""Plan routes with every order known."""

from __future__ import annotations

import argparse
import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from milkrun.cli import options
from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun.formats.vroom import Request
    from milkrun.formats.vroom.searching import Search
    from milkrun.model import Plan, Problem
    from milkrun.reports import Day
    from milkrun.routing.earlier_plan import EarlierPlan
    from milkrun.scenario import Scenario

FRONT_METHOD = "nsga2"
FRONT_SUFFIXES = (".csv", ".png", ".svg", ".pdf")
PLAN_NUMBER = "{n}"
DEFAULT_STICKINESS = 0.25
_BUDGET = ("time_limit", "iterations", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_search_options(
        parser,
        time_help="seconds of search, construction included (default: 2)",
        steps_help="stop after this many steps; without --time-limit, a seed repeats exactly",
    )
    options.add_output_option(parser)
    add = parser.add_argument_group("VROOM requests").add_argument
    add("--choose-eta", "-c", action="store_true", help="plan mode: time the steps as given")
    add("--geometry", "-g", action="store_true", help="add each route's polyline")
    add = parser.add_argument_group("trade-offs").add_argument
    add(
        "--like",
        metavar="PLAN",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help=f"stay close to this earlier .json or .sol plan; {FRONT_METHOD} takes several",
    )
    add(
        "--stickiness",
        metavar="W",
        type=options.number(0, 1000),
        help=f"the extra cost of a leg not in PLAN, in mean legs (default: {DEFAULT_STICKINESS})",
    )
    add(
        "--front",
        metavar="FILE",
        type=lambda text: options.output_path(text, FRONT_SUFFIXES),
        action="append",
        default=[],
        help=f"write {FRONT_METHOD}'s table or plot as {', '.join(FRONT_SUFFIXES)};"
        f" {PLAN_NUMBER} in --output saves each of its plans by number",
    )


def run(arguments: argparse.Namespace) -> None:
    from milkrun.formats import vroom

    try:
        _solve(arguments)
    except vroom.RequestError as error:
        print(json.dumps(vroom.refusal(error)))
        raise


def _solve(arguments: argparse.Namespace) -> None:
    from milkrun.formats import vroom
    from milkrun.formats.instance import known_in_advance

    scenario = known_in_advance(options.load_scenario(arguments))
    scenario = options.with_method(options.for_one_day(scenario), arguments)
    _refuse_stray_options(arguments, scenario.fleet.policy.method)
    if isinstance(scenario, vroom.Request):
        scenario = scenario.with_flags(geometry=arguments.geometry, plan_mode=arguments.choose_eta)
        if threads := scenario.options.threads:
            arguments.threads = min(threads, os.cpu_count() or 1, 64)
    elif arguments.choose_eta or arguments.geometry:
        flag = "--choose-eta" if arguments.choose_eta else "--geometry"
        raise InputError(flag, "is for a request in VROOM's format")
    earlier = [_read_earlier(path, scenario, arguments) for path in arguments.like]
    if scenario.fleet.policy.method == FRONT_METHOD:
        _show_front(scenario, earlier, arguments)
        return
    remarks: list[str] = []

    def search(problem: Problem, seconds: float | None) -> Plan:
        limited = argparse.Namespace(**{**vars(arguments), "time_limit": seconds})
        plan, remarks[:] = _one_plan(problem, earlier, limited)
        return plan

    began = perf_counter()
    if isinstance(scenario, vroom.Request):
        plan = _planned_request(scenario, search, arguments)
    else:
        plan = search(scenario.problem, arguments.time_limit)
    day, answer = _saved(scenario, plan, arguments.output, perf_counter() - began)
    if answer and not arguments.output:
        print(answer.rstrip())
    else:
        print(_described(day, remarks, list_routes=not arguments.output))


def _planned_request(request: Request, search: Search, arguments: argparse.Namespace) -> Plan:
    from milkrun.formats import vroom
    from milkrun.optimiser import DEFAULT_METHOD
    from milkrun.routing.budget import DEFAULT_TIME_LIMIT

    usual = request.fleet.policy.method == DEFAULT_METHOD
    usual &= not (arguments.like or arguments.objective)
    seconds = arguments.time_limit
    if usual and seconds is None and arguments.iterations is None:
        seconds = DEFAULT_TIME_LIMIT  # The searches of one request share it.
    return vroom.planned(request, search, seconds, one_search=not usual)


def _refuse_stray_options(arguments: argparse.Namespace, method: str) -> None:
    from milkrun.model import Policy

    default, front = Policy().method, method == FRONT_METHOD
    if arguments.like and not front and method != default:
        raise InputError("--like", f"works with {default} and {FRONT_METHOD}, not with {method}")
    if arguments.stickiness is not None and (front or not arguments.like):
        raise InputError("--stickiness", f"goes with --like and the method {default}")
    if front:
        return
    if len(arguments.like) > 1:
        raise InputError("--like", f"takes one plan, unless the method is {FRONT_METHOD}")
    if arguments.front:
        raise InputError("--front", f"needs --method {FRONT_METHOD}")
    if any(PLAN_NUMBER in path.name for path in arguments.output):
        raise InputError("--output", f"has {PLAN_NUMBER}, which needs --method {FRONT_METHOD}")


def _read_earlier(path: Path, scenario: Scenario, arguments: argparse.Namespace) -> EarlierPlan:
    from milkrun.formats.earlier_routes import read_earlier

    return read_earlier(path, scenario, options.hints_of(arguments))


def _one_plan(
    problem: Problem, earlier: list[EarlierPlan], arguments: argparse.Namespace
) -> tuple[Plan, list[str]]:
    """With the lines that say how it compares with another plan, where one was asked for."""
    from milkrun.model import Policy
    from milkrun.optimiser import solve, warm_up
    from milkrun.travel.estimates import with_roads_fetched

    policy = problem.fleet.policy
    parameters = dict(policy.method_parameters)
    if policy.method != Policy().method:
        from milkrun.method_registry import choose

        # A refusal should not have to wait for a compile.
        choose(policy.method, parameters).check(problem)
    warm_up(options.announce_compiling, policy.method, parameters)
    search = {name: getattr(arguments, name) for name in (*_BUDGET, "threads")}
    problem = with_roads_fetched(problem)
    if earlier:
        from milkrun.routing.earlier_plan import solve_like

        given = arguments.stickiness
        stickiness = DEFAULT_STICKINESS if given is None else given
        plan = solve_like(problem, earlier[0], stickiness, **search)
        return plan, _likeness(plan, earlier[0])
    if problem.fleet.objective.energy:
        from milkrun.comparison.energy import save_energy

        budget = search.pop("time_limit"), search.pop("iterations")
        saving = save_energy(problem, partial(solve, **search), *budget)
        return saving.plan, [f"{'energy':<18}{saving}"]
    return solve(problem, **search), []


def _show_front(
    scenario: Scenario, earlier: list[EarlierPlan], arguments: argparse.Namespace
) -> None:
    from milkrun.comparison import front
    from milkrun.fronts.pareto_front import checked_choice, solve_front
    from milkrun.optimiser import warm_up
    from milkrun.travel.estimates import with_roads_fetched

    problem, parameters = scenario.problem, dict(scenario.fleet.policy.method_parameters)
    if earlier:
        parameters.setdefault("objectives", "distance,similarity")
    most = checked_choice(problem, parameters, earlier).settings.population
    numbered = [path for path in arguments.output if PLAN_NUMBER in path.name]
    saved = [_numbered(path, number) for path in numbered for number in range(1, most + 1)]
    options.refuse_overwriting_input(arguments, saved)
    options.refuse_overwriting_input(arguments, arguments.front, "--front")
    warm_up(options.announce_compiling, FRONT_METHOD, parameters)
    problem = with_roads_fetched(problem)
    budget = {name: getattr(arguments, name) for name in _BUDGET}
    points = solve_front(problem, parameters, earlier, **budget)
    best = front.best_of(points, scenario.fleet.objective)
    for number, point in enumerate(points, 1):
        paths = arguments.output if point is best else numbered
        if paths:
            _saved(scenario, point.plan, [_numbered(path, number) for path in paths])
    for path in arguments.front:
        front.write(scenario, points, path)
    print(front.described(scenario, points))


def _numbered(path: Path, number: int) -> Path:
    return path.with_name(path.name.replace(PLAN_NUMBER, str(number)))


def _saved(
    scenario: Scenario, plan: Plan, outputs: list[Path], seconds: float = 0.0
) -> tuple[Day, str | None]:
    """The day, and the answer in kind to a VROOM request."""
    from milkrun.formats import vroom, write
    from milkrun.formats.results import as_json, write_text
    from milkrun.reports import Day

    text = None
    if isinstance(scenario, vroom.Request):
        answer = vroom.answer(scenario, plan, seconds)
        # The plan's own distances are those of whichever table carries the cost.
        lengths = {str(r["vehicle"]): r.get("distance", r["duration"]) for r in answer["routes"]}
        routes = tuple(replace(route, distance=lengths[route.vehicle]) for route in plan.routes)
        plan, text = replace(plan, routes=routes, cost=answer["summary"]["cost"]), as_json(answer)
    day = Day.of_plan(scenario, plan)
    for path in outputs:
        if text and path.suffix.lower() == ".json":
            write_text(path, text)
        else:
            write(day, path)
    return day, text


def _likeness(plan: Plan, earlier: EarlierPlan) -> list[str]:
    from milkrun.routing.earlier_plan import routes_of, similarity

    before, now = (
        {(step.order, name) for name, steps in routes.items() for step in steps if step.order}
        for routes in (earlier, routes_of(plan))
    )
    return [
        f"{'similarity':<18}{similarity(plan, earlier):.3f}",
        f"{'same vehicle':<18}{len(before & now)} of {len(before)}",
    ]


def _described(day: Day, extra: list[str], *, list_routes: bool) -> str:
    from milkrun.formats.results.day_json import is_estimated
    from milkrun.reports import describe

    live_only = ("failed", "cancelled", "promises kept", "plan changes", "dynamism")
    scenario = day.scenario
    waits = scenario.fleet.objective.waiting or any(each.released for each in scenario.orders)
    left_out = live_only if waits else (*live_only, "mean wait")
    lines = [line for line in describe(day).split("\n") if not line.startswith(left_out)]
    lines += [f"{'cost':<18}{day.cost:.2f}", *extra]
    if estimated := sum(is_estimated(day.scenario, route) for route in day.routes):
        lines.append(f"{'estimated':<18}{estimated} routes use straight lines in place of roads")
    if list_routes:
        lines.append("")
        marks = {"pickup": "+", "delivery": "-"}
        for route in day.routes:
            stops = (marks.get(s.kind, "") + (s.order or f"({s.kind})") for s in route.stops)
            lines.append(f"{route.vehicle}: {' '.join(stops)}")
        lines += [
            f"not served: {each.order.id} ({each.reason})" for each in day.orders if each.reason
        ]
    return "\n".join(lines)
