"""Measure nsga2 and `solve --like`: helper objectives, peak days, limits and stickiness."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean

from milkrun import check, read
from milkrun.checker.fronts import check_front, similarity
from milkrun.cli.options import whole_number
from milkrun.comparison.student import estimate
from milkrun.formats.instance import known_in_advance
from milkrun.fronts.pareto_front import Point, solve_front
from milkrun.model import Fleet, Objective, Order, Place, Problem, Task, Vehicle, Window
from milkrun.optimiser import solve
from milkrun.routing.earlier_plan import EarlierPlan, routes_of, solve_like
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables

Parameters = Mapping[str, str | float]

TAI75C_BEST_KNOWN = 1291.01
PUBLISHED: Parameters = {"plain": True, "distinct": False}
HELPERS: dict[str, Parameters] = {
    "Distance alone": {"objectives": "distance"},
    "With vehicles": {"objectives": "distance,vehicles"},
    "With compactness": {"objectives": "distance,compactness"},
    "With connectivity": {"objectives": "distance,connectivity"},
    "With both": {"objectives": "distance,compactness,connectivity"},
    "Distance alone, `distinct=true`": {"objectives": "distance", "distinct": True},
}
PERIODS: Parameters = {**PUBLISHED, "crossover": "edge-exchange", "population": 30}
PERIOD_TRIALS = 100
PEAKS: dict[str, Parameters] = {
    "Random start": {"objectives": "longest,vehicles", "warm": False},
    "Warm start": {"objectives": "longest,vehicles"},
    "And similarity as an objective": {
        "objectives": "longest,vehicles,similarity",
        "imitate": False,
    },
    "And the similarity search": {"objectives": "longest,vehicles,similarity"},
}
LIKE_DAYS = ("cmt/CMT3.vrp", "cmt/CMT5.vrp", "solomon/R201.txt", "solomon/RC105.txt")
STICKINESS = (0.1, 0.25, 0.5, 1.0, 4.0)
CHURN = 0.1


def helpers_study(bench: Bench) -> Tables:
    problem, rows = _tai75c(bench.file("kilby/tai75cD.vrp")), []
    for name, own in HELPERS.items():
        settings = {**PUBLISHED, "population": 200, **own}
        run = partial(_shortest, problem, settings, bench.count(bench.options.generations))
        found = list(bench.workers.map(run, range(bench.count(bench.options.seeds))))
        above = f"{fmean(found) / TAI75C_BEST_KNOWN - 1:.1%}"
        rows.append(
            (name, estimate(found).text(0), above, f"{min(found):.0f}", f"{max(found):.0f}")
        )
    title = "Chapter 8: the shortest plan for tai75c, by the objectives that steer the search."
    yield ResultTable(title, ("Objectives", "Mean", "Above the best known", "Best", "Worst"), rows)


def _tai75c(path: Path) -> Problem:
    """Without the working day and the service times that the dynamic version adds."""
    problem = known_in_advance(read(path)).problem
    vehicles = tuple(replace(each, shift=Window()) for each in problem.fleet.vehicles)
    orders = tuple(replace(each, task=replace(each.task, service=0.0)) for each in problem.orders)
    return Problem(replace(problem.fleet, vehicles=vehicles), orders)


def _shortest(problem: Problem, settings: Parameters, generations: int, seed: int) -> float:
    plan = solve_front(problem, settings, iterations=generations, seed=seed)[0].plan
    verdict = check(problem, plan)
    assert verdict.ok and not verdict.unserved
    return verdict.distance


def periods_study(bench: Bench) -> Tables:
    trial, rows = partial(_periods_trial, bench.count(500)), []
    trials = list(bench.workers.map(trial, range(bench.count(PERIOD_TRIALS))))
    for name, figures in zip(PEAKS, zip(*trials, strict=True), strict=True):
        columns = zip(zip(*figures, strict=True), (1, 2, 2, 1), strict=True)
        rows.append((name, *(estimate(values).text(decimals) for values, decimals in columns)))
    head = "Peak day", "Longest route", "Its similarity", "Highest similarity", "Its longest route"
    yield ResultTable("Chapter 7: five customers and then ten, on two to six vehicles.", head, rows)


def _periods_trial(generations: int, seed: int) -> list[list[float]]:
    random, depot = Random(seed), Place(50, 50)
    places = [Place(random.uniform(0, 100), random.uniform(0, 100)) for _ in range(10)]
    orders = tuple(Order(str(n), Task(place, service=0.0)) for n, place in enumerate(places))
    fleet = Fleet(tuple(Vehicle(str(n), depot, depot) for n in range(10)), Euclidean())
    search = partial(solve_front, iterations=generations, seed=seed)
    normal = search(Problem(fleet, orders[:5]), {**PERIODS, "objectives": "longest,vehicles"})
    earlier = [routes_of(point.plan) for point in normal]
    fronts = (search(Problem(fleet, orders), {**PERIODS, **own}, earlier) for own in PEAKS.values())
    return [_extremes(front, earlier) for front in fronts]


def _extremes(front: Sequence[Point], earlier: Sequence[EarlierPlan]) -> list[float]:
    """The quickest and the most similar plan within each size of fleet, as means over the sizes."""
    rows = []
    for size in range(2, 7):
        figures = [
            (point.figures["longest"], max(similarity(routes_of(point.plan), e) for e in earlier))
            for point in front
            if len(point.plan.routes) <= size
        ]
        quickest = min(figures, key=lambda each: (each[0], -each[1]))
        likest = min(figures, key=lambda each: (-each[1], each[0]))
        rows.append([*quickest, *likest[::-1]])
    return [fmean(column) for column in zip(*rows, strict=True)]


def limits_study(bench: Bench) -> Tables:
    days = [bench.file(name) for name in bench.some(LIKE_DAYS)]
    rows = (
        (day.stem, plans, f"{fmean(gaps):.1%}", f"{max(gaps):.1%}")
        for day, (plans, gaps) in zip(days, bench.workers.map(_limits_trial, days), strict=True)
    )
    head = "Instance", "Plans on the front", "Mean distance above separate runs", "Worst"
    yield ResultTable("A front, against one run for each limit on the longest route.", head, rows)


def _limits_trial(path: Path) -> tuple[int, list[float]]:
    problem = _by_distance(path)
    front = solve_front(problem, {"objectives": "distance,longest"})
    assert not check_front(problem, [(point.plan, point.figures) for point in front])
    gaps = []
    for point in (front[step * (len(front) - 1) // 4] for step in range(5)):
        limit = point.figures["longest"] + 1e-5
        vehicles = tuple(replace(each, max_duration=limit) for each in problem.fleet.vehicles)
        plan = solve(replace(problem, fleet=replace(problem.fleet, vehicles=vehicles)))
        gaps += [] if plan.unassigned else [point.plan.distance / plan.distance - 1]
    return len(front), gaps


def _by_distance(path: Path) -> Problem:
    problem = read(path).problem
    return replace(problem, fleet=replace(problem.fleet, objective=Objective()))


def like_study(bench: Bench) -> Tables:
    cases = product(map(bench.file, bench.some(LIKE_DAYS)), range(bench.count(3)))
    trials, rows = list(bench.workers.map(_like_trial, *zip(*cases, strict=True))), []
    names = ("Afresh", *(f"`--stickiness {weight:g}`" for weight in STICKINESS))
    for name, figures in zip(names, zip(*trials, strict=True), strict=True):
        alike, kept, added = map(fmean, zip(*figures, strict=True))
        rows.append((name, f"{alike:.2f}", f"{kept:.0%}", f"{added:.1%}"))
    head = "Planned", "Similarity", "Same vehicle", "Distance added"
    yield ResultTable("A tenth of the orders go, and another tenth come.", head, rows)


def _like_trial(path: Path, seed: int) -> list[tuple[float, float, float]]:
    whole = _by_distance(path)
    orders, churn = Random(seed).sample(whole.orders, len(whole.orders)), CHURN * len(whole.orders)
    today = replace(whole, orders=tuple(orders[round(churn) :]))
    before = solve(replace(whole, orders=tuple(orders[: -round(churn)])), time_limit=0.5, seed=seed)
    staying = {order.id for order in today.orders}
    earlier = {
        name: [step for step in steps if step.order in staying]
        for name, steps in routes_of(before).items()
    }
    plans = [solve(today, time_limit=0.5, seed=seed)]
    plans += [solve_like(today, earlier, each, time_limit=0.5, seed=seed) for each in STICKINESS]
    rows = []
    for plan in plans:
        assert check(today, plan).ok and not plan.unassigned
        now = routes_of(plan)
        kept = fmean(step in now.get(name, ()) for name in earlier for step in earlier[name])
        rows.append((similarity(now, earlier), kept, plan.distance / plans[0].distance - 1))
    return rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seeds", type=whole_number(1), default=8, help="of helpers; the paper has 30")
    add("--generations", type=whole_number(1), default=5000, help="of helpers")


STUDIES = {
    "helpers": helpers_study,
    "periods": periods_study,
    "limits": limits_study,
    "like": like_study,
}
