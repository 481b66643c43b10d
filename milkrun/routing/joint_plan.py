"""What only a whole draft can say: its shared cost, and whether its relations hold."""

from collections.abc import Iterable

import numpy as np

from milkrun.errors import InputError
from milkrun.routing.draft import Draft
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import NONE, RELOAD, Array
from milkrun.routing.search import shed_broken_tours


def shared_cost(draft: Draft) -> float:
    """The imbalance, and what appointments add to the tours' costs. It makes those appointments."""
    if not draft.catalog.settings["joint"]:
        return 0.0
    return entries.price_plan(draft.catalog.model, draft.routes)


def imbalance(draft: Draft) -> float:
    objective, tours = draft.catalog.objective, draft.routes.tours
    used = tours[tours["in_use"]]
    weights = objective.balance_time, objective.balance_stops, objective.balance_load
    shares = used["time_share"], used["stops_share"], used["load_share"]
    return sum(
        weight * float(np.maximum(0.0, share - share.mean()).sum())
        for weight, share in zip(weights, shares, strict=True)
        if weight and len(share)
    )


def orphans(draft: Draft) -> Array:
    """The placed nodes that need one which is not placed."""
    arcs = draft.catalog.model.arcs[: draft.catalog.settings["arcs"]]
    placed = draft.routes.tour_of != NONE
    found: Array = arcs["source"][arcs["needs"] & placed[arcs["source"]] & ~placed[arcs["target"]]]
    return found


def scattered(draft: Draft, among: Iterable[int]) -> Array:
    """Of these nodes' groups, the placed nodes of each that is on more than one tour."""
    mates, tour_of = draft.catalog.model.nodes["mate"], draft.routes.tour_of
    found: list[int] = []
    waiting = {node for node in among if mates[node] != NONE}
    while waiting:
        ring = [waiting.pop()]
        while (mate := int(mates[ring[-1]])) != ring[0]:
            waiting.discard(mate)
            ring.append(mate)
        placed = [node for node in ring if tour_of[node] != NONE]
        if len(set(tour_of[placed].tolist())) > 1:
            found += placed
    return np.array(sorted(found), np.int32)


def mistimed(draft: Draft) -> Array:
    """The tied nodes of the tours that cannot keep their appointments."""
    count = draft.catalog.settings["arcs"]
    sources: Array = np.unique(draft.catalog.model.arcs["source"][:count])
    if count:
        shared_cost(draft)
    tours = draft.routes.tour_of[sources]
    found: Array = sources[(tours != NONE) & draft.routes.roster["late"][tours]]
    return found


def shed_unkept_relations(editor: DraftEditor, *, whole: bool) -> None:
    """Unplace orders until the relations among the others hold.

    In a `whole` plan, an order also goes if one that it needs is left out.
    """
    draft, nodes = editor.draft, editor.catalog.model.nodes
    grouped = [editor.nodes[key][0] for key in editor.relations.orders]
    while grouped:
        lacking = orphans(draft) if whole else np.zeros(0, np.int32)
        faulty = lacking if len(lacking) else scattered(draft, grouped)
        faulty = faulty if len(faulty) else mistimed(draft)
        if not len(faulty):
            return
        orders = nodes["order"][faulty]
        if nodes["fixed"][orders].all() and not len(lacking):
            orders = np.concatenate((orders, _on_tied_tours(draft)))
        free = orders[~nodes["fixed"][orders]]
        if not len(free):
            name = editor.steps_of(orders[:1])[0].order
            raise InputError("fixed", f"the relations of order {name!r} cannot be kept")
        going = free if len(lacking) else free[[np.argmin(nodes["weight"][free])]]
        for step in editor.steps_of(np.unique(going)):
            editor.unplace(step.order)
        shed_broken_tours(draft)


def _on_tied_tours(draft: Draft) -> Array:
    """Where only fixed stops are late, any other order on a tied tour may be what delays them."""
    routes, nodes = draft.routes, draft.catalog.model.nodes
    tours = np.flatnonzero(routes.tours["tied_size"]).tolist()
    tasks = [node for tour in tours for node in draft.sequence(tour)]
    found: Array = nodes["order"][tasks][nodes["kind"][tasks] != RELOAD]
    return found
