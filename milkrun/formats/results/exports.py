"""A day for spreadsheets and for maps."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from milkrun.formats.formulas import guarded
from milkrun.formats.results.day_json import is_estimated, path_of, vehicle_of
from milkrun.formats.results.stop_rows import stop_headers, stop_rows, stop_table
from milkrun.formats.results.units import shown_time
from milkrun.reports import Day
from milkrun.travel.estimates import roads_of

_LINE_END = re.compile("\r\n?")
_OTHER_SEPARATOR = re.compile("[;\t]")


def day_csv(day: Day) -> str:
    return safe_csv(*stop_table(day, list(stop_rows(day)), stop_headers(day)))


def safe_csv(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV that a spreadsheet shows as it is, and never runs."""
    text = io.StringIO()
    plain, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in (headers, *rows):
        # Where the separator is a semicolon, one inside a value would start a new cell.
        splits = any(isinstance(cell, str) and _OTHER_SEPARATOR.search(cell) for cell in row)
        cells = (
            guarded(_LINE_END.sub("\n", cell)) if isinstance(cell, str) else cell for cell in row
        )
        (quoted if splits else plain).writerow(cells)
    # Excel reads UTF-8 only after a byte-order mark.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def day_geojson(day: Day) -> dict[str, Any]:
    """A line for each route, along the roads where the fleet has them, and a point a stop."""
    scenario = day.scenario
    features = []
    for route in day.routes:
        places = path_of(scenario, route)
        roads = roads_of(scenario.fleet, vehicle_of(scenario, route))
        line = roads.geometry(places) if roads else [(place.x, place.y) for place in places]
        properties = {
            "vehicle": route.vehicle,
            "distance": route.distance,
            "returned": shown_time(scenario, route.returned),
            "estimated": is_estimated(scenario, route),
        }
        if len(line) > 1:
            features.append(_feature("LineString", line, properties))
    for row in stop_rows(day):
        if row.place:
            fields = row.fields | ({"details": row.details} if row.details else {})
            features.append(_feature("Point", (row.place.x, row.place.y), fields))
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
