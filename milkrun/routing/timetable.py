"""Reading a sequence's times out of the kernels."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from milkrun.model import Route, Stop, StopKind
from milkrun.model.plan import REST
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels import layout

Durations = Literal["credible", "expected", "low", "mode", "high"]
_TIMES = ["set_off", "arrival", "start", "end", "node", "place", "rests"]
_CLOCKS = {
    "credible": layout.CREDIBLE,
    "expected": layout.EXPECTED,
    "low": layout.LOW,
    "mode": layout.MODE,
    "high": layout.HIGH,
}


def timed_route(
    draft: Draft,
    fleet: FleetTable,
    tour: int,
    nodes: Sequence[int],
    durations: Durations,
    tidy: bool,
) -> Route:
    """The route keeps the appointments that were last made on the draft."""
    catalog, routes = draft.catalog, draft.routes
    vehicle, progress = fleet.vehicles[tour]
    record, epoch = catalog.model.vehicles[tour], catalog.epoch
    if not nodes and not record["departed"]:
        return Route(vehicle.id, (), float(record["ready"]) + epoch, 0.0)
    draft.state["tying"] = catalog.settings["arcs"] > 0
    draft.judge(tour, nodes, _CLOCKS[durations], tidy=tidy)
    draft.state["tying"] = False
    dues = [*catalog.model.nodes["due"][nodes].tolist(), inf]
    timing = routes.timing[1 : len(nodes) + 2][_TIMES].tolist()
    distance, cost, halts = routes.verdict[["distance", "cost", "halts"]][0].tolist()
    breaks = _breaks(draft, timing, halts, progress.breaks if progress else 0)
    stops: list[Stop] = []
    for position, (due, (set_off, arrival, start, end, index, place, _)) in enumerate(
        zip(dues, timing, strict=True), 1
    ):
        stops += breaks.get(position, ())
        if step := catalog.steps[index] if position <= len(nodes) else None:
            late = start - due if start > due + 2 * layout.TOLERANCE else 0.0
            times = (set_off + epoch, arrival + epoch, start + epoch, end + epoch)
            where = catalog.legs.places[place]
            stops.append(Stop(step.kind, step.order, where, *times, step.index, late))
    return Route(vehicle.id, tuple(stops), end + epoch, distance, cost)


def _breaks(
    draft: Draft, timing: Sequence[Sequence[int]], halts: int, taken_before: int
) -> dict[int, list[Stop]]:
    """The breaks and the rests on the leg to each position, in the order of their times."""
    routes, epoch = draft.routes, draft.catalog.epoch
    found: list[tuple[int, list[float], int]] = []
    for position, (*_, taken) in enumerate(timing if timing[-1][-1] else (), 1):
        for index in range(len(found), taken):
            found.append((position, list(routes.rests[index].tolist()[:4]), taken_before + index))
    found += ((position, times, REST) for *times, position in routes.halts[:halts].tolist())
    by_position: dict[int, list[Stop]] = {}
    for position, (set_off, arrival, start, end), index in sorted(found):
        times = set_off + epoch, arrival + epoch, start + epoch, end + epoch
        by_position.setdefault(position, []).append(Stop(StopKind.BREAK, "", None, *times, index))
    return by_position
