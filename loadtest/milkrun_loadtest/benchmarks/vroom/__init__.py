"""Answer random requests in VROOM's format beside pyvroom, and rank the answers as VROOM does."""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from milkrun.cli.options import number, whole_number
from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.optimiser import solve, warm_up
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.vroom.audit import Json, Rank, faults, rank
from milkrun_loadtest.benchmarks.vroom.requests import random_request

_LEVEL = 5


class Duel(NamedTuple):
    """`ours` is None if milkrun refused the request."""

    seed: int
    ours: Rank | None
    theirs: Rank
    faults: list[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--requests", type=whole_number(1), default=300, help="default: 300")
    add("--first-seed", type=whole_number(), default=0)
    add("--seconds", type=number(), default=0.5, help="milkrun's limit (default: 0.5)")
    add("--iterations", type=whole_number(), help="in place of that limit, on a busy machine")


def our_answer(document: Json, seconds: float | None, iterations: int | None = None) -> Json:
    request = vroom.parse(document)
    plan = vroom.planned(
        request,
        lambda problem, limit: solve(problem, time_limit=limit, iterations=iterations),
        seconds,
    )
    return vroom.answer(request, plan)


def their_answer(document: Json) -> Json:
    """VROOM has no time limit."""
    import vroom as pyvroom

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "request.json")).write_text(json.dumps(document))
        peer = pyvroom.Input.from_json(path)
    peer._distances = any("distances" in tables for tables in document["matrices"].values())
    plan_mode = document.get("options", {}).get("c")
    answer: Json = (peer.check() if plan_mode else peer.solve(_LEVEL, nb_threads=1)).to_dict()
    return answer


def duel(seed: int, seconds: float | None, iterations: int | None) -> Duel:
    warm_up()
    document = random_request(seed)
    theirs = their_answer(document)
    found = [f"VROOM: {fault}" for fault in faults(document, theirs)]
    try:
        ours = our_answer(document, seconds, iterations)
    except InputError as error:
        return Duel(seed, None, rank(theirs), [*found, f"refused: {error}"])
    return Duel(seed, rank(ours), rank(theirs), found + faults(document, ours))


def ranking(bench: Bench) -> Tables:
    options = bench.options
    seeds = range(options.first_seed, options.first_seed + bench.count(options.requests))
    steps = options.iterations or (20 if options.quick else None)
    run = partial(duel, seconds=None if steps else options.seconds, iterations=steps)
    duels = list(bench.workers.map(run, seeds))
    bench.faults.extend(f"seed {each.seed}: {fault}" for each in duels for fault in each.faults)
    pairs = [(each.seed, each.ours, each.theirs) for each in duels if each.ours]
    worse = [pair for pair in pairs if pair[1] > pair[2]]
    better = sum(ours < theirs for _, ours, theirs in pairs)
    ratios = [a.cost / b.cost - 1 for _, a, b in pairs if a[:2] == b[:2] and b.cost]
    row = (
        len(duels),
        len(duels) - len(pairs),
        better,
        len(pairs) - better - len(worse),
        len(worse),
    )
    yield ResultTable(
        f"milkrun beside VROOM at level {_LEVEL}",
        ("Requests", "Refused", "Better", "Equal", "Worse", "Mean cost, where as much is served"),
        [(*row, f"{fmean(ratios or [0]):+.2%}")],
    )
    yield ResultTable(
        "Where milkrun is worse: priority, unassigned tasks, cost and vehicles",
        ("Seed", "milkrun", "VROOM"),
        [(seed, *(" / ".join(str(abs(n)) for n in own) for own in both)) for seed, *both in worse],
    )


STUDIES = {"ranking": ranking}
