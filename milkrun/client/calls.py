"""Each call as a request and a way to read its response. Both clients are made from these."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from google.protobuf.message import Message

from milkrun import v1, wire
from milkrun.client.results import FleetInfo, Position
from milkrun.dispatch import events
from milkrun.dispatch.outputs import Offer, RouteChanged
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.fuzzy import Estimate
from milkrun.model import Fleet, Order, Place, Traffic, Vehicle, Window
from milkrun.wire.clock import Clock
from milkrun.wire.members import MESSAGE_OF

if TYPE_CHECKING:
    from milkrun.tracking import Ping

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class ApiCall(Generic[Result]):
    """The request's type names the method. Every call is safe to repeat."""

    request: Message
    read: Callable[[Any], Result]

    @property
    def method(self) -> str:
        return type(self.request).__name__.removesuffix("Request")


def create_fleet(
    fleet: Fleet, *, clock: Clock | None = None, search_time: float | None = None
) -> ApiCall[Clock]:
    """Starts a fleet and returns its clock. A solver gets `search_time` seconds a re-plan."""
    request = v1.CreateFleetRequest(
        fleet=wire.encode(fleet, v1.Fleet),
        clock=wire.encode(clock, v1.Clock) if clock else None,
        search_time=search_time,
    )
    return ApiCall(request, lambda response: wire.decode(response.clock, Clock))


def fleet(fleet_id: str) -> ApiCall[FleetInfo]:
    """A fleet's settings, vehicles and clock."""
    return ApiCall(
        v1.GetFleetRequest(fleet_id=fleet_id), lambda found: wire.decode(found, FleetInfo)
    )


def fleet_ids() -> ApiCall[list[str]]:
    """The fleets that the key may see."""
    return ApiCall(v1.ListFleetsRequest(), lambda response: list(response.fleet_ids))


def delete_fleet(fleet_id: str) -> ApiCall[None]:
    """Forgets a fleet that has no open orders."""
    return ApiCall(v1.DeleteFleetRequest(fleet_id=fleet_id, request_id=uuid.uuid4().hex), _nothing)


def submit(fleet_id: str, order: Order, slot: Window | None = None) -> ApiCall[Decision]:
    """Decides on an order. A rejection is a decision too. A `slot` becomes its promise."""
    request = wire.encode(events.SubmitOrder(order, slot), v1.SubmitOrderRequest)
    request.fleet_id = fleet_id
    return ApiCall(request, lambda response: wire.decode(response.decision, Decision))


def quote(fleet_id: str, order: Order, slots: Iterable[Window]) -> ApiCall[list[Offer]]:
    """The slots that could be booked now. It changes nothing."""
    request = v1.QuoteOrderRequest(
        fleet_id=fleet_id,
        order=wire.encode(order, v1.Order),
        slots=[wire.encode(slot, v1.Window) for slot in slots],
    )
    return ApiCall(request, _each("offers", Offer))


def send(fleet_id: str, command: events.Command) -> ApiCall[Decision | None]:
    """Any command of `milkrun.dispatch.events`. Only an order has a result."""
    if isinstance(command, events.SubmitOrder):
        call = submit(fleet_id, command.order, command.slot)
        return ApiCall(call.request, call.read)
    return ApiCall(_command(fleet_id, command).request, _nothing)


def cancel(fleet_id: str, order_id: str) -> ApiCall[None]:
    """Drops an order, unless its last task has started."""
    return _command(fleet_id, events.CancelOrder(order_id))


def change_order(
    fleet_id: str,
    order_id: str,
    *,
    place: Place | None = None,
    windows: Iterable[Window] = (),
    pickup: bool = False,
) -> ApiCall[None]:
    """Gives an order's task, or its pickup, a new place or new windows, if it then still fits."""
    return _command(fleet_id, events.ChangeOrder(order_id, place, tuple(windows), pickup))


def move_order(fleet_id: str, order_id: str, vehicle_id: str, *, pin: bool = True) -> ApiCall[None]:
    """Puts an order on a vehicle and, with `pin`, keeps it there. An empty id removes the pin."""
    return _command(fleet_id, events.MoveOrder(order_id, vehicle_id, pin))


def add_vehicle(fleet_id: str, vehicle: Vehicle) -> ApiCall[None]:
    """A vehicle joins."""
    return _command(fleet_id, events.AddVehicle(vehicle))


def change_vehicle(fleet_id: str, vehicle: Vehicle) -> ApiCall[None]:
    """Replaces the description of the vehicle with this one's id."""
    return _command(fleet_id, events.ChangeVehicle(vehicle))


def remove_vehicle(fleet_id: str, vehicle_id: str) -> ApiCall[None]:
    """A vehicle leaves, once it has met its commitments."""
    return _command(fleet_id, events.RemoveVehicle(vehicle_id))


def report_breakdown(fleet_id: str, vehicle_id: str, place: Place | None = None) -> ApiCall[None]:
    """A vehicle has stopped for good at `place`, or else at the last stop it reached."""
    return _command(fleet_id, events.ReportBreakdown(vehicle_id, place))


def set_traffic(fleet_id: str, periods: Iterable[Traffic]) -> ApiCall[None]:
    """Replaces the traffic periods from the start of the first of these on."""
    return _command(fleet_id, events.SetTraffic(tuple(periods)))


def end_day(fleet_id: str) -> ApiCall[None]:
    """No more orders today: vehicles finish their routes and go home."""
    return _command(fleet_id, events.EndDay())


def order(fleet_id: str, order_id: str) -> ApiCall[OrderRecord]:
    """What has become of an order."""
    request = v1.GetOrderRequest(fleet_id=fleet_id, order_id=order_id)
    return ApiCall(request, lambda response: wire.decode(response.record, OrderRecord))


def page_of_orders(fleet_id: str, token: str, found: dict[str, OrderRecord]) -> ApiCall[str]:
    """Adds a page to `found`, and gives the next page's token."""

    def read(page: v1.ListOrdersResponse) -> str:
        found.update((each.order.id, wire.decode(each, OrderRecord)) for each in page.records)
        return page.next_page_token

    return ApiCall(v1.ListOrdersRequest(fleet_id=fleet_id, page_token=token), read)


def routes(fleet_id: str, vehicle_id: str = "") -> ApiCall[list[RouteChanged]]:
    """What lies ahead of each vehicle, or of one."""
    request = v1.GetRoutesRequest(fleet_id=fleet_id, vehicle_id=vehicle_id)
    return ApiCall(request, _each("routes", RouteChanged))


def send_telemetry(
    fleet_id: str, telemetry: Iterable[events.Report | Ping]
) -> ApiCall[list[events.UnusedReport]]:
    """Gives the tracker drivers' reports and pings. Returns the reports of unknown vehicles; any
    other that is of no use is listed in its route's `unused_reports`."""
    messages = [wire.encode(item, v1.Telemetry) for item in telemetry]
    request = v1.SendTelemetryRequest(fleet_id=fleet_id, telemetry=messages)
    return ApiCall(request, _each("unused_reports", events.UnusedReport))


def positions(fleet_id: str, vehicle_id: str = "") -> ApiCall[list[Position]]:
    """Where the tracker last saw each vehicle, or one."""
    request = v1.GetPositionsRequest(fleet_id=fleet_id, vehicle_id=vehicle_id)
    return ApiCall(request, _each("positions", Position))


def estimates(fleet_id: str, site: str = "", job_type: str = "") -> ApiCall[list[Estimate]]:
    """The estimator's service times for such a task, from the narrowest scope to the widest."""
    request = v1.GetEstimatesRequest(fleet_id=fleet_id, site=site, job_type=job_type)
    return ApiCall(request, _each("estimates", Estimate))


def _command(fleet_id: str, command: events.Command) -> ApiCall[None]:
    named = replace(command, request=command.request or uuid.uuid4().hex)
    request: Any = wire.encode(named, MESSAGE_OF[type(command)])
    request.fleet_id = fleet_id
    return ApiCall(request, _nothing)


def _nothing(response: Message) -> None:
    return None


def _each(field: str, kind: type[Result]) -> Callable[[Any], list[Result]]:
    return lambda response: [wire.decode(item, kind) for item in getattr(response, field)]
