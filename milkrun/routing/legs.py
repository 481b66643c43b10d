"""The table of legs between the places in use. A new place costs only its own row and column."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from milkrun.errors import InputError
from milkrun.model import Fleet, Place, Travel
from milkrun.routing.arrays import grown
from milkrun.routing.budget import Budget
from milkrun.routing.kernels.layout import NOWHERE, Array
from milkrun.travel import Matrix

MAX_PLACES = 12_000
_FEW = 2
_LARGE = 500  # places; a smaller table is copied in no time
_NEARLY_FULL = 0.03  # the share of slots still free
_CELLS_AT_ONCE = 2**16  # keeps the working arrays of a measurement in the processor's cache


class LegTable:
    """Each travel profile has a layer of distances and, unless it has one speed, one of times."""

    def __init__(self, fleet: Fleet) -> None:
        self._sources: list[tuple[Travel, int]] = []
        self._profiles: dict[str, tuple[int, int, float]] = {}
        layers = 0
        for name, travel in {"": fleet.travel, **fleet.profiles}.items():
            self._sources.append((travel, layers))
            if travel.speed is None:
                self._profiles[name] = (layers, layers + 1, 1.0)
            else:
                self._profiles[name] = (layers, layers, 1 / travel.speed)
            layers = self._profiles[name][1] + 1
        self.geometric = all(travel.geometric for travel, _ in self._sources)
        self.cells: Array = np.zeros((layers, 1, 1))
        self.places: list[Place | None] = [None]
        self._points: Array = np.zeros((1, 3))
        self._slots: dict[Place, int] = {}
        self._holders: Counter[int] = Counter()
        self._free: list[int] = []
        self._unmeasured: set[int] = set()
        self._larger: Array | None = None
        self._rows_copied = 0

    @property
    def stride(self) -> int:
        return int(self.cells.shape[1])

    @property
    def count(self) -> int:
        """Of the places in use."""
        return len(self._slots)

    def profile(self, name: str) -> tuple[int, int, float]:
        """The layers of distances and of times, and the seconds in one unit of the latter."""
        if name not in self._profiles:
            raise InputError("profile", f"the fleet has no travel profile {name!r}")
        return self._profiles[name]

    def hold(self, place: Place | None) -> int:
        """The place's slot. Its legs are there after `measure`."""
        if place is None:
            return NOWHERE
        slot = self._slots.get(place)
        if slot is None:
            if len(self._slots) >= MAX_PLACES:
                raise InputError("orders", f"more than {MAX_PLACES} different places")
            if not self._free:
                self._free.append(len(self.places))
                self.places.append(None)
            slot = self._slots[place] = self._free.pop()
            self.places[slot] = place
            self._unmeasured.add(slot)
        self._holders[slot] += 1
        return slot

    def hold_in_spatial_order(self, places: Sequence[Place]) -> list[int]:
        """Near places get near slots (a Z-order curve), so that their legs share cache lines."""
        if not places:
            return []
        points = np.array([(place.x, place.y) for place in places], np.float64)
        points -= points.min(axis=0)
        grid = (points / max(points.max(), 1e-9) * 1023).astype(np.int64)
        keys = sum(((grid >> bit & 1) << 2 * bit) @ (1, 2) for bit in range(10))
        return [self.hold(places[at]) for at in np.argsort(keys, kind="stable").tolist()]

    def release(self, slot: int) -> None:
        place = self.places[slot]
        if place is None:
            return
        self._holders[slot] -= 1
        if not self._holders[slot]:
            del self._slots[place]
            self.places[slot] = None
            self._unmeasured.discard(slot)
            self._free.append(slot)

    def measure(self, budget: Budget) -> None:
        if not self._unmeasured:
            return
        count = len(self.places)
        if count > self.stride:
            self._grow(count)
        for slot in self._unmeasured:
            if place := self.places[slot]:
                self._points[slot] = (place.x, place.y, -1 if place.index is None else place.index)
        if self.geometric and len(self._unmeasured) <= _FEW:
            for slot in self._unmeasured:
                self._measure_both_ways(slot, count)
        else:
            self._measure_in_bulk(count, budget)
        if len(self._unmeasured) <= _FEW:
            self._prepare_to_grow(count)
        else:
            self._larger = None
        self._unmeasured.clear()

    def _next_stride(self, count: int) -> int:
        return min(max(count + 8, self.stride * 3 // 2), MAX_PLACES + 1)

    def _grow(self, count: int) -> None:
        if self._larger is None or self._larger.shape[1] < count:
            self._larger, self._rows_copied = self._empty_table(count), 0
        self._copy_rows(self._larger, self.stride)
        self.cells, self._larger = self._larger, None
        self._points = grown(self._points, self.stride)

    def _prepare_to_grow(self, count: int) -> None:
        """Copying a large table would hold up one live order, so the last few share the work."""
        room = self.stride - count
        if self._larger is None:
            if not _LARGE <= self.stride <= MAX_PLACES or room > self.stride * _NEARLY_FULL:
                return
            self._larger, self._rows_copied = self._empty_table(count), 0
        copied = self._rows_copied
        for slot in self._unmeasured:
            self._larger[:, slot, : self.stride] = self.cells[:, slot]
            self._larger[:, :copied, slot] = self.cells[:, :copied, slot]
        self._copy_rows(self._larger, copied + (self.stride - copied) // (room + 2))

    def _empty_table(self, count: int) -> Array:
        return np.zeros((len(self.cells), *[self._next_stride(count)] * 2))

    def _copy_rows(self, larger: Array, until: int) -> None:
        rows, self._rows_copied = slice(self._rows_copied, until), until
        larger[:, rows, : self.stride] = self.cells[:, rows]

    def _measure_both_ways(self, slot: int, count: int) -> None:
        """The quick way for a live order. Vacant slots are measured too, which is harmless."""
        for travel, layer in self._sources:
            rows = travel.measure(self._points[slot : slot + 1], self._points[1:count])
            for table, row in zip(self.cells[layer:], rows, strict=False):
                if row is not None:
                    table[slot, 1:count] = table[1:count, slot] = row[0]

    def _measure_in_bulk(self, count: int, budget: Budget) -> None:
        new = np.array(sorted(self._unmeasured))
        held = np.ones(count, np.bool_)
        held[[NOWHERE, *self._free]] = False
        everywhere = np.flatnonzero(held)
        held[new] = False
        old = np.flatnonzero(held)
        for travel, layer in self._sources:
            self._fill(travel, layer, new, everywhere, budget)
            if not travel.geometric:
                self._fill(travel, layer, old, new, budget)
            elif len(old):
                for table in self.cells[layer : layer + 1 + (travel.speed is None)]:
                    table[np.ix_(old, new)] = table[np.ix_(new, old)].T

    def _fill(
        self, travel: Travel, layer: int, sources: Array, targets: Array, budget: Budget
    ) -> None:
        points = self._points[targets]
        unbroken = targets[-1] - targets[0] + 1 == len(targets)
        # A remote source does its own batching, and is best asked once.
        local = travel.geometric or isinstance(travel, Matrix)
        rows = max(1, _CELLS_AT_ONCE // len(targets)) if local else MAX_PLACES
        for first in range(0, len(sources), rows):
            budget.insist()
            some = sources[first : first + rows]
            cells = (
                (some, slice(targets[0], targets[-1] + 1)) if unbroken else np.ix_(some, targets)
            )
            distances, times = travel.measure(self._points[some], points)
            if times is not None:
                self.cells[layer + 1][cells] = np.where(np.isinf(distances), np.inf, times)
                distances = np.where(np.isinf(times), np.inf, distances)
            self.cells[layer][cells] = distances
