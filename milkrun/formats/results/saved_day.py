"""Reads a day's JSON back, so that it can be checked."""

from dataclasses import replace
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.results.day_json import FORMAT_VERSION
from milkrun.formats.results.units import axes, read_time
from milkrun.model import Order, OrderPart, Place, Reason, Route, Stop, StopKind, Task
from milkrun.model.parts import as_order
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.model.validation import validate_order
from milkrun.reports import Day, OrderResult
from milkrun.scenario import DriverHabits, Scenario


def read_day(document: Any, name: str, scenario: Scenario) -> Day:
    """A driven day keeps its own releases, which a cut-off or a lookahead may have moved."""
    where = "the top level"
    try:
        if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(name, f"has version {document['version']}, not {FORMAT_VERSION}")
        driven = bool(document.get("driven"))
        entries, lines = list(document["orders"]), list(document["routes"])
        if driven:
            where = "drivers"
            scenario = replace(scenario, drivers=DriverHabits(**document.get("drivers", {})))
            where = "orders"
            scenario = _with_its_releases(scenario, entries)
        orders = {order.id: order for order in scenario.orders}
        results, routes = [], []
        marked: dict[str, set[tuple[int, int]]] = {"fruitless": set(), "unheard": set()}
        for position, entry in enumerate(entries):
            where = f"orders[{position}]"
            results.append(_result(entry, orders))
        for number, line in enumerate(lines):
            where = f"routes[{number}]"
            stops = tuple(_stop(entry, scenario, orders) for entry in line["stops"])
            returned = read_time(scenario, line["returned"])
            routes.append(Route(str(line["vehicle"]), stops, returned, float(line["distance"])))
            for mark, positions in marked.items():
                positions |= {(number, at) for at, s in enumerate(line["stops"]) if s.get(mark)}
        where = "summary"
        cost = document.get("summary", {}).get("cost")
        cost = None if cost is None else float(cost)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{name}, {where}", f"has no {error.args[0]!r}") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{name}, {where}", f"is not as milkrun writes it: {error}") from None
    fruitless, unheard = map(frozenset, marked.values())
    return Day(
        scenario, tuple(results), tuple(routes), driven, fruitless, cost=cost, unheard=unheard
    )


def _with_its_releases(scenario: Scenario, entries: list[Any]) -> Scenario:
    released, revealed = (
        {str(entry["id"]): read_time(scenario, entry[key]) for entry in entries if key in entry}
        for key in ("released", "revealed")
    )
    orders = tuple(
        order
        if abs(released.get(order.id, order.released) - order.released) < 1e-5
        else replace(order, released=released[order.id])
        for order in scenario.orders
    )
    return replace(scenario, orders=orders, revealed=revealed)


def _result(entry: Any, orders: dict[str, Order]) -> OrderResult:
    name = str(entry["id"])
    order = orders.get(name, Order(name, Task(Place())))
    if "changed" in entry:
        order = _changed(entry["changed"])
    parts = tuple(_part(each, order) for each in entry.get("parts") or ())
    return OrderResult(order, *_outcome(entry), parts=parts, inferred=bool(entry.get("inferred")))


def _changed(document: Any) -> Order:
    from google.protobuf.json_format import ParseDict, ParseError

    from milkrun.v1 import model_pb2
    from milkrun.wire.codec import decode

    try:
        return validate_order(
            decode(ParseDict(document, model_pb2.Order()), Order), None, "changed"
        )
    except (InputError, ParseError) as error:
        raise ValueError(error) from None


def _part(entry: Any, order: Order) -> OrderResult:
    load, collect = (tuple(map(float, entry.get(key, ()))) for key in ("load", "collect"))
    share = OrderPart(str(entry["id"]), order.id, load, collect)
    inferred = bool(entry.get("inferred"))
    return OrderResult(as_order(share, order), *_outcome(entry), share=share, inferred=inferred)


def _outcome(entry: Any) -> tuple[OrderStatus, Reason | Refusal | None]:
    status, code = OrderStatus(entry["status"]), entry.get("reason")
    if code in tuple(Refusal):
        return status, Refusal(code)
    return status, Reason(code) if code else None


def _stop(entry: Any, scenario: Scenario, orders: dict[str, Order]) -> Stop:
    kind, name = StopKind(entry["kind"]), str(entry.get("order") or "")
    place = None
    if given := entry.get("place"):
        x, y = (float(given[axis]) for axis in axes(scenario))
        place = Place(x, y, None if given.get("index") is None else int(given["index"]))
    elif order := orders.get(name):
        place = (order.pickup if kind is StopKind.PICKUP and order.pickup else order.task).place
    set_off, arrival, start, end = (
        read_time(scenario, entry[key]) for key in ("set_off", "arrival", "start", "end")
    )
    name = str(entry.get("part") or name)
    return Stop(kind, name, place, set_off, arrival, start, end, int(entry.get("index", 0)))
