"""Which details the `history` topic holds for one fleet, so that they can be erased from it.

A fleet forgets a closed order after a day, but its details are kept for months. So they are
listed here, in pages that stay encoded: a listing takes some 35 bytes.
"""

from collections.abc import Callable, Iterator
from math import inf
from urllib.parse import quote

from milkrun import v1, wire
from milkrun.history.entries import Erasure
from milkrun.wire.clock import Clock

PAGE_SIZE = 128


class DetailsIndex:
    """It outlives its fleet. `changes` are the records of `history-state` that are yet to be
    written, where None deletes one."""

    def __init__(self, fleet_id: str, life: int) -> None:
        self.fleet_id, self.life = fleet_id, life
        self.clock = Clock()
        self.changes: dict[bytes, bytes | None] = {}
        self._terms = v1.DetailsPage()
        self._pages: dict[int, bytes] = {}
        self._earliest: dict[int, float] = {}
        self._soonest: float | None = None

    def __bool__(self) -> bool:
        return bool(self._pages)

    @property
    def due(self) -> float:
        """When the next details expire, on the fleet's clock."""
        if self._soonest is None:
            self._soonest = min(self._earliest.values(), default=inf)
        return self._soonest + self._terms.keep_details

    def restore(self, page: v1.DetailsPage) -> None:
        if page.number:
            self._hold(page)
        else:
            self._terms, self.clock = page, wire.decode(page.clock, Clock)

    def set_terms(self, clock: v1.Clock, keep_details: float) -> None:
        """They hold for all that is listed, whenever it was."""
        if (clock, keep_details) != (self._terms.clock, self._terms.keep_details):
            terms = self._page(0)
            terms.clock.CopyFrom(clock)
            terms.keep_details = keep_details
            self.restore(terms)
            if self._pages:
                self.changes[self._key(0)] = terms.SerializeToString()

    def add(self, listed: v1.ListedDetails) -> None:
        if not self._pages:
            self.changes[self._key(0)] = self._terms.SerializeToString()
        last = max(self._pages, default=1)
        page = self._page(last)
        if len(page.listed) >= PAGE_SIZE:
            page = self._page(last + 1)
        page.listed.append(listed)
        self._write(page)

    def renew(self, order_id: str, decided: float, since: float) -> bool:
        """Count a story's time from `since`. Returns whether the story is listed."""
        for page in self._pages_with(order_id):
            for listed in page.listed:
                if (listed.order_id, listed.time) == (order_id, decided):
                    if since != listed.since:
                        listed.since = since
                        self._write(page)
                    return True
        return False

    def take(self, order_id: str) -> list[Erasure]:
        """Strike out every story of that id."""
        return [
            erasure
            for page in self._pages_with(order_id)
            for erasure in self._strike(page, lambda listed: listed.order_id == order_id)
        ]

    def take_expired(self, now: float) -> list[Erasure]:
        """Strike out what has expired on one page, so that no turn takes long."""
        before = now - self._terms.keep_details
        page = self._page(min(self._earliest, key=self._earliest.__getitem__))
        return self._strike(page, lambda listed: listed.since <= before)

    def _strike(
        self, page: v1.DetailsPage, goes: Callable[[v1.ListedDetails], bool]
    ) -> list[Erasure]:
        erasures = []
        for position, listed in reversed(list(enumerate(page.listed))):
            if goes(listed):
                of_driver = Erasure(vehicle=listed.vehicle_id, until=listed.time)
                erasures.append(
                    Erasure(listed.order_id, listed.time) if listed.order_id else of_driver
                )
                del page.listed[position]
        if erasures:
            self._write(page)
        return erasures[::-1]

    def _pages_with(self, order_id: str) -> Iterator[v1.DetailsPage]:
        """The newest first. The bytes are searched, so few pages are decoded."""
        wanted = v1.ListedDetails(order_id=order_id).SerializeToString()
        for number in sorted(self._pages, reverse=True):
            if wanted in self._pages[number]:
                yield self._page(number)

    def _page(self, number: int) -> v1.DetailsPage:
        if stored := self._pages.get(number):
            return v1.DetailsPage.FromString(stored)
        return v1.DetailsPage(fleet_id=self.fleet_id, life=self.life, number=number)

    def _write(self, page: v1.DetailsPage) -> None:
        self._hold(page)
        self.changes[self._key(page.number)] = self._pages.get(page.number)
        if not self._pages:
            self.changes[self._key(0)] = None

    def _hold(self, page: v1.DetailsPage) -> None:
        self._soonest = None
        if page.listed:
            self._pages[page.number] = page.SerializeToString()
            self._earliest[page.number] = min(listed.since for listed in page.listed)
        else:
            del self._pages[page.number], self._earliest[page.number]

    def _key(self, number: int) -> bytes:
        return f"v1/{quote(self.fleet_id, safe='')}/{self.life}/{number}".encode()
