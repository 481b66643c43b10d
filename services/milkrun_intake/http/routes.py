"""Where each operation lives. The server and the OpenAPI document are both made from this table."""

import re
from dataclasses import dataclass
from typing import Any

from milkrun_intake.operations import METHODS

SMALL_BODY = 1 << 20
LARGE_BODY = 32 << 20
VROOM_BODY = 512 << 20
MAX_BATCH = 1_000
VROOM_PATH = "/v1/vroom"
VROOM_USUAL_SECONDS, VROOM_MOST_SECONDS = 1, 60

_FLEET = "/v1/fleets/{fleet_id}"
_VEHICLE = _FLEET + "/vehicles/{vehicle_id}"
_ORDER = _FLEET + "/orders/{order_id}"
_WEBHOOK = _FLEET + "/webhooks/{webhook_id}"


@dataclass(frozen=True, slots=True)
class HttpRoute:
    """The path gives the request's ids. Its other fields come from the body, if the verb has one,
    or else from the query."""

    verb: str
    path: str
    method: str
    max_body: int = SMALL_BODY

    @property
    def descriptor(self) -> Any:
        return METHODS[self.method]

    @property
    def path_fields(self) -> list[str]:
        return re.findall(r"{(\w+)}", self.path)

    @property
    def other_fields(self) -> list[Any]:
        fields = self.descriptor.input_type.fields
        return [field for field in fields if field.name not in self.path_fields]

    @property
    def endless(self) -> bool:
        """Such a stream is sent as events. One that ends is sent as a list."""
        return self.method == "WatchRoutes"

    @property
    def has_formats(self) -> bool:
        return self.method == "GetReport"

    @property
    def has_body(self) -> bool:
        return self.verb in ("POST", "PUT")


ROUTES = (
    HttpRoute("POST", "/v1/fleets", "CreateFleet", LARGE_BODY),
    HttpRoute("GET", "/v1/fleets", "ListFleets"),
    HttpRoute("GET", _FLEET, "GetFleet"),
    HttpRoute("GET", _FLEET + "/frame", "GetFrame"),
    HttpRoute("POST", _FLEET + "/change", "ChangeFleet"),
    HttpRoute("DELETE", _FLEET, "DeleteFleet"),
    HttpRoute("POST", _FLEET + "/traffic", "SetTraffic"),
    HttpRoute("POST", _FLEET + "/end-day", "EndDay"),
    HttpRoute("POST", _FLEET + "/vehicles", "AddVehicle"),
    HttpRoute("PUT", _VEHICLE, "ChangeVehicle"),
    HttpRoute("DELETE", _VEHICLE, "RemoveVehicle"),
    HttpRoute("POST", _VEHICLE + "/breakdown", "ReportBreakdown"),
    HttpRoute("POST", _VEHICLE + "/return", "ReturnToService"),
    HttpRoute("POST", _VEHICLE + "/roster", "ChangeRoster"),
    HttpRoute("POST", _FLEET + "/orders", "SubmitOrder"),
    HttpRoute("POST", _FLEET + "/order-batches", "SubmitOrders", 4 * SMALL_BODY),
    HttpRoute("POST", _FLEET + "/quotes", "QuoteOrder"),
    HttpRoute("POST", _FLEET + "/slots", "ListSlots"),
    HttpRoute("POST", _FLEET + "/holds", "HoldSlot"),
    HttpRoute("GET", _FLEET + "/orders", "ListOrders"),
    HttpRoute("GET", _ORDER, "GetOrder"),
    HttpRoute("POST", _ORDER + "/cancel", "CancelOrder"),
    HttpRoute("POST", _ORDER + "/change", "ChangeOrder"),
    HttpRoute("POST", _ORDER + "/move", "MoveOrder"),
    HttpRoute("DELETE", _ORDER + "/details", "EraseDetails"),
    HttpRoute("GET", _FLEET + "/routes", "GetRoutes"),
    HttpRoute("GET", _FLEET + "/routes/events", "WatchRoutes"),
    HttpRoute("POST", _FLEET + "/telemetry", "SendTelemetry"),
    HttpRoute("GET", _FLEET + "/positions", "GetPositions"),
    HttpRoute("GET", _FLEET + "/estimates", "GetEstimates"),
    HttpRoute("GET", _ORDER + "/story", "GetStory"),
    HttpRoute("GET", _FLEET + "/search", "SearchOrders"),
    HttpRoute("GET", _FLEET + "/report", "GetReport"),
    HttpRoute("GET", _FLEET + "/history", "ReadDay"),
    HttpRoute("GET", _FLEET + "/past-days", "ReadPastDays"),
    HttpRoute("POST", _FLEET + "/past-days", "AddPastDay", LARGE_BODY),
    HttpRoute("POST", _FLEET + "/webhooks", "CreateWebhook"),
    HttpRoute("GET", _FLEET + "/webhooks", "ListWebhooks"),
    HttpRoute("POST", _WEBHOOK + "/change", "ChangeWebhook"),
    HttpRoute("DELETE", _WEBHOOK, "DeleteWebhook"),
    HttpRoute("GET", _WEBHOOK + "/notices", "ListNotices"),
    HttpRoute("POST", _WEBHOOK + "/resend", "ResendNotices"),
)
