"""Refusing an order that fits, because it would crowd out more than it is worth."""

from typing import NamedTuple

from milkrun.dispatch.orders.obstacles import Obstacle
from milkrun.dispatch.plan.day_plan import Routes
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.opportunity import crowded_out, price_of
from milkrun.forecast.advice import TimePrice
from milkrun.model import Order, Reason
from milkrun.model.policy import AdmissionRule


class Scales(NamedTuple):
    """The plan before an order is placed, and the price of its time."""

    price: TimePrice
    routes: Routes
    cost: float

    @staticmethod
    def of(plan: LivePlan) -> "Scales | None":
        """None where nothing is refused so, as for the orders known when the day opens."""
        state = plan.state
        price = state.policy.admission is AdmissionRule.WORTHWHILE and price_of(state, plan)
        today = (each.vehicle for each in state.vehicles.values() if each.day == state.day)
        if not (price and any(each.shift.earliest < state.now for each in today)):
            return None
        return Scales(price, plan.routes(), plan.cost())

    def refusal(self, plan: LivePlan, order: Order) -> Obstacle | None:
        worth = self.price.worth(order, plan.cost() - self.cost)
        cost = crowded_out(plan, self.price, order, self.routes)
        if cost <= worth:
            return None
        detail = (
            f"it fits, but going by past days it would crowd out {cost:.2f} later orders, "
            f"and is worth {worth:.2f}"
        )
        return Obstacle(Reason.NOT_WORTHWHILE, detail)
