"""VROOM, through pyvroom. It has no seed."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import vroom

from milkrun.model import Problem, StopKind
from milkrun_loadtest.benchmarks.peers.scaled import NEVER, Kind, Prepared, Scaled, Sequences


def exploration_level(scaled: Scaled, seconds: float) -> int:
    """The searches of a level share the timeout, so the best level is about the highest whose
    searches all finish. They are several times quicker on shipments."""
    room = seconds / (len(scaled.nodes) / 100) ** 2 * (5 if scaled.has_pairs else 1)
    return sum(room >= needed for needed in (0.6, 1.2, 2.5, 5, 8))


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    scaled = Scaled(problem)
    nodes = scaled.nodes
    model = vroom.Input()
    model.set_durations_matrix("car", scaled.durations.astype(np.uint32))
    names = []
    for kind in scaled.kinds:
        costs = vroom.VehicleCosts(kind.fixed_cost, round(3600 * kind.distance_cost))
        for name, shift in zip(kind.ids, _shifts(kind, scaled), strict=True):
            names.append(name)
            model.add_vehicle(
                vroom.Vehicle(
                    len(names),
                    kind.depot,
                    kind.depot,
                    capacity=[kind.capacity],
                    time_window=vroom.TimeWindow(*shift) if shift[1] < NEVER else None,
                    costs=costs,
                )
            )

    def task(at: int) -> dict[str, Any]:
        node = nodes[at]
        windows = [vroom.TimeWindow(node.opens, node.closes)] if node.closes < NEVER else []
        return {"id": at, "location": at, "default_service": node.service, "time_windows": windows}

    for at in scaled.numbered(StopKind.VISIT):
        load, nothing = vroom.Amount([nodes[at].load]), vroom.Amount([0])
        model.add_job(vroom.Job(**task(at), delivery=load, pickup=nothing))
    for at in scaled.numbered(StopKind.PICKUP):
        halves = vroom.ShipmentStep(**task(at)), vroom.ShipmentStep(**task(at + 1))
        model.add_shipment(*halves, amount=vroom.Amount([nodes[at].load]))

    def run() -> Sequences:
        level = exploration_level(scaled, seconds)
        found = model.solve(level, nb_threads=1, timeout=timedelta(seconds=seconds)).to_dict()
        return {
            names[route["vehicle"] - 1]: scaled.steps(
                [s["id"] for s in route["steps"] if "id" in s]
            )
            for route in found["routes"]
        }

    return run


def _shifts(kind: Kind, scaled: Scaled) -> Iterator[tuple[int, int]]:
    """VROOM cannot limit a day's length, so such a fleet gets staggered shifts of that length."""
    if kind.max_duration is None:
        yield from [(kind.opens, kind.closes)] * len(kind.ids)
        return
    stops = scaled.nodes[scaled.depots :]
    margin = int(np.median(scaled.durations[kind.depot]))
    first = max(kind.opens, min(stop.opens for stop in stops) - margin)
    last = min(kind.closes, max(stop.closes + stop.service for stop in stops) + margin)
    for start in np.linspace(first, max(first, last - kind.max_duration), len(kind.ids)):
        yield int(start), min(kind.closes, int(start) + kind.max_duration)
