"""A fleet's orders, page by page."""

from base64 import urlsafe_b64decode, urlsafe_b64encode

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_intake.days import AskedDay
from milkrun_runtime.redis.views import PAGE, ViewReader

_AFTER = "after-"
_OF_ANY_LISTING = {"fleet_id", "page_token"}


async def list_orders(view: ViewReader, request: v1.ListOrdersRequest) -> v1.ListOrdersResponse:
    """A token holds the last id given, so a page neither skips nor repeats as orders come and go.

    A request that the first release knows gets that release's tokens instead, since during an
    upgrade its next page may go to such an intake.
    """
    plain = all(field.name in _OF_ANY_LISTING for field, _ in request.ListFields())
    if plain and not request.page_token.startswith(_AFTER):
        return await view.orders(request.fleet_id, request.page_token)
    _check(request)
    dated = request.HasField("date")
    day = await AskedDay.of(view, request.fleet_id, request.date) if dated else None
    after, size = _last_id(request.page_token), request.page_size or PAGE
    ids = sorted(each for each in await view.order_ids(request.fleet_id) if each > after)
    found: list[v1.OrderRecord] = []
    for first in range(0, len(ids), PAGE):
        records = await view.named_orders(request.fleet_id, ids[first : first + PAGE])
        found += (each for each in records if _meets(each, request, day))
        if len(found) > size:
            token = _AFTER + urlsafe_b64encode(found[size - 1].order.id.encode()).decode()
            return v1.ListOrdersResponse(records=found[:size], next_page_token=token)
    if day:
        day.check(empty=not (found or after))
    return v1.ListOrdersResponse(records=found)


def _check(request: v1.ListOrdersRequest) -> None:
    checks.check_text("vehicle_id", request.vehicle_id)
    checks.check_count("page_size", request.page_size, PAGE)
    checks.check_length("statuses", request.statuses)
    for position, status in enumerate(request.statuses):
        if not status or status not in v1.OrderStatus.values():
            raise InputError(f"statuses[{position}]", f"is {status}, which is no OrderStatus")


def _last_id(token: str) -> str:
    try:
        if not token or token.startswith(_AFTER):
            return urlsafe_b64decode(token.removeprefix(_AFTER)).decode()
    except ValueError:
        pass
    raise InputError("page_token", "is not one that a page of this listing gave")


def _meets(record: v1.OrderRecord, request: v1.ListOrdersRequest, day: AskedDay | None) -> bool:
    return (
        (day is None or record.day == day.number)
        and (not request.statuses or record.status in request.statuses)
        and request.vehicle_id in ("", record.vehicle_id)
        and (not request.HasField("at_risk") or record.at_risk == request.at_risk)
    )
