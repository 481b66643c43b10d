"""Six days in a town whose true pace varies by the hour, for a fleet that is told and one not."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random
from statistics import fmean
from typing import NamedTuple

from milkrun.checker import check_day
from milkrun.dispatch.outputs import Output, RouteChanged
from milkrun.model import StopKind, Traffic
from milkrun.optimiser import warm_up
from milkrun.scenario import NAMED_HABITS, Disruption, DisruptionKind, Scenario
from milkrun.simulation.generating import DAY, HOUR, MINUTE, Recipe, generate
from milkrun.simulation.running import simulate
from milkrun_loadtest.benchmarks.anticipation.report import verdict
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables

TOWN = Recipe(
    orders=110, vehicles=5, days=6, windows=1.0, window_hours=1.0, shipments=0.0, disruptions=0.0
)
PACES = {8: 1.4, 9: 1.3, 10: 0.9, 11: 0.6, 12: 0.8, 13: 1.0, 14: 0.7, 15: 1.2, 16: 1.4, 18: 1.0}
DAY_TO_DAY = 0.08
KINDS = ("The same every day", "Each hour varies by 8%", "Careless drivers")
SEEDS, STEPS = 5, 200
MOST_ERROR, LEAST_KEPT = 1.15, 0.97


class DayErrors(NamedTuple):
    """Mean seconds between a visit's start and its ETA when the order was `accepted`, and between
    an arrival and its ETA when the stop was `sent`."""

    accepted: float
    sent: float
    kept: int
    promises: int


def town(recipe: Recipe, kind: str, seed: int, *, told: bool) -> Scenario:
    chance, days = Random(seed), generate(recipe, seed)
    varies = DAY_TO_DAY * (kind == KINDS[1])
    periods = tuple(
        Traffic(day * DAY + hour * HOUR, pace * chance.lognormvariate(0, varies))
        for day in range(recipe.days)
        for hour, pace in PACES.items()
    )
    unknown = (
        Disruption(each.start, DisruptionKind.TRAFFIC, factor=each.factor, reported=False)
        for each in periods
    )
    return replace(
        days,
        fleet=replace(days.fleet, credibility=0.9, traffic=periods if told else ()),
        disruptions=() if told else tuple(unknown),
        drivers=NAMED_HABITS["careless" if kind == KINDS[2] else "careful"],
    )


def errors_by_day(scenario: Scenario, steps: int, seed: int) -> tuple[list[DayErrors], list[str]]:
    """Also gives what the checker finds."""
    sent: dict[str, float] = {}

    def note(output: Output, _: float) -> None:
        for stop in output.stops if isinstance(output, RouteChanged) else ():
            if stop.sequence:
                sent.setdefault(stop.order_id, stop.arrival)

    warm_up()
    run = simulate(scenario, iterations=steps, seed=seed, on_output=note)
    visits = (stop for route in run.routes for stop in route.stops if stop.kind is StopKind.VISIT)
    arrivals = {stop.order: stop.arrival for stop in visits if stop.order in sent}
    found = []
    for day in sorted({order.released // DAY for order in scenario.orders}):
        own = [each for each in run.orders if each.promise and each.promise.latest // DAY == day]
        accepted = [abs(each.start - each.eta.mode) for each in own if each.start and each.eta]
        ids = [each.order.id for each in own if each.order.id in arrivals]
        driven = fmean(abs(arrivals[key] - sent[key]) for key in ids)
        kept = sum(bool(each.promise_kept) for each in own)
        found.append(DayErrors(fmean(accepted), driven, kept, len(own)))
    return found, list(map(str, check_day(run).violations))


def _row(kind: str, fleet: str, days: Sequence[DayErrors], told: Sequence[DayErrors] = ()) -> Row:
    accepted, sent = fmean(each.accepted for each in days), fmean(each.sent for each in days)
    kept = sum(each.kept for each in days) / sum(each.promises for each in days)
    target = ""
    if told:
        near = accepted <= MOST_ERROR * fmean(each.accepted for each in told)
        target = verdict(f"+{MOST_ERROR - 1:.0%}, {LEAST_KEPT:.0%}", near and kept >= LEAST_KEPT)
    return kind, fleet, f"{accepted / MINUTE:.2f}", f"{sent / MINUTE:.2f}", f"{kept:.1%}", target


def study(bench: Bench) -> Tables:
    given = bench.options
    recipe = replace(TOWN, orders=20, vehicles=1, days=2) if given.quick else TOWN
    steps, seeds = given.iterations, range(bench.count(given.sample or SEEDS))
    steps = STEPS if steps is None else steps
    jobs = {
        (kind, told): [
            bench.workers.submit(errors_by_day, town(recipe, kind, seed, told=told), steps, seed)
            for seed in seeds
        ]
        for kind in bench.some(KINDS)
        for told in (True, False)
    }
    rows = []
    for kind in bench.some(KINDS):
        told, learning = ([job.result() for job in jobs[kind, each]] for each in (True, False))
        bench.faults.extend(fault for _, faults in (*told, *learning) for fault in faults)
        reference = [days[-1] for days, _ in told]
        rows += [
            _row(kind, "Told the truth, last day", reference),
            _row("", "Learning, first day", [days[0] for days, _ in learning]),
            _row("", "Learning, last day", [days[-1] for days, _ in learning], reference),
        ]
    head = ("True pace", "Fleet", "ETA on acceptance", "ETA on sending", "Promises kept", "Target")
    title = f"Learning the pace over {recipe.days} days in {len(seeds)} towns: errors in minutes."
    yield ResultTable(title, head, rows)
