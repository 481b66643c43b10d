"""A chronicle driven by hand."""

from dataclasses import replace

from milkrun.history.chronicle import Chronicle
from milkrun.history.entries import OrderEntry
from tests.dispatch.auditor import Auditor
from tests.dispatch.desk import Desk

MARKER = "Zoë <b>marker</b>"


def own(text=MARKER):
    return (("name", text),)


def with_text(order, text=MARKER):
    pickup = order.pickup and replace(order.pickup, details=own(f"pickup {text}"))
    task = replace(order.task, details=own(f"task {text}"))
    return replace(order, details=own(text), task=task, pickup=pickup)


class RecordingDesk(Desk):
    def __init__(self, fleet):
        self.dispatcher, self.auditor = Chronicle(fleet), Auditor(fleet)
        self.store, self.said, self.now, self.entries = {}, [], 0.0, []
        self._commit()

    def bodies(self, kind):
        return [entry.body for entry in self.entries if isinstance(entry.body, kind)]

    def story(self, order_id):
        """The kinds of its entries, each with its part if it has one."""
        steps = (each for each in self.bodies(OrderEntry) if each.order_id == order_id)
        return [f"{each.kind} {each.part}".strip() for each in steps]

    def _commit(self):
        self.entries += self.dispatcher.entries()
        return super()._commit()
