"""Times and places in the terms of the input."""

import re
from collections.abc import Sequence
from datetime import datetime
from math import isfinite
from zoneinfo import ZoneInfo

from milkrun.model import Place, Window
from milkrun.scenario import Scenario


def written_time(scenario: Scenario, seconds: float | None) -> float | str | None:
    """ISO 8601 where the input gave dates, else a number in its unit. Never is None."""
    if seconds is None or not isfinite(seconds):
        return None
    fleet = scenario.fleet
    if scenario.dated and fleet.origin is not None:
        return datetime.fromtimestamp(fleet.origin + seconds, ZoneInfo(fleet.time_zone)).isoformat()
    return seconds / scenario.time_unit


def shown_time(scenario: Scenario, seconds: float | None) -> float | str | None:
    """For people: rounded, and as a time of day where the input gave those."""
    if seconds is None or not isfinite(seconds):
        return None
    origin = scenario.fleet.origin
    if scenario.dated and origin is not None:
        return written_time(scenario, round(origin + seconds) - origin)
    if scenario.clocked and seconds >= 0:
        minutes, second = divmod(round(seconds), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    return round(seconds / scenario.time_unit, 4)


def shown_windows(scenario: Scenario, windows: Sequence[Window]) -> str:
    """Such as `2026-03-29 08:00 to 10:00`, or `from 08:00`."""
    texts = []
    for window in windows:
        first, last = (_briefly(scenario, end) for end in (window.earliest, window.latest))
        if " " in last:
            last = last.removeprefix(first.partition(" ")[0] + " ")
        texts.append(f"{first} to {last}" if last else f"from {first}")
    return ", ".join(texts)


def _briefly(scenario: Scenario, seconds: float) -> str:
    shown = shown_time(scenario, seconds)
    if isinstance(shown, str):
        return re.sub(r"(:\d\d):00$", r"\1", shown[:19].replace("T", " "))
    return "" if shown is None else f"{shown:.15g}"


def read_time(scenario: Scenario, value: float | str) -> float:
    if isinstance(value, str) and scenario.fleet.origin is not None:
        moment = datetime.fromisoformat(value)
        zoned = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(scenario.fleet.time_zone))
        return zoned.timestamp() - scenario.fleet.origin
    return float(value) * scenario.time_unit


def axes(scenario: Scenario) -> tuple[str, str]:
    return ("lon", "lat") if scenario.fleet.geographic else ("x", "y")


def written_place(scenario: Scenario, place: Place) -> dict[str, float]:
    fields = dict(zip(axes(scenario), (place.x, place.y), strict=True))
    return fields if place.index is None else fields | {"index": place.index}
