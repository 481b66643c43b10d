"""Follows the goods along a route."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile, zip_longest

from milkrun.checker.tour import Call, Tour
from milkrun.checker.verdict import Findings, Rule
from milkrun.model import Order, StopKind


def check_cargo(tour: Tour, orders: Mapping[str, Order], findings: Findings) -> set[str]:
    """Returns the orders that are still on board at the end."""
    return set(_Hold(tour, orders, findings).on_board)


def energy_of(tour: Tour, orders: Mapping[str, Order]) -> float:
    """The sum over legs of distance times the weight of the vehicle and its load."""
    loads = _Hold(tour, orders, Findings()).on_each_leg
    pairs = zip(tour.legs, loads, strict=True)
    return sum(leg.distance * (tour.vehicle.tare + sum(load[:1])) for leg, load in pairs)


def loads_of(tour: Tour) -> list[list[float]]:
    """What is on board on each leg."""
    return _Hold(tour, {order.id: order for order in tour.aboard}, Findings()).on_each_leg


def _total(amounts: Iterable[Sequence[float]]) -> list[float]:
    return list(map(sum, zip_longest(*amounts, fillvalue=0.0)))


class _Hold:
    def __init__(self, tour: Tour, orders: Mapping[str, Order], findings: Findings) -> None:
        self._vehicle, self._findings = tour.vehicle, findings
        progress = tour.progress
        self.on_board = {name: orders[name].load for name in progress.on_board if name in orders}
        self.on_each_leg: list[list[float]] = []
        self._collected = list(progress.collected)
        self._stock = list(tour.vehicle.stock and (progress.stock or tour.vehicle.stock))
        if not tour.departed or progress.loading:
            self._load_for_trip(tour.calls)
        self._weigh("", grown=True)
        for position, call in enumerate(tour.calls):
            order, kind = call.order, call.step.kind
            if order is None:
                self._collected, self._stock = [], list(tour.vehicle.stock)
                self._load_for_trip(tour.calls[position + 1 :])
            elif kind is StopKind.PICKUP:
                if order.id in self.on_board:
                    findings.add(Rule.PRECEDENCE, "is picked up while it is on board", order.id)
                self.on_board[order.id] = order.load
            else:
                self._serve(call, order)
            grown = order is None or kind is StopKind.PICKUP or any(order.collect)
            self._weigh(call.step.order, grown=grown)

    def _load_for_trip(self, calls: Sequence[Call]) -> None:
        for call in takewhile(lambda call: call.step.kind is not StopKind.RELOAD, calls):
            if call.order and call.takes_depot_goods and not self._vehicle.stock:
                self.on_board[call.order.id] = call.order.load

    def _serve(self, call: Call, order: Order) -> None:
        carried = self.on_board.pop(order.id, None) is not None
        if not carried and call.takes_depot_goods and self._vehicle.stock:
            pairs = list(zip_longest(self._stock, order.load, fillvalue=0.0))
            for number, (held, wanted) in enumerate(pairs, 1):
                self._findings.at_least(Rule.STOCK, f"stock {number}", held, wanted, order.id)
            self._stock = [max(0.0, held - wanted) for held, wanted in pairs]
        elif not carried and (call.takes_depot_goods or call.step.kind is StopKind.DELIVERY):
            self._findings.add(Rule.PRECEDENCE, "is delivered without being on board", order.id)
        if self._vehicle.stock:
            self._stock = _total([self._stock, order.collect])
        else:
            self._collected = _total([self._collected, order.collect])

    def _weigh(self, order_id: str, *, grown: bool) -> None:
        load = _total([*self.on_board.values(), self._collected, self._stock])
        self.on_each_leg.append(load)
        if not grown:
            return
        vehicle, at_most = self._vehicle, self._findings.at_most
        for number, (total, limit) in enumerate(zip(load, vehicle.capacity, strict=False), 1):
            at_most(Rule.CAPACITY, f"load {number}", total, limit, order_id)
        at_most(Rule.CAPACITY, "the whole load", sum(load), vehicle.total_capacity, order_id)
