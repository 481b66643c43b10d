"""Split deliveries on Solomon's instances, against Belfiore and Yoshizaki's (2008) class means.

python -m milkrun_loadtest.benchmarks.splitting --data DIR
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from math import floor
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import milkrun
from milkrun.model import Problem
from milkrun.travel import Euclidean

CLASSES = ("R1", "C1", "RC1")
# The range of demands as shares of the capacity, and each class's mean vehicles and distance.
PUBLISHED = {
    (0.01, 0.50): ((18.42, 1475.54), (12.22, 1160.74), (21.00, 1941.25)),
    (0.02, 1.00): ((35.83, 2302.58), (24.00, 2009.37), (41.75, 3425.96)),
    (0.50, 1.00): ((69.50, 4035.84), (60.75, 3975.49), (73.75, 5231.85)),
    (0.70, 1.00): ((82.75, 4464.85), (76.88, 4950.81), (82.50, 6013.92)),
}
# Each is a method, and whether it may split.
CONTENDERS = {
    "default": ("ruin-recreate", True),
    "scatter": ("scatter", True),
    "unsplit": ("ruin-recreate", False),
}


class Job(NamedTuple):
    path: Path
    demands: tuple[float, float]
    contender: str
    seconds: float
    seed: int


def rescaled(path: Path, demands: tuple[float, float], *, splittable: bool = True) -> Problem:
    """With unrounded legs, and a vehicle for each customer."""
    problem, (low, high) = milkrun.read(path).problem, demands
    van, loads = problem.fleet.vehicles[0], [order.load[0] for order in problem.orders]
    least, most = min(loads), max(loads)

    def load(given: float) -> float:
        share = low + (high - low) * (given - least) / (most - least)
        return float(floor(van.capacity[0] * share + 0.5))

    orders = tuple(
        replace(order, load=(load(order.load[0]),), splittable=splittable)
        for order in problem.orders
    )
    vans = tuple(replace(van, id=str(number)) for number in range(len(orders)))
    return Problem(replace(problem.fleet, vehicles=vans, travel=Euclidean()), orders)


def measure(job: Job) -> tuple[int, float]:
    method, splittable = CONTENDERS[job.contender]
    problem = rescaled(job.path, job.demands, splittable=splittable)
    plan = milkrun.solve(problem, method=method, time_limit=job.seconds, seed=job.seed)
    verdict = milkrun.check(problem, plan)
    if not verdict.ok or verdict.unserved:
        raise RuntimeError(f"{job}: {verdict.unserved} unserved, {verdict.violations[:3]}")
    return verdict.vehicles, verdict.distance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="has solomon/")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each instance")
    parser.add_argument("--contenders", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--every", type=int, default=1, help="take only every n-th instance")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder = arguments.data / "solomon"
    files = {name: sorted(folder.glob(f"{name}??.txt"))[:: arguments.every] for name in CLASSES}
    if not all(files.values()):
        parser.error(f"{folder} lacks Solomon's instances")
    print("| Demands | Class | Published |", " | ".join(arguments.contenders), "|")
    print("|---" * (3 + len(arguments.contenders)) + "|")
    with ProcessPoolExecutor(arguments.workers) as pool:
        runs = {
            (demands, name, contender): [
                pool.submit(
                    measure, Job(path, demands, contender, arguments.seconds, arguments.seed)
                )
                for path in files[name]
            ]
            for demands, name, contender in product(PUBLISHED, CLASSES, arguments.contenders)
        }
        for demands, means in PUBLISHED.items():
            for name, (vehicles, distance) in zip(CLASSES, means, strict=True):
                cells = [f"{demands[0]:.2f} to {demands[1]:.2f}", name]
                cells.append(f"{vehicles:.2f} / {distance:.2f}")
                for contender in arguments.contenders:
                    results = (run.result() for run in runs[demands, name, contender])
                    used, driven = map(fmean, zip(*results, strict=True))
                    cells.append(f"{used:.2f} / {driven:.2f} ({driven / distance - 1:+.1%})")
                print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
