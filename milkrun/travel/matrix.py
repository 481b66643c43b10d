"""Travel from tables that the user gives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milkrun.errors import InputError


class Matrix:
    """Seconds, and optionally distances, from row to column; a place's `index` selects them.

    None or infinity means no way through. Without `distances`, the seconds stand in for them.
    """

    speed: float | None = None
    geometric = False

    def __init__(self, durations: ArrayLike, distances: ArrayLike | None = None) -> None:
        self.durations = _square_table("durations", durations)
        self.distances = (
            self.durations if distances is None else _square_table("distances", distances)
        )
        if self.distances.shape != self.durations.shape:
            sizes = f"{len(self.distances)} rows, but durations has {len(self.durations)}"
            raise InputError("distances", f"has {sizes}")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Matrix)
            and np.array_equal(self.durations, other.durations)
            and np.array_equal(self.distances, other.distances)
        )

    def __hash__(self) -> int:
        return hash(self.durations.shape)

    def measure(
        self, sources: NDArray[np.float64], targets: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        cells = np.ix_(self._indices(sources), self._indices(targets))
        return self.distances[cells], self.durations[cells]

    def _indices(self, points: NDArray[np.float64]) -> NDArray[np.intp]:
        indices = points[:, 2].astype(np.intp)
        outside = indices[(indices < 0) | (indices >= len(self.durations))]
        if len(outside):
            found = "is missing" if outside[0] < 0 else f"is {outside[0]}"
            raise InputError("index", f"{found}, but the matrix has {len(self.durations)} rows")
        return indices


def _square_table(name: str, cells: ArrayLike) -> NDArray[np.float64]:
    try:
        given = np.asarray(cells)
        if given.dtype == object:
            given = np.where(np.equal(given, np.array(None)), np.inf, given)
        elif given.dtype.kind in "US":
            raise TypeError
        # A table that cannot change is shared, as a copy of a large one would double its memory.
        table = given.astype(np.float64, copy=given.flags.writeable)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(name, "must be rows of numbers, all of one length") from error
    if table.ndim != 2 or table.shape[0] != table.shape[1]:
        raise InputError(name, f"must be square, but its shape is {table.shape}")
    bad = np.argwhere(~(table >= 0))
    if len(bad):
        row, column = bad[0]
        raise InputError(f"{name}[{row}][{column}]", f"is {table[row, column]}, not 0 or more")
    return table
