"""Seeded results as text, and recording them.

    python -m tests.release.results [--release] [solve] [simulate]

records the results of today's code, or with `--release` of the last release. Record again only
when a result is meant to change, read the diff, and give the reason in the commit.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import milkrun
from tests.release import cases, released

MARKS = {"visit": "", "pickup": "+", "delivery": "-", "reload": "reload", "break": "break"}


def _line(*items):
    """Three decimals are ample to tell plans apart, and the test allows for the last of them."""
    texts = (f"{round(each, 3) + 0:.12g}" if isinstance(each, float) else each for each in items)
    return " ".join(str(text) for text in texts if text not in (None, ""))


def _route(route):
    stops = (each for stop in route.stops for each in (MARKS[stop.kind] + stop.order, stop.start))
    return _line(route.vehicle, *stops, "back", route.returned, "distance", route.distance)


def _plan(problem, options):
    plan = milkrun.solve(problem, **options)
    yield _line("cost", plan.cost)
    yield from map(_route, plan.routes)
    yield from (_line(part.id, "load", *part.load, *part.collect) for part in plan.parts)
    if plan.unassigned:
        yield _line("left", *(f"{name}:{why}" for name, why in sorted(plan.unassigned.items())))


def _day(scenario, options):
    day = milkrun.simulate(scenario, **options)
    yield _line("changes", day.plan_changes, "fruitless", len(day.fruitless))
    yield from map(_route, day.routes)
    for result in day.orders:
        promise = (result.promise.earliest, result.promise.latest) if result.promise else ()
        eta = (result.eta.low, result.eta.high) if result.eta else ()
        yield _line(result.order.id, result.status, result.reason, *promise, *eta, result.closed)


KINDS = {"solve": (cases.problems, _plan), "simulate": (cases.days, _day)}


def found(kind):
    """Each case's lines, from running it now. A refusal is a result too."""
    inputs, describe = KINDS[kind]
    results = {}
    for name, given, options in inputs():
        try:
            results[name] = list(describe(given, options))
        except milkrun.InputError as error:
            results[name] = [f"refused {error.field}"]
    return results


def _file(kind):
    return Path(__file__).with_name(f"{kind}.txt")


def recorded(kind):
    blocks = (block.splitlines() for block in _file(kind).read_text().split("\n\n"))
    return {name: lines for name, *lines in blocks}


def record(kind):
    blocks = ["\n".join([name, *lines]) for name, lines in found(kind).items()]
    _file(kind).write_text("\n\n".join(blocks) + "\n")
    print(f"Recorded {len(blocks)} results of {kind} from {Path(milkrun.__file__).parent}")


def _record_release(kinds):
    # A folder with these tests alone, since the release has a `tests` package of its own.
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "tests").mkdir()
        Path(scratch, "tests/release").symlink_to(Path(__file__).parent)
        variables = released.environment(released.folder())
        variables["PYTHONPATH"] = scratch + os.pathsep + variables["PYTHONPATH"]
        command = [sys.executable, "-m", "tests.release.results", *kinds]
        subprocess.run(command, env=os.environ | variables, check=True)


if __name__ == "__main__":
    chosen = [word for word in sys.argv[1:] if word != "--release"] or list(KINDS)
    if unknown := set(chosen) - set(KINDS):
        sys.exit(f"{', '.join(unknown)}: not one of {', '.join(KINDS)}")
    if "--release" in sys.argv:
        _record_release(chosen)
    else:
        for each in chosen:
            record(each)
