"""Keeping a draft true to its fleet while orders, vehicles and routes change."""

from collections.abc import Iterable, Sequence

from milkrun.errors import InputError
from milkrun.model import Fleet, Order, Progress, Reason, Step, StopKind, Vehicle
from milkrun.routing.budget import UNLIMITED, Budget
from milkrun.routing.catalog import Catalog
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels.layout import NONE
from milkrun.routing.kernels.route_rule import Ties
from milkrun.routing.kernels.rules.capacity import weigh_goods_aboard
from milkrun.routing.kernels.rules.goods import note_goods_aboard
from milkrun.routing.legs import MAX_PLACES
from milkrun.routing.nodes import add_order
from milkrun.routing.relations import Relations

_FRESH = Progress()


class DraftEditor:
    """Changes are cheap to record; `settle` measures new legs and times the tours they touched."""

    def __init__(self, fleet: Fleet, seed: int) -> None:
        self.catalog = Catalog(fleet)
        self.fleet = FleetTable(self.catalog)
        self.draft = Draft(self.catalog, seed)
        self.relations = Relations(self.catalog)
        self.orders: dict[str, Order] = {}
        self.nodes: dict[str, tuple[int, ...]] = {}
        self.spares: list[int] = []
        self.obstacles: dict[str, Reason | None] = {}  # as far as known since the last change
        self._published: dict[str, str] = {}
        self._carriers: dict[str, str] = {}
        self.claims: dict[str, set[str]] = {}  # the vehicles that have begun each group
        self._lifted: dict[int, list[Step]] = {}  # routes taken off the draft until `settle`
        self.catalog.reserve_vehicles(max(1, len(fleet.vehicles)))
        self.draft.fit()

    def tour(self, vehicle_id: str) -> int:
        if vehicle_id not in self.fleet.tours:
            raise InputError("vehicle", f"the fleet has no vehicle {vehicle_id!r}")
        return self.fleet.tours[vehicle_id]

    def nodes_of(self, order_id: str) -> tuple[int, ...]:
        if order_id not in self.nodes:
            raise InputError("order", f"there is no order {order_id!r}")
        return self.nodes[order_id]

    def tour_of(self, order_id: str) -> int:
        index, tour_of = self.nodes_of(order_id)[0], self.draft.routes.tour_of
        return int(tour_of[index]) if index < len(tour_of) else NONE

    def steps_of(self, nodes: Iterable[int]) -> list[Step]:
        return [step for index in nodes if (step := self.catalog.steps[index])]

    def add_orders(self, orders: Sequence[Order], budget: Budget) -> None:
        tasks = [task for order in orders for task in (order.pickup, order.task) if task]
        self.catalog.reserve_nodes(len(self.catalog.steps) + len(tasks))
        slots = self.catalog.legs.hold_in_spatial_order([task.place for task in tasks])
        for order in orders:
            budget.insist()
            self.set_order(order)
        for slot in slots:
            self.catalog.legs.release(slot)

    def set_order(self, order: Order) -> None:
        old = self.nodes.get(order.id, ())
        if old:
            self._lift(self.tour_of(order.id))
        elif len(self.orders) >= MAX_PLACES:
            raise InputError("orders", f"more than {MAX_PLACES} orders in one plan")
        self._lift_carrier(order.id)
        self.nodes[order.id] = add_order(self.catalog, order, self._ties(order))
        self.fleet.count_names(order, 1)
        if old:
            self.fleet.count_names(self.orders[order.id], -1)
        self.orders[order.id] = order
        for index in old:
            self.catalog.free_node(index)
        self._rewrite(self.relations.replace(order.id, order))

    def remove_order(self, order_id: str) -> None:
        if self._lifted:
            self.settle()  # the order's route must be on the draft, to lose its reloads if need be
        self._lift_carrier(order_id)
        self.unplace(order_id)
        for index in self.nodes.pop(order_id):
            self.catalog.free_node(index)
        self.fleet.count_names(self.orders.pop(order_id), -1)
        self._published.pop(order_id, None)
        self._rewrite(self.relations.replace(order_id, None))

    def unplace(self, order_id: str) -> None:
        tour, nodes = self.tour_of(order_id), self.nodes[order_id]
        if tour != NONE:
            others = self.draft.routes.tours["tasks"][tour] > len(nodes)  # else reloads go too
            self.draft.put(
                tour, [n for n in self.draft.sequence(tour) if others and n not in nodes]
            )

    def set_clock(self, now: float) -> None:
        self.obstacles.clear()
        if held_back := self.catalog.set_clock(now):
            self.draft.rebuild(held_back[0], held_back[-1] + 1)

    def set_vehicle(
        self, vehicle: Vehicle, progress: Progress | None, number: int | None = None
    ) -> None:
        tour = self.fleet.tours.get(vehicle.id)
        before = _FRESH
        if tour is not None:
            self._lift(tour)
            self._forget_reloads(tour)
            before = self.fleet.vehicles[tour][1] or before
        self._lifted.setdefault(self.fleet.put(vehicle, progress, number), [])
        now = progress or _FRESH
        self._reload(vehicle.id, before.on_board, now.on_board)
        rides = {*enumerate(before.picked_up)} ^ {*enumerate(now.picked_up)}
        changed = {order_id for _, (order_id, _) in rides} | (before.on_board ^ now.on_board)
        changed |= self._claim(vehicle.id, before.groups, now.groups)
        self._rewrite(changed | (self._tied_to(vehicle.id) if tour is None else set()))

    def remove_vehicle(self, vehicle_id: str) -> None:
        tour = self.tour(vehicle_id)
        self.draft.put(tour, ())
        self._forget_reloads(tour)
        done = self.fleet.vehicles[tour][1] or _FRESH
        self._reload(vehicle_id, done.on_board, frozenset())
        freed = self._claim(vehicle_id, done.groups, frozenset())
        self.fleet.remove(vehicle_id)
        self.draft.put(tour, ())
        self._rewrite(done.on_board | freed | self._tied_to(vehicle_id))

    def set_route(self, vehicle_id: str, steps: Sequence[Step]) -> None:
        tour = self.tour(vehicle_id)
        nodes = self._whole_orders(tour, steps)
        if len(nodes) < len(steps):
            whole = set(self.steps_of(nodes))
            odd = next((step for step in steps if step not in whole), steps[0])
            cause = "is unknown, repeated, out of order or half of a shipment"
            raise InputError(f"routes[{vehicle_id!r}]", f"{odd.kind} {odd.order!r} {cause}")
        taken = set(nodes)
        for other in set(self.draft.routes.tour_of[nodes].tolist()) - {tour, NONE}:
            self.draft.put(
                other, [node for node in self.draft.sequence(other) if node not in taken]
            )
        self.draft.put(tour, nodes)

    def publish(self, carriers: dict[str, str]) -> None:
        """Note the vehicle on which each order was published."""
        if not self.catalog.objective.change:
            return
        column = self.catalog.model.nodes["published"]
        for order_id in {key for key, _ in self._published.items() ^ carriers.items()}:
            tour = self.fleet.tours.get(carriers.get(order_id, ""), NONE)
            column[self.nodes[order_id][0]] = tour
            self._lift(self.tour_of(order_id))
        self._published = carriers

    def settle(self, budget: Budget = UNLIMITED) -> None:
        self.obstacles.clear()
        self.catalog.measure(budget)
        self.draft.fit()
        if self.fleet.regrouping_due:
            self.fleet.regroup()
            self.spares = self.fleet.first_of_each_kind()
            self.draft.reset_spares(self.spares)
        if self.relations.outdated:
            self.relations.write(self.nodes, self.claims)
        for tour in self._lifted:
            on_board = sorted((self.fleet.vehicles[tour][1] or _FRESH).on_board)
            carried = [self.orders[key] for key in on_board if key in self.orders]
            weigh_goods_aboard(self.catalog.model, tour, [order.load for order in carried])
            note_goods_aboard(self.catalog, tour, (order.goods for order in carried))
        if self.catalog.outdated:
            self.catalog.outdated = False
            self.draft.rebuild()
            self._lifted = {tour: steps for tour, steps in self._lifted.items() if steps}
        for tour, steps in self._lifted.items():
            self.draft.put(tour, self._whole_orders(tour, steps))
        self._lifted.clear()

    def _lift(self, tour: int) -> None:
        """Take a route off the draft before its nodes or its vehicle change."""
        if tour != NONE and tour not in self._lifted:
            self._lifted[tour] = self.steps_of(self.draft.sequence(tour))
            self.draft.put(tour, ())

    def _forget_reloads(self, tour: int) -> None:
        """A search leaves a dropped reload marked with its tour, and the slot will be reused."""
        self.draft.fit()
        self.draft.routes.tour_of[self.fleet.reload_nodes(tour)] = NONE

    def _lift_carrier(self, order_id: str) -> None:
        if order_id in self._carriers:
            self._lift(self.fleet.tours[self._carriers[order_id]])

    def _whole_orders(self, tour: int, steps: Sequence[Step]) -> list[int]:
        """The nodes of those steps that still exist, and that serve an order whole and once."""
        reloads = self.fleet.reload_nodes(tour)
        found: dict[str, list[int]] = {}
        nodes: list[tuple[str, int]] = []
        for step in steps:
            if step.kind is StopKind.RELOAD and 0 <= step.index < len(reloads):
                nodes.append(("", reloads[step.index]))
            for index in self.nodes.get(step.order, ()):
                if self.catalog.steps[index] == step:
                    found.setdefault(step.order, []).append(index)
                    nodes.append((step.order, index))
        whole = {"", *(key for key, indices in found.items() if tuple(indices) == self.nodes[key])}
        return [index for order_id, index in nodes if order_id in whole]

    def _reload(self, vehicle_id: str, before: frozenset[str], now: frozenset[str]) -> None:
        for order_id in before - now:
            if self._carriers.get(order_id) == vehicle_id:
                del self._carriers[order_id]
        self._carriers.update(dict.fromkeys(now, vehicle_id))

    def _claim(self, vehicle_id: str, before: frozenset[str], now: frozenset[str]) -> set[str]:
        """Returns the orders of the groups that the vehicle has begun, or given up."""
        for group in before - now:
            self.claims[group].remove(vehicle_id)
            if not self.claims[group]:
                del self.claims[group]
        for group in now - before:
            self.claims.setdefault(group, set()).add(vehicle_id)
        groups = self.relations.groups() if before != now else {}
        return {key for group in before ^ now for key in groups.get(group, ())}

    def _tied_to(self, vehicle_id: str) -> set[str]:
        pinned = {order.id for order in self.orders.values() if order.vehicle == vehicle_id}
        return pinned | {key for key, on in self._published.items() if on == vehicle_id}

    def _rewrite(self, order_ids: Iterable[str]) -> None:
        for order_id in sorted(order_ids):
            if order_id in self.orders:
                self.set_order(self.orders[order_id])

    def _ties(self, order: Order) -> Ties:
        tours = self.fleet.tours
        published = tours.get(self._published.get(order.id, ""), NONE)
        carrier, named = self._carriers.get(order.id), self.relations.is_named(order.id)
        if carrier is None:
            pinned = NONE if order.vehicle is None else tours.get(order.vehicle)
            if claims := self.claims.get(order.group):
                wanted = order.vehicle or min(claims)
                pinned = tours[wanted] if wanted in claims else None
            return Ties(pinned, published, named=named)
        rides = dict((self.fleet.vehicles[tours[carrier]][1] or _FRESH).picked_up)
        depth = list(rides).index(order.id) if order.id in rides else NONE
        return Ties(tours[carrier], published, True, rides.get(order.id), depth, named)
