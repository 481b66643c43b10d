"""Taking the personal data out of orders and vehicles, and putting it back."""

from dataclasses import replace
from urllib.parse import quote

from milkrun.dispatch.records import OrderRecord
from milkrun.history.entries import Body, DriverDetails, Erasure, OrderDetails
from milkrun.model import Order


def details_of(record: OrderRecord) -> OrderDetails | None:
    """None for an order that has no personal data."""
    order = record.current
    found = order.details, order.task.details, order.pickup.details if order.pickup else ()
    if not (any(found) or record.outcomes):
        return None
    return OrderDetails(order.id, record.decision.time, *found, record.outcomes)


def with_details(order: Order, kept: OrderDetails) -> Order:
    """An order from an entry, with the details of its story."""
    pickup = order.pickup and replace(order.pickup, details=kept.pickup_details)
    task = replace(order.task, details=kept.task_details)
    return replace(order, details=kept.details, task=task, pickup=pickup)


def entry_id_of(body: Body) -> str:
    """The id that details share with whatever replaces them. Empty for any other entry."""
    match body:
        case DriverDetails(vehicle, until=time) | Erasure(vehicle=vehicle, until=time) if vehicle:
            return f"driver/{quote(vehicle, safe='')}/{'' if time is None else float(time)}"
        case OrderDetails(order_id, decided) | Erasure(order_id, decided):
            return f"details/{quote(order_id, safe='')}/{float(decided)}"
    return ""
