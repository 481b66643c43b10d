"""What a re-plan pays for beyond the fleet's own objective.

Driving: least waiting for the known orders alone spends the vehicles' time freely, and on a busy
day leaves none for the orders to come. Lateness: a deadline that a repair had to move no longer
binds, so without a price nothing would bring its order back to the promise.
"""

from dataclasses import dataclass, replace

from milkrun.dispatch.plan.engine_orders import as_planned
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.timetable import is_last_task
from milkrun.model import Objective, Order, Policy

LATE_SECONDS_PER_ORDER = 60.0  # being this late costs as much as serving an order does


@dataclass(frozen=True, slots=True)
class Prices:
    """`late` holds each overdue order, with a soft close at its promise."""

    distance: float
    late: dict[str, Order]

    @staticmethod
    def of(plan: LivePlan) -> "Prices":
        return Prices(_driving_price(plan), _softened(plan))

    def objective(self, plan: LivePlan) -> Objective:
        own = plan.state.fleet.objective
        return replace(own, distance=own.distance + self.distance)

    def cost(self, plan: LivePlan) -> float:
        """Of the open routes, as a solver that is given these prices counts it."""
        cost = plan.cost()
        for key in plan.vehicle_ids() if self.distance else ():
            cost += self.distance * plan.starts[key].vehicle.distance_cost * plan.distance(key)
        for vehicle_id in sorted(set(filter(None, map(plan.vehicle_of, self.late)))):
            for stop in filter(is_last_task, plan.schedule(vehicle_id).stops):
                if order := self.late.get(stop.order):
                    weight = plan.state.fleet.objective.lateness * (order.lateness_weight or 0.0)
                    cost += weight * max(0.0, stop.start - order.task.windows[-1].latest)
        return cost


def _softened(plan: LivePlan) -> dict[str, Order]:
    """Only the default search is sure to know soft windows, and they loosen a pickup's too."""
    state, late = plan.state, {}
    scale = state.fleet.objective.lateness * LATE_SECONDS_PER_ORDER * len(plan.orders)
    stretched = plan.stretched()
    if not (stretched and scale) or state.policy.method != Policy().method:
        return {}
    weight = abs(plan.cost()) / scale
    for order_id in stretched:
        moved, own = plan.orders[order_id], as_planned(state, state.orders[order_id])
        simple = len(own.task.windows) == len(moved.task.windows) == 1
        if simple and own.lateness_weight is None and not (own.pickup and own.pickup.windows):
            leeway = moved.task.windows[0].latest - own.task.windows[0].latest
            if leeway > 0:
                soft = replace(moved, task=replace(moved.task, windows=own.task.windows))
                late[order_id] = replace(soft, lateness_weight=weight, max_lateness=leeway)
    return late


def _driving_price(plan: LivePlan) -> float:
    """For a unit of distance. It is whole once an order queues for each vehicle."""
    state = plan.state
    weight = state.fleet.objective.waiting * state.policy.busy_cost
    if not weight or state.ended or state.now >= state.cutoff:
        return 0.0
    on_duty = [
        state.vehicles[key]
        for key in plan.vehicle_ids()
        if plan.starts[key].vehicle.shift.earliest <= state.now
    ]
    legs = [each for record in on_duty for each in record.committed]
    distance = sum(each.distance for each in legs)
    if not distance:
        return 0.0
    queue = sum(_is_queuing(plan, order) for order in plan.orders.values()) / len(on_duty)
    return weight * min(1.0, queue) * sum(each.drive for each in legs) / distance


def _is_queuing(plan: LivePlan, order: Order) -> bool:
    """Whether work on the order could begin now, if only a vehicle were there."""
    windows = (order.pickup or order.task).windows
    opens = max(order.released, windows[0].earliest if windows else 0.0)
    fetched = order.pickup and plan.is_aboard(order.id, plan.state.orders[order.id].vehicle)
    return opens <= plan.state.now and not fetched
