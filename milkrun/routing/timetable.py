"""Reading a sequence's times, or the reason why it cannot be driven, out of the kernels."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from milkrun.model import Reason, Route, Stop, StopKind
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels import entries, layout
from milkrun.routing.kernels.rulebook import reasons_of

Durations = Literal["credible", "expected", "low", "mode", "high"]
_CLOCKS = {
    "credible": layout.CREDIBLE,
    "expected": layout.EXPECTED,
    "low": layout.LOW,
    "mode": layout.MODE,
    "high": layout.HIGH,
}
TRIAL_WORK = 800  # a call from Python takes as long as looking at so many stops
_rank = list(Reason).index


def _judge(draft: Draft, tour: int, nodes: Sequence[int], clock: int, tidy: bool) -> int:
    draft.routes.timing["node"][1 : len(nodes) + 1] = nodes
    return entries.time_sequence(draft.catalog.model, draft.routes, tour, len(nodes), clock, tidy)


def timed_route(
    draft: Draft,
    fleet: FleetTable,
    tour: int,
    nodes: Sequence[int],
    durations: Durations,
    tidy: bool,
) -> Route:
    catalog, routes = draft.catalog, draft.routes
    vehicle, progress = fleet.vehicles[tour]
    record, epoch = catalog.model.vehicles[tour], catalog.epoch
    if not nodes and not record["departed"]:
        return Route(vehicle.id, (), float(record["ready"]) + epoch, 0.0)
    _judge(draft, tour, nodes, _CLOCKS[durations], tidy)
    dues = [*catalog.model.nodes["due"][nodes].tolist(), inf]
    stops: list[Stop] = []
    rested, rested_before = 0, progress.breaks if progress else 0
    timing = routes.timing[1 : len(nodes) + 2].tolist()
    for due, (_, set_off, arrival, start, end, *_, index, place, rests) in zip(
        dues, timing, strict=True
    ):
        for rest in range(rested, rests):
            left, stood, began, over, *_ = routes.rests[rest].tolist()
            times = (left + epoch, stood + epoch, began + epoch, over + epoch)
            stops.append(Stop(StopKind.BREAK, "", None, *times, rested_before + rest))
        rested = rests
        step = catalog.steps[index] if len(stops) - rested < len(nodes) else None
        if step:
            late = start - due if start > due + 2 * layout.TOLERANCE else 0.0
            times = (set_off + epoch, arrival + epoch, start + epoch, end + epoch)
            where = catalog.legs.places[place]
            stops.append(Stop(step.kind, step.order, where, *times, step.index, late))
    distance, _, cost = routes.verdict[0].tolist()
    return Route(vehicle.id, tuple(stops), end + epoch, distance, cost)


def obstacle(
    draft: Draft, fleet: FleetTable, nodes: Sequence[int], tours: Sequence[int]
) -> Reason | None:
    """What keeps the order off even an otherwise empty route, on the vehicle that came closest.

    A vehicle's obstacle is the first of its faults in the order of `Reason`. There is none if the
    draft's allowance of work runs out before all vehicles are tried.
    """
    closest = Reason.NO_VEHICLE
    for tour in tours:
        for trial in (nodes, *([reload, *nodes] for reload in fleet.reload_nodes(tour))):
            if draft.overworked():
                return None
            draft.state["work"] += TRIAL_WORK
            faults = _judge(draft, tour, trial, layout.EXPECTED, False)
            if faults == layout.SOUND:
                return None
            closest = max(closest, min(reasons_of(faults), key=_rank), key=_rank)
    return closest
