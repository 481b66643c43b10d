"""The rules that a route of plan mode breaks, under VROOM's names for them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from milkrun.formats.vroom.itinerary import Itinerary, ItineraryCall
from milkrun.formats.vroom.request import GivenBreak
from milkrun.model import Order, StopKind

Json = dict[str, Any]


def of_steps(
    itinerary: Itinerary,
    steps: Sequence[Json],
    orders: Mapping[str, Order],
    breaks: Sequence[GivenBreak],
) -> list[list[Json]]:
    """For each of the answer's `steps`, judged by the figures that it shows."""
    vehicle, rates = itinerary.vehicle, itinerary.rates
    position = {
        (call.step.kind, call.step.order): at
        for at, call in enumerate(itinerary.calls)
        if call.step
    }
    found, tasks = [], 0
    for at, (call, step) in enumerate(zip(itinerary.calls, steps, strict=True)):
        load = step.get("load", ())
        broken = {
            "load": _exceeds(load, vehicle.capacity),
            "max_travel_time": step["duration"] > rates.max_seconds,
            "max_distance": step.get("distance", 0) > rates.max_metres,
        }
        if call.step and call.is_break:
            broken["max_load"] = _exceeds(load, breaks[call.step.index].rest.max_load)
        elif call.step:
            kind, order, tasks = call.step.kind, orders[call.step.order], tasks + 1
            broken["skills"] = not order.skills <= vehicle.skills
            broken["max_tasks"] = vehicle.max_stops is not None and tasks > vehicle.max_stops
            if kind is StopKind.PICKUP:
                broken["precedence"] = position.get((StopKind.DELIVERY, order.id), 0) < at
            elif kind is StopKind.DELIVERY:
                broken["precedence"] = position.get((StopKind.PICKUP, order.id), at) >= at
        causes = [{"cause": cause} for cause, holds in broken.items() if holds]
        found.append(_missed_window(call, step["arrival"] + step["waiting_time"]) + causes)
    return found


def _exceeds(load: Sequence[float], limit: Sequence[float]) -> bool:
    return any(amount > most for amount, most in zip(load, limit, strict=False))


def _missed_window(call: ItineraryCall, start: int) -> list[Json]:
    """Measured from the nearest window."""
    seconds, cause = min(
        max((start - window.latest, "delay"), (window.earliest - start, "lead_time"))
        for window in call.windows
    )
    return [{"cause": cause, "duration": round(seconds)}] if seconds >= 1 else []


def merged(lists: Iterable[Iterable[Json]]) -> list[Json]:
    """Each cause once, with the sum of its durations."""
    causes: dict[str, Json] = {}
    for violation in (each for violations in lists for each in violations):
        entry = causes.setdefault(violation["cause"], {"cause": violation["cause"]})
        if "duration" in violation:
            entry["duration"] = entry.get("duration", 0) + violation["duration"]
    return list(causes.values())
