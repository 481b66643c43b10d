"""A day as a list of its stops, each with the user's own columns."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from milkrun.formats.results.units import axes, shown_time
from milkrun.model import Order, OrderPart, Place, StopKind, Task
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario

_TIMES = ("set_off", "arrival", "start", "end")


class StopRow(NamedTuple):
    """A break or a reload has no `order` and no `task`."""

    place: Place | None
    fields: dict[str, Any]
    order: Order | None
    task: Task | None

    @property
    def details(self) -> dict[str, str]:
        return dict(self.order.details + self.task.details) if self.order and self.task else {}


def stop_rows(
    day: Day, show: Callable[[Scenario, float], object] = shown_time
) -> Iterator[StopRow]:
    """Each stop in driving order, and then each order that was not served."""
    scenario = day.scenario
    shares = {each.share.id: _share(each.share) for each in day.carried() if each.share}
    orders = {each.order.id: each.order for each in day.carried()}
    for number, route in enumerate(day.routes):
        for position, stop in enumerate(route.stops):
            status = "fruitless" if (number, position) in day.fruitless else "served"
            fields = {
                "vehicle": route.vehicle,
                "sequence": position + 1,
                "order": stop.order or None,
                "kind": stop.kind.value,
                "status": status if stop.order else None,
                **{key: show(scenario, getattr(stop, key)) for key in _TIMES},
                "lateness": round(stop.lateness / scenario.time_unit, 4),
                **shares.get(stop.order, {}),
            }
            order = orders.get(stop.order)
            task = (order.pickup if stop.kind is StopKind.PICKUP else order.task) if order else None
            yield StopRow(stop.place, fields, order, task)
    for result in day.carried():
        if result.status is not OrderStatus.SERVED:
            order, reason = result.order, result.reason and result.reason.value
            fields = {"order": order.id, "status": result.status.value, "reason": reason}
            yield StopRow(order.task.place, fields | shares.get(order.id, {}), order, order.task)


def _share(part: OrderPart) -> dict[str, Any]:
    load, collect = listed(part.load), listed(part.collect)
    return {"order": part.order, "part": part.id, "load": load, "collect": collect}


def listed(amounts: Sequence[float]) -> str | None:
    return "|".join(f"{amount:.15g}" for amount in amounts) or None


def stop_headers(day: Day) -> list[str]:
    headers = ["vehicle", "sequence", "order", "kind", "status", "reason", *axes(day.scenario)]
    headers += [*_TIMES, "lateness"]
    split = any(result.parts for result in day.orders)
    return [*headers, "part", "load", "collect"] if split else headers


def stop_table(
    day: Day, rows: Sequence[StopRow], headers: Sequence[str]
) -> tuple[list[str], list[list[object]]]:
    """The fields under `headers`, and then the details under the headers that the user gave."""
    across, up = axes(day.scenario)
    details = [row.details for row in rows]
    own = own_headers(day.scenario, details, headers)
    table = []
    for row, texts in zip(rows, details, strict=True):
        fields = row.fields | ({across: row.place.x, up: row.place.y} if row.place else {})
        table.append([*map(fields.get, headers), *map(texts.get, own)])
    return [*headers, *own.values()], table


def own_headers(
    scenario: Scenario, details: Sequence[dict[str, str]], ours: Sequence[str]
) -> dict[str, str]:
    """The header for each key of these details. None of them repeats one of `ours`."""
    used = set().union(*details)
    given = scenario.detail_headers
    headers: dict[str, str] = {}
    taken = set(ours)
    for key in (*filter(used.__contains__, given), *sorted(used - given.keys())):
        if header := given.get(key, key):
            while header in taken:
                header += " (yours)"
            taken.add(headers.setdefault(key, header))
    return headers
