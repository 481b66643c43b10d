"""Each call as a request and a way to read its response. Both clients are made from these.

A command returns its effects on the fleet's orders. With `dry_run` it changes nothing. Any moment
may be a date or an aware datetime, and any duration a timedelta, inside records too.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from google.protobuf.message import Message

from milkrun import v1, wire
from milkrun.client import queries
from milkrun.client.call import ApiCall, each_of, nothing, paged
from milkrun.client.requests import Request, request_of
from milkrun.client.results import FleetInfo, Position, Update
from milkrun.dispatch import events
from milkrun.dispatch.outputs import Offer, RouteChanged
from milkrun.dispatch.records import Decision, Effects, OrderRecord
from milkrun.fuzzy import Estimate
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    RosterException,
    Traffic,
    Vehicle,
    Window,
)
from milkrun.model.reasons import OrderStatus
from milkrun.wire.clock import Clock
from milkrun.wire.frame import FleetFrame, Moment, Span
from milkrun.wire.members import MESSAGE_OF

if TYPE_CHECKING:
    from milkrun.tracking import Ping


def create_fleet(
    fleet: Fleet, *, clock: Clock | None = None, search_time: Span | None = None
) -> ApiCall[Clock]:
    """Starts a fleet and returns its clock. A solver gets `search_time` seconds a re-plan."""
    request = request_of(v1.CreateFleetRequest, fleet=fleet, clock=clock, search_time=search_time)
    return ApiCall(request, lambda response: wire.decode(response.clock, Clock))


def fleet(fleet_id: str) -> ApiCall[FleetInfo]:
    """A fleet's settings, vehicles and clock."""
    return ApiCall(
        v1.GetFleetRequest(fleet_id=fleet_id), lambda found: wire.decode(found, FleetInfo)
    )


def frame(fleet_id: str) -> ApiCall[FleetFrame]:
    """What turns the fleet's seconds into datetimes, and back."""
    return ApiCall(v1.GetFrameRequest(fleet_id=fleet_id), FleetFrame.of)


def fleet_ids() -> ApiCall[list[str]]:
    """The fleets that the key may see."""
    return ApiCall(v1.ListFleetsRequest(), lambda response: list(response.fleet_ids))


def delete_fleet(fleet_id: str) -> ApiCall[None]:
    """Forgets a fleet that has no open orders."""
    return ApiCall(v1.DeleteFleetRequest(fleet_id=fleet_id, request_id=uuid.uuid4().hex), nothing)


def submit(
    fleet_id: str,
    order: Order,
    slot: Window | None = None,
    *,
    retry: bool = False,
    dry_run: bool = False,
) -> ApiCall[Decision]:
    """Decides on an order, or books its hold. A rejection is a decision too. A `slot` becomes its
    promise. With `retry`, an id that was rejected or has failed is decided afresh."""
    command = events.SubmitOrder(order, slot, retry=retry, dry_run=dry_run)
    return ApiCall(_request(fleet_id, command, v1.SubmitOrderRequest), _decision)


def hold(
    fleet_id: str,
    order: Order,
    slot: Window | None = None,
    *,
    seconds: Span | None = None,
    retry: bool = False,
    dry_run: bool = False,
) -> ApiCall[Decision]:
    """Keeps room for an order until `submit` books it, or until the decision `lapses`: after
    `seconds`, and at the latest after the policy's `max_hold`."""
    command = events.SubmitOrder(order, slot, retry=retry, dry_run=dry_run)
    request = _request(fleet_id, command, v1.HoldSlotRequest, hold=seconds)
    return ApiCall(request, _decision)


def quote(fleet_id: str, order: Order, slots: Iterable[Window]) -> ApiCall[list[Offer]]:
    """The slots that could be booked now. It changes nothing."""
    request = request_of(v1.QuoteOrderRequest, fleet_id=fleet_id, order=order, slots=list(slots))
    return ApiCall(request, each_of("offers", Offer))


def slots(fleet_id: str, order: Order, dates: Window) -> ApiCall[list[Offer]]:
    """The slots of the fleet's grid that open within `dates` and could be booked now."""
    request = _request(fleet_id, queries.SlotQuery(order, dates), v1.ListSlotsRequest)
    return ApiCall(request, each_of("offers", Offer))


def send(fleet_id: str, command: events.Command) -> ApiCall[Decision | None]:
    """Any command of `milkrun.dispatch.events`. Only an order has a result; for the effects of
    another command, call its own method."""
    if isinstance(command, events.SubmitOrder):
        return ApiCall(_request(fleet_id, command, v1.SubmitOrderRequest), _decision)
    return ApiCall(_command(fleet_id, command).request, nothing)


def cancel(fleet_id: str, order_id: str, *, dry_run: bool = False) -> ApiCall[Effects]:
    """Drops an order or a hold, unless its last task has started."""
    return _command(fleet_id, events.CancelOrder(order_id, dry_run=dry_run))


def change_order(
    fleet_id: str,
    order_id: str,
    *,
    place: Place | None = None,
    windows: Iterable[Window] = (),
    pickup: bool = False,
    order: Order | None = None,
    slot: Window | None = None,
    dry_run: bool = False,
) -> ApiCall[Effects]:
    """Gives an order's task, or its pickup, a new place or new windows, if it then still fits.
    An `order` replaces all its fields, and a `slot` is booked in place of its windows."""
    command = events.ChangeOrder(order_id, place, tuple(windows), pickup)
    return _command(fleet_id, replace(command, order=order, slot=slot, dry_run=dry_run))


def move_order(
    fleet_id: str, order_id: str, vehicle_id: str, *, pin: bool = True, dry_run: bool = False
) -> ApiCall[Effects]:
    """Puts an order on a vehicle and, with `pin`, keeps it there. An empty id removes the pin."""
    return _command(fleet_id, events.MoveOrder(order_id, vehicle_id, pin, dry_run=dry_run))


def erase_details(fleet_id: str, order_id: str, *, dry_run: bool = False) -> ApiCall[Effects]:
    """Removes an order's details and what drivers wrote about it, however long ago it closed."""
    return _command(fleet_id, events.EraseDetails(order_id, dry_run=dry_run))


def change_fleet(
    fleet_id: str,
    *,
    policy: Policy | None = None,
    objective: Objective | None = None,
    calendar: events.FleetCalendar | None = None,
    dry_run: bool = False,
) -> ApiCall[Effects]:
    """Each part that is given replaces the running fleet's own as a whole."""
    return _command(fleet_id, events.ChangeFleet(policy, objective, calendar, dry_run=dry_run))


def add_vehicle(fleet_id: str, vehicle: Vehicle, *, dry_run: bool = False) -> ApiCall[Effects]:
    """A vehicle joins."""
    return _command(fleet_id, events.AddVehicle(vehicle, dry_run=dry_run))


def change_vehicle(
    fleet_id: str, vehicle: Vehicle, *, since: Moment | None = None, dry_run: bool = False
) -> ApiCall[Effects]:
    """Replaces the description of the vehicle with this one's id, from the date of `since` on, or
    else from that of its shift."""
    return _command(fleet_id, events.ChangeVehicle(vehicle, dry_run=dry_run), since=since)


def change_roster(
    fleet_id: str, vehicle_id: str, exception: RosterException, *, dry_run: bool = False
) -> ApiCall[Effects]:
    """Adds an exception to a vehicle's roster, such as a sick day."""
    return _command(fleet_id, events.ChangeRoster(vehicle_id, exception, dry_run=dry_run))


def remove_vehicle(fleet_id: str, vehicle_id: str, *, dry_run: bool = False) -> ApiCall[Effects]:
    """A vehicle leaves, once it has met its commitments."""
    return _command(fleet_id, events.RemoveVehicle(vehicle_id, dry_run=dry_run))


def report_breakdown(
    fleet_id: str,
    vehicle_id: str,
    place: Place | None = None,
    *,
    until: Moment | None = None,
    dry_run: bool = False,
) -> ApiCall[Effects]:
    """A vehicle has stopped at `place`, or else at the last stop it reached. It keeps the rounds
    that it is booked for from `until` on."""
    command = events.ReportBreakdown(vehicle_id, place, dry_run=dry_run)
    return _command(fleet_id, command, until=until)


def return_to_service(
    fleet_id: str, vehicle_id: str, time: Moment | None = None, *, dry_run: bool = False
) -> ApiCall[Effects]:
    """A broken vehicle works again from `time` on, or else at once."""
    return _command(fleet_id, events.ReturnToService(vehicle_id, dry_run=dry_run), time=time)


def set_traffic(
    fleet_id: str, periods: Iterable[Traffic], *, dry_run: bool = False
) -> ApiCall[Effects]:
    """Replaces the traffic periods from the start of the first of these on."""
    return _command(fleet_id, events.SetTraffic(tuple(periods), dry_run=dry_run))


def end_day(fleet_id: str, *, dry_run: bool = False) -> ApiCall[Effects]:
    """No more orders today: vehicles finish their routes and go home."""
    return _command(fleet_id, events.EndDay(dry_run=dry_run))


def order(fleet_id: str, order_id: str) -> ApiCall[OrderRecord]:
    """What has become of an order."""
    request = v1.GetOrderRequest(fleet_id=fleet_id, order_id=order_id)
    return ApiCall(request, lambda response: wire.decode(response.record, OrderRecord))


def orders(
    fleet_id: str,
    *,
    date: Moment | None = None,
    statuses: Iterable[OrderStatus] = (),
    vehicle_id: str = "",
    at_risk: bool | None = None,
) -> ApiCall[list[OrderRecord]]:
    """The open orders and the closed ones that the fleet still remembers, sorted by id. Only
    those are given that meet every condition; a `date` is any moment on it."""
    query = queries.OrderQuery(date, tuple(statuses), vehicle_id, at_risk)
    found: dict[str, OrderRecord] = {}

    def read(page: v1.ListOrdersResponse) -> list[OrderRecord]:
        found.update((each.order.id, wire.decode(each, OrderRecord)) for each in page.records)
        return [] if page.next_page_token else [found[order_id] for order_id in sorted(found)]

    return paged(
        lambda token: _request(fleet_id, query, v1.ListOrdersRequest, page_token=token), read
    )


def routes(
    fleet_id: str, vehicle_id: str = "", *, date: Moment | None = None
) -> ApiCall[list[RouteChanged]]:
    """What lies ahead of each vehicle, or of one: on its present round, or on the rounds of a
    `date`, which is any moment on it."""
    request = _request(fleet_id, queries.RouteQuery(vehicle_id, date), v1.GetRoutesRequest)
    return ApiCall(request, each_of("routes", RouteChanged))


def watch(fleet_id: str, query: queries.RouteQuery) -> ApiCall[Update]:
    """`read` takes each message of the stream."""
    request = _request(fleet_id, query, v1.WatchRoutesRequest)
    return ApiCall(request, lambda change: wire.decode(change, Update))


def send_telemetry(
    fleet_id: str, telemetry: Iterable[events.Report | Ping]
) -> ApiCall[list[events.UnusedReport]]:
    """Gives the tracker drivers' reports and pings. Returns the reports of unknown vehicles; any
    other that is of no use is listed in its route's `unused_reports`."""
    request = request_of(v1.SendTelemetryRequest, fleet_id=fleet_id, telemetry=list(telemetry))
    return ApiCall(request, each_of("unused_reports", events.UnusedReport))


def positions(fleet_id: str, vehicle_id: str = "") -> ApiCall[list[Position]]:
    """Where the tracker last saw each vehicle, or one."""
    request = v1.GetPositionsRequest(fleet_id=fleet_id, vehicle_id=vehicle_id)
    return ApiCall(request, each_of("positions", Position))


def estimates(fleet_id: str, site: str = "", job_type: str = "") -> ApiCall[list[Estimate]]:
    """The estimator's service times for such a task, from the narrowest scope to the widest."""
    request = v1.GetEstimatesRequest(fleet_id=fleet_id, site=site, job_type=job_type)
    return ApiCall(request, each_of("estimates", Estimate))


def _command(fleet_id: str, command: events.Command, **fields: Any) -> ApiCall[Effects]:
    named = replace(command, request=command.request or uuid.uuid4().hex)
    return ApiCall(_request(fleet_id, named, MESSAGE_OF[type(command)], **fields), _effects)


def _request(fleet_id: str, content: object, kind: type[Message], **fields: Any) -> Request:
    return request_of(kind, content, fleet_id=fleet_id, **fields)


def _decision(response: v1.SubmitOrderResponse) -> Decision:
    return wire.decode(response.decision, Decision)


def _effects(response: Any) -> Effects:
    """A scheduler of the first release tells them by notices alone."""
    told = response.HasField("effects")
    return wire.decode(response.effects, Effects) if told else Effects(incomplete=True)
