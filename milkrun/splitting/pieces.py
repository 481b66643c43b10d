"""The pieces into which a draft's orders are cut. A piece goes by its first node."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milkrun.model import Step
from milkrun.model.parts import Amount, Goods, decimals_of
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.kernels.layout import NONE, PICKUP, Array
from milkrun.routing.kernels.rules.capacity import DROP, TAKE
from milkrun.routing.legs import MAX_PLACES


class PieceStop(NamedTuple):
    """A step under its order's id. An order that cannot be cut has no `amount`."""

    step: Step
    piece: int = NONE
    amount: Amount = ()


# The calls of each tour in use. Any draft of the same fleet and orders can load it.
PiecePlan = dict[int, list[PieceStop]]


class Pieces:
    """Nodes are kept once made, and a piece changes size in place, which is far quicker than
    writing an order. A tour whose piece has changed size needs a `put`."""

    def __init__(self, editor: DraftEditor, splittable: Collection[str]) -> None:
        self.editor, self.draft = editor, editor.draft
        decimals = decimals_of(vehicle for vehicle, _ in editor.fleet.vehicles.values())
        self.goods = {key: Goods(editor.orders[key], decimals) for key in splittable}
        self.firsts = {key: nodes[0] for key, nodes in editor.nodes.items()}
        self.held: dict[str, dict[int, Amount]] = {key: {} for key in self.goods}
        self.nodes = {nodes[0]: nodes for nodes in editor.nodes.values()}
        self.stops = {
            node: PieceStop(step, nodes[0])
            for nodes in editor.nodes.values()
            for node, step in zip(nodes, editor.steps_of(nodes), strict=True)
        }
        self._idle = {key: [self.firsts[key]] for key in self.goods}
        self._preloaded = (editor.catalog.model.nodes["preload"] != 0).tolist()
        self._uncut = [node for key, node in self.firsts.items() if key not in self.goods]
        for key, goods in self.goods.items():
            self.new(key, goods.whole)

    def in_use(self) -> Array:
        """The pieces, placed or not, and the orders that cannot be cut."""
        return np.array([*self._uncut, *(p for own in self.held.values() for p in own)], np.int32)

    def tour_of(self, piece: int) -> int:
        return int(self.draft.routes.tour_of[piece])

    def placed(self, order_id: str) -> list[int]:
        own = self.held.get(order_id, (self.firsts[order_id],))
        return [piece for piece in own if self.tour_of(piece) != NONE]

    def can_add(self, order_id: str) -> bool:
        return bool(self._idle[order_id]) or len(self.editor.orders) < MAX_PLACES

    def new(self, order_id: str, amount: Amount) -> int:
        """An unplaced piece."""
        idle = self._idle[order_id]
        piece = idle.pop() if idle else self._copy(order_id)
        self.resize(piece, amount)
        return piece

    def revive(self, piece: int, amount: Amount) -> None:
        """Give a piece that size, even if it has been dropped."""
        idle = self._idle[self.stops[piece].step.order]
        if piece in idle:
            idle.remove(piece)
        self.resize(piece, amount)

    def drop(self, piece: int) -> None:
        """Forget a piece that is on no tour."""
        order_id = self.stops[piece].step.order
        del self.held[order_id][piece]
        self._idle[order_id].append(piece)

    def resize(self, piece: int, amount: Amount) -> None:
        step, _, before = self.stops[piece]
        self.held[step.order][piece] = amount
        if amount == before:
            return
        model = self.editor.catalog.model
        load, collect = self.goods[step.order].values(amount)
        for node in self.nodes[piece]:
            self.stops[node] = PieceStop(self.stops[node].step, piece, amount)
            record, amounts = model.nodes[node], model.amounts[node]
            dropped, taken = ((), load) if record["kind"] == PICKUP else (load, collect)
            if len(self.nodes[piece]) > 1 and node != piece:
                taken = ()
            for side, values in ((DROP, dropped), (TAKE, taken)):
                for dimension, value in enumerate(values):
                    amounts[side, dimension] = value
            drop, take = (dropped or (0.0,))[0], (taken or (0.0,))[0]
            record["change"] = take - drop
            if self._preloaded[self.firsts[step.order]]:
                record["preload"] = drop

    def layout(self) -> PiecePlan:
        steps = self.editor.catalog.steps
        return {
            tour: [self.stops.get(node) or PieceStop(steps[node]) for node in sequence]  # type: ignore[arg-type]
            for tour, sequence in self.draft.sequences().items()
        }

    def load(self, layout: PiecePlan) -> None:
        """Make it the draft's plan. A splittable order that it leaves out has no piece."""
        before = self.draft.sequences()
        for tour in before:
            self.draft.clear(tour)
        for key, own in self.held.items():
            self._idle[key] += own
            own.clear()
        sequences = {tour: self._nodes_for(tour, calls) for tour, calls in layout.items()}
        for tour in sorted({*before, *sequences}):
            self.draft.put(tour, sequences.get(tour, ()))

    def _nodes_for(self, tour: int, calls: list[PieceStop]) -> list[int]:
        rests: dict[int, list[int]] = {}
        sequence = []
        for step, piece, amount in calls:
            if not step.order:
                sequence.append(self.editor.fleet.reload_nodes(tour)[step.index])
                continue
            if piece not in rests:
                own = self.new(step.order, amount) if amount else self.firsts[step.order]
                rests[piece] = list(self.nodes[own])
            sequence.append(rests[piece].pop(0))
        return sequence

    def _copy(self, order_id: str) -> int:
        editor, first = self.editor, self.firsts[order_id]
        # Validation refuses control characters, so no real order has this id.
        name = f"{order_id}\0{len(self.held[order_id])}"
        editor.set_order(replace(editor.orders[order_id], id=name))
        editor.settle()
        nodes = self.nodes[editor.nodes[name][0]] = editor.nodes[name]
        for node, original in zip(nodes, self.nodes[first], strict=True):
            self.stops[node] = PieceStop(self.stops[original].step, nodes[0])
        published = editor.catalog.model.nodes["published"]
        published[nodes[0]] = published[first]
        return nodes[0]
