"""Writing orders and reloads as nodes. Each rule adds its own fields."""

from math import inf

from milkrun.model import Order, Place, Step, StopKind
from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels import layout, rulebook
from milkrun.routing.kernels.layout import NONE
from milkrun.routing.kernels.route_rule import NodeSource, Ties

_KINDS = {
    StopKind.VISIT: layout.VISIT,
    StopKind.PICKUP: layout.PICKUP,
    StopKind.DELIVERY: layout.DELIVERY,
}


def add_order(catalog: Catalog, order: Order, ties: Ties) -> tuple[int, ...]:
    """The order's nodes, in the order of their service."""
    tasks = [(StopKind.VISIT, order.task)]
    if order.pickup is not None:
        tasks = [(StopKind.PICKUP, order.pickup), (StopKind.DELIVERY, order.task)][ties.aboard :]
    slots = [catalog.new_node(Step(kind, order.id), task.place) for kind, task in tasks]
    indices = tuple(index for index, _ in slots)
    weight = 0.0 if order.prize is not None else 1 + order.priority * layout.PRIORITY_WEIGHT
    if catalog.objective.count_tasks and weight:
        # There can be twice as many tasks as orders, and a priority must outrank them all.
        weight = len(tasks) * (1 + 2 * order.priority * layout.PRIORITY_WEIGHT)
    for (kind, task), (index, place) in zip(tasks, slots, strict=True):
        node = rulebook.NODE | {
            "kind": _KINDS[kind],
            "place": place,
            "order": indices[0],
            "partner": sum(indices) - index if len(indices) == 2 else NONE,
            "weight": layout.ABOARD_WEIGHT if ties.aboard else weight,
            "prize": order.prize or 0.0,
            "published": ties.published if index == indices[0] else NONE,
            "depot_goods": kind is StopKind.VISIT and any(order.load) and not ties.aboard,
            "aboard": ties.aboard,
        }
        source = NodeSource(index, order, task, kind, ties)
        for write in rulebook.NODE_WRITERS:
            write(catalog, source, node)
        # The scan for a shipment always reads times.
        if node["latest"] < inf or kind is StopKind.PICKUP:
            catalog.need("timed")
        catalog.model.nodes[index] = tuple(node.values())
    return indices


def add_reload(catalog: Catalog, tour: int, option: int, place: Place, duration: float) -> None:
    """The node has each rule's defaults, and is pinned to its tour."""
    index, slot = catalog.new_node(Step(StopKind.RELOAD, "", option), place)
    node = rulebook.NODE | {"kind": layout.RELOAD, "place": slot, "order": index}
    node |= {"service": duration, "restricted": True, "pinned": tour}
    catalog.reserve(reloads=(0, option + 1))
    model = catalog.model
    model.nodes[index], model.services[index] = tuple(node.values()), duration
    model.reloads[tour, option] = index
