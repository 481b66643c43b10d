"""The last release's engine, in a process of its own, to be measured beside today's.

Run as a script, with the release first on the path, this file is that process.
"""

import dataclasses
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple
from zipfile import ZipFile

import milkrun
from milkrun.model import Problem, Step, StopKind

COMMIT = "41d1ed4fd16483682ebfad74d07cd24d04672750"


class Solved(NamedTuple):
    """`seconds` is the processor's time."""

    routes: dict[str, list[Step]]
    cost: float
    seconds: float


def solved_here(problem: Problem, **options: Any) -> Solved:
    began = time.process_time()
    plan = milkrun.solve(problem, **options)
    routes = {route.vehicle: list(route.steps) for route in plan.routes}
    return Solved(routes, plan.cost, time.process_time() - began)


def solved_by_release(problem: Problem, **options: Any) -> Solved:
    """The first call unpacks the release from git's history, and may wait for it to compile."""
    process = _process()
    assert process.stdin and process.stdout
    _ModelPickler(process.stdin).dump((problem, options))
    process.stdin.flush()
    routes, cost, seconds = pickle.load(process.stdout)
    steps = {
        vehicle: [Step(StopKind(kind), order, index) for kind, order, index in route]
        for vehicle, route in routes.items()
    }
    return Solved(steps, cost, seconds)


class _ModelPickler(pickle.Pickler):
    """Writes public names, and only the fields that are set, so that the release can read them."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and value.__module__.startswith("milkrun."):
            return resolve_name, (f"milkrun.{value.__module__.split('.')[1]}:{value.__name__}",)
        if not dataclasses.is_dataclass(value) or isinstance(value, type):
            return NotImplemented
        stated = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.init and getattr(value, field.name) != _default(field)
        }
        return partial(type(value), **stated), ()


def _default(field: "dataclasses.Field[Any]") -> Any:
    return (
        field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    )


def _unpacked() -> Path:
    root = Path(__file__).parents[3]
    target = root / "build" / f"engine-{COMMIT[:7]}"
    if not target.exists():
        command = ["git", "-C", str(root), "archive", "--format=zip", COMMIT, "milkrun"]
        archived = subprocess.run(command, capture_output=True, check=False)
        if archived.returncode:
            raise milkrun.InputError("release", f"needs a git clone that holds commit {COMMIT[:7]}")
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            ZipFile(BytesIO(archived.stdout)).extractall(Path(scratch, "tree"))
            with suppress(OSError):  # another worker was quicker
                Path(scratch, "tree").rename(target)
    return target


@cache
def _process() -> "subprocess.Popen[bytes]":
    """It ends when this process does, and so closes the pipe."""
    variables = os.environ | {"PYTHONPATH": str(_unpacked()), "PYTHONSAFEPATH": "1"}
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, __file__], stdin=pipe, stdout=pipe, env=variables)


def _serve() -> None:
    with suppress(EOFError, BrokenPipeError):
        while True:
            problem, options = pickle.load(sys.stdin.buffer)
            routes, cost, seconds = solved_here(problem, **options)
            plain = {
                vehicle: [(step.kind.value, step.order, step.index) for step in steps]
                for vehicle, steps in routes.items()
            }
            pickle.dump((plain, cost, seconds), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
