"""Why an order fits on no vehicle, even with the route otherwise empty."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any

from milkrun.model import Reason
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels.layout import EXPECTED, Array
from milkrun.routing.kernels.rulebook import reasons_of

TRIAL_WORK = 800  # a call from Python takes as long as looking at so many stops
_rank = list(Reason).index


def obstacle(
    draft: Draft, fleet: FleetTable, nodes: Sequence[int], tours: Sequence[int]
) -> Reason | None:
    """That of the vehicle that came closest: its first fault, in the order of `Reason`.

    There is none if the draft's allowance of work runs out before all vehicles are tried.
    """
    closest = Reason.NO_VEHICLE
    for tour in tours:
        for trial in (nodes, *([reload, *nodes] for reload in fleet.reload_nodes(tour))):
            if draft.overworked() or not (reasons := _faults(draft, tour, trial)):
                return None
            first = min(reasons, key=_rank)
            if first is Reason.TIME_WINDOW and not _windows_at_fault(draft, tour, trial):
                first = Reason.VEHICLE_LIMIT
            closest = max(closest, first, key=_rank)
    return closest


def _faults(draft: Draft, tour: int, nodes: Sequence[int]) -> set[Reason]:
    draft.state["work"] += TRIAL_WORK
    return reasons_of(draft.judge(tour, nodes, EXPECTED, tidy=False))


def _windows_at_fault(draft: Draft, tour: int, nodes: Sequence[int]) -> bool:
    """Whether its window opens after the shift, any driver would miss it, or this one is in time
    without it.

    Otherwise it is the shift, or a break, that the order does not fit.
    """
    model, rows = draft.catalog.model, list(nodes)
    tasks = model.nodes[rows]
    opening = tasks["earliest"][tasks["windows"] > 0]
    if (opening > model.vehicles["latest"][tour]).any():
        return True
    with _changed(model.vehicles, [tour], latest=inf, breaks=0):
        if Reason.TIME_WINDOW in _faults(draft, tour, nodes):
            return True
    with _changed(model.nodes, rows, earliest=model.nodes["released"][rows], latest=inf, windows=0):
        return Reason.TIME_WINDOW not in _faults(draft, tour, nodes)


@contextmanager
def _changed(records: Array, rows: list[int], **fields: Any) -> Iterator[None]:
    before = {name: records[name][rows] for name in fields}
    try:
        for name, value in fields.items():
            records[name][rows] = value
        yield
    finally:
        for name, value in before.items():
            records[name][rows] = value
