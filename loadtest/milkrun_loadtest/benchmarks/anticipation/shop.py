"""A simulated day behind a web shop that hides the slots that cost more than they bring."""

from milkrun.dispatch.events import Event, SubmitOrder
from milkrun.dispatch.records import Decision
from milkrun.model import Reason
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.simulation import running

WORTH = 1.0  # of an order, in later orders


class _ShopRun(running._Run):
    """A customer whose slot is hidden goes elsewhere, and does not take another."""

    def _deliver(self, first: Event) -> None:
        if isinstance(first, SubmitOrder) and first.slot:
            offers = self._dispatcher.quote(first.order, [first.slot], self._now)
            if any(offer.opportunity_cost > WORTH for offer in offers):
                hidden = Decision(first.order.id, False, self._now, Reason.NOT_WORTHWHILE)
                self._world.receive(hidden, self._now)
                return
        super()._deliver(first)


def simulate_with_shop(
    scenario: Scenario, *, time_limit: float | None, iterations: int | None, seed: int
) -> Day:
    return _ShopRun(scenario, time_limit or 0.0, iterations, seed, 1, None, None).day()
