"""The relations among a plan's orders, written as the kernels' rings and arcs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations

from milkrun.model import Order
from milkrun.model.relations import is_related, named_by, teams
from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels.layout import NONE, PICKUP, VISIT

Nodes = Mapping[str, tuple[int, ...]]
# As `ARC`: the lag, the source and the target; follows, precedes, needs and apart.
_Arc = tuple[float, int, int, bool, bool, bool, bool]


class Relations:
    """A relation to an order that is not in the plan binds nothing."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.orders: dict[str, Order] = {}  # those that state a relation
        self._named: Counter[str] = Counter()
        self.outdated = False

    def is_named(self, order_id: str) -> bool:
        return order_id in self._named

    def replace(self, order_id: str, order: Order | None) -> set[str]:
        """Note an order's new form, or that it has gone. Returns those newly named, or no more."""
        old = self.orders.pop(order_id, None)
        if order and is_related(order):
            self.orders[order_id] = order
        new = self.orders.get(order_id)
        if not (old or new or self._named):
            return set()
        self.outdated |= bool(old or new) or self.is_named(order_id)
        had, has = (set(named_by(each)) if each else set() for each in (old, new))
        changed = {key for key in has - had if key not in self._named}
        self._named.update(has - had)
        for key in had - has:
            self._named[key] -= 1
            if not self._named[key]:
                del self._named[key]
                changed.add(key)
        return changed

    def groups(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for key in sorted(self.orders):
            if group := self.orders[key].group:
                found.setdefault(group, []).append(key)
        return found

    def write(self, nodes: Nodes, claimed: Iterable[str]) -> None:
        """The orders of a group that a vehicle has `claimed` are pinned, and so need no ring."""
        catalog, self.outdated = self._catalog, False
        records, groups = catalog.model.nodes, self.groups()
        records["mate"], records["arcs_start"], records["arcs_end"] = NONE, 0, 0
        for group in groups.keys() - claimed:
            ring = [nodes[key][0] for key in groups[group]]
            records["mate"][ring] = ring[1:] + ring[:1]
        by_source: dict[int, list[_Arc]] = {}
        for arc in self._arcs(nodes):
            by_source.setdefault(arc[1], []).append(arc)
        arcs: list[_Arc] = []
        for source, own in by_source.items():
            records["arcs_start"][source] = len(arcs)
            arcs += own
            records["arcs_end"][source] = len(arcs)
        catalog.reserve(arcs=(len(arcs),))
        catalog.model.arcs[: len(arcs)] = arcs
        catalog.settings["arcs"] = len(arcs)

    def _arcs(self, nodes: Nodes) -> Iterator[_Arc]:
        """In the order of the ids, so that no timing depends on how the nodes were numbered."""
        kinds = self._catalog.model.nodes["kind"]
        for key in sorted(self.orders):
            order, first = self.orders[key], nodes[key][0]
            begun = kinds[first] not in (VISIT, PICKUP)
            for earlier in () if begun else sorted(order.after & nodes.keys()):
                last = nodes[earlier][-1]
                yield order.min_gap, last, first, True, False, False, False
                yield -order.max_gap, first, last, False, True, True, False
        for team in teams(self.orders.values(), nodes):
            for one, other in permutations(team, 2):
                yield 0.0, nodes[one][-1], nodes[other][-1], False, False, True, True
