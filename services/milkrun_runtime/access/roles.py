"""What each role may call. A method that is not listed here is closed to every key."""

from collections.abc import Iterator
from typing import Any

import grpc

from milkrun.client.errors import CallError
from milkrun.wire.personal import Personal, without
from milkrun_runtime.access.keys import Grant, KeyRole

_ANYONE = frozenset({"ListFleets", "ServerReflectionInfo"})
_SOLVING = frozenset({"Solve", "SolveVroom"})
_OF_ORDERS = frozenset({"GetFrame", "GetFleet", "GetOrder", "ListOrders"})
_OF_VEHICLES = frozenset({"GetRoutes", "WatchRoutes", "GetPositions"})
_OF_STORIES = frozenset({"GetStory", "SearchOrders"})
_OF_WEBHOOKS = frozenset({"CreateWebhook", "ListWebhooks", "ChangeWebhook", "DeleteWebhook"})
_READ = _ANYONE | _OF_ORDERS | _OF_VEHICLES | {"GetEstimates", "ListPartitions"}
_READ |= _OF_STORIES | {"GetReport", "ReadDay", "ReadPastDays"}
_DRIVER = _ANYONE | _OF_VEHICLES | {"GetFrame", "SendTelemetry", "ReportBreakdown"}
_ORDERS = _ANYONE | _OF_ORDERS | _SOLVING | {"SubmitOrder", "SubmitOrders", "QuoteOrder"}
_ORDERS |= {"ListSlots", "HoldSlot", "CancelOrder", "ChangeOrder", "EraseDetails"} | _OF_STORIES
_ADMIN = _READ | _DRIVER | _ORDERS | {"CreateFleet", "DeleteFleet", "SetTraffic", "EndDay"}
_ADMIN |= {"AddVehicle", "ChangeVehicle", "RemoveVehicle", "MoveOrder"}
_ADMIN |= {"ChangeFleet", "ChangeRoster", "ReturnToService", "AddPastDay"}
_ADMIN |= _OF_WEBHOOKS | {"ListNotices", "ResendNotices", "PlayFutures"}

METHODS_OF = {
    KeyRole.READ: _READ,
    KeyRole.ORDERS: _ORDERS,
    KeyRole.DRIVER: _DRIVER,
    KeyRole.ADMIN: _ADMIN,
    KeyRole.SERVICE: _ANYONE | _SOLVING | {"ReadPastDays", "PlayFutures"},
}
_TOUCH_NO_FLEET = _ANYONE | _SOLVING | {"PlayFutures"}
_HIDDEN_FROM = {KeyRole.READ: Personal.ALL, KeyRole.ORDERS: Personal.OF_DRIVERS}


def check_method(grant: Grant, method: str) -> None:
    if method not in METHODS_OF[grant.role]:
        raise _denied(f"a key with the role {grant.role} may not call {method}")


def check_request(grant: Grant, method: str, request: Any) -> None:
    """Fails alike whether or not the fleet exists."""
    # A scheduler learns from the past days of whichever fleets it holds.
    if method in _TOUCH_NO_FLEET or grant.role is KeyRole.SERVICE:
        return
    if method == "ListPartitions":
        if grant.fleets is not None:
            raise _denied("only a key for all fleets may list partitions")
        return
    if not all(map(grant.covers, _fleets(method, request))):
        raise _denied("the key is not for this fleet", "fleet_id")
    if method == "SearchOrders" and Personal.OF_CUSTOMERS in _hidden(grant):
        # Which orders are found would give the details away.
        for field in filter(lambda name: getattr(request, name), ("detail", "detail_key")):
            raise _denied("the key may not see details, so it may not search by them", field)
    if grant.role is KeyRole.DRIVER and method != "GetFrame":
        named = request.telemetry if method == "SendTelemetry" else [request]
        if any(each.vehicle_id != grant.vehicle for each in named):
            raise _denied(f"the key is only for vehicle {grant.vehicle!r}", "vehicle_id")


def restrict(grant: Grant, method: str, response: Any) -> Any:
    """The response without what the key may not see."""
    if method == "ListFleets":
        response.fleet_ids[:] = [each for each in response.fleet_ids if grant.covers(each)]
    return without(response, _hidden(grant))


def _hidden(grant: Grant) -> Personal:
    return Personal.NONE if grant.details else _HIDDEN_FROM.get(grant.role, Personal.NONE)


def _fleets(method: str, request: Any) -> Iterator[str]:
    if method == "CreateFleet":
        yield request.fleet.id if request.fleet.HasField("id") else "default"
        return
    yield request.fleet_id
    if method == "SendTelemetry":
        yield from (each.fleet_id for each in request.telemetry if each.fleet_id)


def _denied(message: str, field: str = "") -> CallError:
    return CallError(grpc.StatusCode.PERMISSION_DENIED, message, field)
