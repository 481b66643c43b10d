"""What a read asks for. A `date` is any moment on it."""

from dataclasses import dataclass

from milkrun.model import Order, Window
from milkrun.model.reasons import OrderStatus
from milkrun.wire.frame import Moment


@dataclass(frozen=True, slots=True)
class OrderQuery:
    date: Moment | None = None
    statuses: tuple[OrderStatus, ...] = ()
    vehicle: str = ""
    at_risk: bool | None = None


@dataclass(frozen=True, slots=True)
class RouteQuery:
    vehicle: str = ""
    date: Moment | None = None
    with_orders: bool = False


@dataclass(frozen=True, slots=True)
class SlotQuery:
    order: Order
    dates: Window
