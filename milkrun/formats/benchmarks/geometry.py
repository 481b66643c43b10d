"""The places and legs of a TSPLIB or VRPLIB file, by its `EDGE_WEIGHT_TYPE`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from milkrun.formats.benchmarks.lines import Keyed
from milkrun.model import Place, Travel
from milkrun.travel import Euclidean, Matrix, Rounding

Table = NDArray[np.float64]

MOST_TABULATED = 12_000  # as many places as a plan can hold
# TSPLIB's optimal tours rest on these two rough figures.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


def _nearest(values: Table) -> Table:
    return np.floor(values + 0.5)


def _length(points: Table, origin: Table) -> Table:
    lengths: Table = np.sqrt(np.square(points - origin).sum(axis=1))
    return lengths


def _geographical(points: Table, origin: Table) -> Table:
    """Kilometres between a latitude and longitude that are written as degrees.minutes."""
    (lat, lon), (from_lat, from_lon) = (
        _PI * (np.trunc(each) + 5 * (each - np.trunc(each)) / 3) / 180
        for each in (points.T, origin)
    )
    across = np.cos(lon - from_lon)
    cosine = ((1 + across) * np.cos(lat - from_lat) - (1 - across) * np.cos(lat + from_lat)) / 2
    lengths: Table = np.floor(_EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)
    return lengths


def _manhattan(points: Table, origin: Table) -> Table:
    return _nearest(np.abs(points - origin).sum(axis=1))


def _maximum(points: Table, origin: Table) -> Table:
    return _nearest(np.abs(points - origin).max(axis=1))


# Each gives the legs from one origin to all points.
_METRICS: dict[str, Callable[[Table, Table], Table]] = {
    "CEIL_2D": lambda points, origin: np.ceil(_length(points, origin)),
    "ATT": lambda points, origin: np.ceil(np.sqrt(np.square(points - origin).sum(axis=1) / 10)),
    "GEO": _geographical,
    "MAN_2D": _manhattan,
    "MAX_2D": _maximum,
    "EUC_3D": lambda points, origin: _nearest(_length(points, origin)),
    "MAN_3D": _manhattan,
    "MAX_3D": _maximum,
}
# One half of a symmetric table by columns reads as the other half by rows.
_HALVES = {
    f"{half}{diagonal}_{order}": ((half == "LOWER") == (order == "ROW"), not diagonal)
    for half in ("LOWER", "UPPER")
    for diagonal in ("", "_DIAG")
    for order in ("ROW", "COL")
}


def read_geometry(
    file: Keyed, nodes: range, rounding: Rounding | None
) -> tuple[list[Place], Travel]:
    """`rounding` is that of `EUC_2D`, where the kind of problem settles it."""
    weights = file.text("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    layout = file.text("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
    if weights in ("EUC_2D", "EXACT_2D"):
        # The standard rounds to integers. Sets that write coordinates with decimals, as CMT does,
        # have records that are not rounded.
        whole = all(word.lstrip("-").isdecimal() for word in file.words("NODE_COORD_SECTION"))
        usual: Rounding = "nearest" if whole and weights == "EUC_2D" else "none"
        places = [Place(x, y) for x, y in file.indexed("NODE_COORD_SECTION", 2, nodes)]
        return places, Euclidean(rounding=rounding or usual)
    if weights == "EXPLICIT":
        table, points = _listed_table(file, layout, len(nodes)), [[0.0, 0.0]] * len(nodes)
        if file.has("NODE_COORD_SECTION"):
            points = file.indexed("NODE_COORD_SECTION", 2, nodes)
    elif weights in _METRICS:
        points = file.indexed("NODE_COORD_SECTION", 3 if "3D" in weights else 2, nodes)
        if len(nodes) > MOST_TABULATED:
            raise file.lines.error(None, f"has {len(nodes)} places; the most is {MOST_TABULATED}")
        coordinates, table = np.array(points), np.zeros((len(nodes), len(nodes)))
        for row, origin in zip(table, coordinates, strict=True):
            row[:] = _METRICS[weights](coordinates, origin)
    else:
        known = ", ".join(sorted({"EUC_2D", "EXACT_2D", "EXPLICIT", *_METRICS}))
        raise file.lines.error(None, f"EDGE_WEIGHT_TYPE {weights} is not one of {known}")
    np.fill_diagonal(table, 0)
    return [Place(x, y, index) for index, (x, y, *_) in enumerate(points)], Matrix(table)


def _listed_table(file: Keyed, layout: str, size: int) -> Table:
    rows = file.lines.table(file.rows("EDGE_WEIGHT_SECTION"), None)
    cells = [cell for row in rows for cell in row]
    if layout != "FULL_MATRIX" and layout not in _HALVES:
        raise file.lines.error(None, f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    lower, skip = _HALVES.get(layout, (False, False))
    expected = size * (size + 1) // 2 - skip * size if layout in _HALVES else size * size
    if len(cells) != expected:
        raise file.lines.error(None, f"EDGE_WEIGHT_SECTION has {len(cells)} of {expected} values")
    if layout == "FULL_MATRIX":
        return np.reshape(cells, (size, size))
    half = np.tril_indices(size, -skip) if lower else np.triu_indices(size, +skip)
    table = np.zeros((size, size))
    table[half] = table[half[::-1]] = cells
    return table
