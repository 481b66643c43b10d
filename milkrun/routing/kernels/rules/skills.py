"""Which vehicles may serve an order: those with its skills, or the one that it is pinned to."""

import numpy as np

from milkrun.model import Reason
from milkrun.model.skill_names import missing_skills
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    NONE,
    Model,
    Record,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)

# No vehicle has this skill, since validation refuses an empty name.
_UNSERVABLE = frozenset([""])


def _number(catalog: ModelWriter, skills: frozenset[str], *, held: bool) -> int:
    """The set's row (needed) or column (held) in `qualified`."""
    if not skills:
        return 0
    rows, columns = catalog.notes.setdefault("skills", ({frozenset(): 0}, {frozenset(): 0}))
    known: dict[frozenset[str], int] = columns if held else rows
    if skills not in known:
        known[skills] = len(known)
        catalog.reserve(qualified=(len(rows), len(columns)))
        if held:
            catalog.model.qualified[:, known[skills]] = [
                not missing_skills(needed, skills) for needed in rows
            ]
        else:
            catalog.model.qualified[known[skills]] = [
                not missing_skills(skills, have) for have in columns
            ]
    return known[skills]


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    pinned = source.ties.pinned
    skills = _UNSERVABLE if pinned is None else source.order.skills
    if skills or pinned != NONE:
        node["restricted"], node["pinned"] = True, NONE if pinned is None else pinned
        node["skills"] = _number(catalog, skills, held=False)


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    vehicle["skills"] = _number(catalog, source.vehicle.skills, held=True)


@inlined
def _unsuited(model: Model, node: Record, tour: int) -> bool:
    if not node.restricted:
        return False
    if node.pinned != NONE and node.pinned != tour:
        return True
    return not model.qualified[node.skills, model.vehicles[tour].skills]


RULE = RouteRule(
    reason=Reason.SKILLS,
    node={"restricted": False, "pinned": NONE, "skills": 0},
    vehicle={"skills": 0},
    tables={"qualified": np.ones((1, 1), np.bool_)},  # [skills needed, skills held]
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    bars=_unsuited,
)
