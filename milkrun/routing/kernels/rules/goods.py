"""Classes of goods that may not be on board together. Each class is a bit.

Two rides overlap only if one begins during the other, so each is tested on its first leg alone.
"""

from collections.abc import Iterable

import numpy as np

from milkrun.model import Reason
from milkrun.model.skill_names import caseless
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import PICKUP, RELOAD, Model, Routes
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)

_EMPTY = np.int64(0)


def _bits(catalog: ModelWriter, name: str) -> tuple[int, int]:
    """The class's own bit, and those of the classes that it shuns."""
    if "goods" not in catalog.notes:
        entries = [set(map(caseless, classes)) for classes in catalog.incompatible]
        bits = {each: 1 << number for number, each in enumerate(sorted(set().union(*entries)))}
        shunned = {each: set().union(*(one for one in entries if each in one)) for each in bits}
        catalog.notes["goods"] = {
            each: (bit, sum(bits[other] for other in shunned[each] - {each}))
            for each, bit in bits.items()
        }
    return catalog.notes["goods"].get(caseless(name), (0, 0))  # type: ignore[no-any-return]


def _union(catalog: ModelWriter, names: Iterable[str]) -> int:
    return sum({_bits(catalog, name)[0] for name in names})


def note_goods_aboard(catalog: ModelWriter, tour: int, names: Iterable[str]) -> None:
    """Until a route delivers them all, they count as on board throughout."""
    if catalog.incompatible:
        vehicle, listed = catalog.model.vehicles[tour], [n for n in names if _bits(catalog, n)[0]]
        vehicle["goods_aboard"], vehicle["orders_aboard"] = _union(catalog, listed), len(listed)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    order = source.order
    if order.goods and (bits := _bits(catalog, order.goods))[0]:
        (node["goods"], node["shuns"]), node["rich"] = bits, True
        node["collects"] = any(order.collect)
        catalog.need("classed_goods")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    vehicle["goods_collected"] = _union(catalog, source.progress.collected_goods)


@inlined
def _mixed(model: Model, routes: Routes, tour: int, size: int) -> bool:
    """A stop's `mark` holds the classes on the leg to it."""
    if not model.settings[0].classed_goods:
        return False
    vehicle, timing = model.vehicles[tour], routes.timing
    from_depot = aboard = timing[size + 1].mark = _EMPTY
    undelivered = vehicle.orders_aboard
    for position in range(size, 0, -1):
        node = model.nodes[timing[position].node]
        if node.kind == RELOAD:
            from_depot = _EMPTY
        elif node.aboard:
            aboard |= node.goods
            undelivered -= node.goods != 0
        elif node.depot_goods and not vehicle.stocked:
            from_depot |= node.goods
        timing[position].mark = from_depot | aboard
    stranded = vehicle.goods_aboard if undelivered > 0 else _EMPTY
    collected = vehicle.goods_collected
    setting_out = timing[1].mark | collected | stranded
    for position in range(1, size + 1):
        node, onward = model.nodes[timing[position].node], timing[position + 1]
        if node.kind == RELOAD:
            collected, setting_out = _EMPTY, onward.mark | stranded
        if node.depot_goods and not vehicle.stocked and node.shuns & setting_out:
            return True
        if node.collects or node.kind == PICKUP:
            if node.shuns & (onward.mark | collected | stranded):
                return True
            if node.collects:
                collected |= node.goods
            for later in range(position + 1, size + 1 if node.kind == PICKUP and node.goods else 0):
                timing[later].mark |= node.goods
                if timing[later].node == node.partner:
                    break
    return False


RULE = RouteRule(
    reason=Reason.INCOMPATIBLE,
    settings={"classed_goods": False},
    node={"goods": _EMPTY, "shuns": _EMPTY, "collects": False},
    vehicle={"goods_aboard": _EMPTY, "goods_collected": _EMPTY, "orders_aboard": 0},
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    test=_mixed,
)
