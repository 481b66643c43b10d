"""A fleet that is deleted and made anew has another life, with its own clock and dates."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from math import isfinite
from typing import Any

import grpc
from sqlalchemy import Connection, bindparam, select

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.history.dates import FleetDates
from milkrun.model import Fleet, Window, checks
from milkrun.wire.clock import Clock
from milkrun.wire.codec import inside
from milkrun.wire.frame import FleetFrame
from milkrun.wire.moments import parse_moment, unix_time
from milkrun_recorder.tables import fleets, orders, timestamp

_OF_FLEET = select(fleets).where(fleets.c.fleet_id == bindparam("fleet_id"))
_LATEST = _OF_FLEET.order_by(fleets.c.life.desc()).limit(1)
_NUMBERED = _OF_FLEET.where(fleets.c.life == bindparam("life"))


@dataclass(frozen=True, slots=True)
class Life:
    """`deleted` is a time on the fleet's clock."""

    fleet_id: str
    number: int
    dates: FleetDates
    clock: Clock
    geographic: bool
    deleted: float | None = None

    @staticmethod
    def opened(record: v1.HistoryRecord) -> Life:
        """From the first entry of a life."""
        entry, brief = record.entry, v1.Fleet()
        # A matrix can have millions of cells, and says nothing of dates.
        for field, value in entry.body.fleet.fleet.ListFields():
            if field.name not in ("travel", "profiles"):
                brief.MergeFrom(v1.Fleet(**{field.name: value}))
        brief.travel.euclidean.SetInParent()
        dates = FleetDates.of(wire.decode(brief, Fleet), entry.time, record.life / 1000)
        clock = Clock(entry.time, record.unix_time)
        if record.clock.HasField("unix_time"):
            clock = wire.decode(record.clock, Clock)
        return Life(record.fleet_id, record.life, dates, clock, brief.geographic)

    @staticmethod
    def of_row(row: Any) -> Life:
        opens, closes = row.single_day_opens, row.single_day_closes
        single = None if opens is None else Window(opens, closes)
        dates = FleetDates(row.origin, row.time_zone, row.dated, row.day_length, single)
        clock = Clock(row.clock_time, row.clock_unix_time, row.clock_speed)
        return Life(row.fleet_id, row.life, dates, clock, row.geographic, row.deleted)

    def row(self) -> dict[str, Any]:
        dates, single = self.dates, self.dates.single_day
        return {
            **self.key,
            "time_zone": dates.time_zone,
            "dated": dates.dated,
            "geographic": self.geographic,
            "origin": dates.origin,
            "day_length": dates.day_length,
            "single_day_opens": single.earliest if single else None,
            "single_day_closes": single.latest if single else None,
            "clock_time": self.clock.time,
            "clock_unix_time": self.clock.unix_time,
            "clock_speed": self.clock.speed,
            "deleted": self.deleted,
        }

    @property
    def key(self) -> dict[str, Any]:
        return {"fleet_id": self.fleet_id, "life": self.number}

    @property
    def frame(self) -> FleetFrame:
        origin = self.dates.origin if self.dates.dated else None
        return FleetFrame(origin, self.dates.time_zone, self.geographic)

    @property
    def today(self) -> date:
        """For a deleted fleet, its last date."""
        return self.dates.date_at(self.clock.now() if self.deleted is None else self.deleted)

    def at(self, seconds: float) -> datetime | None:
        return timestamp(self.dates.origin + seconds)

    def promised(self, entry: v1.OrderEntry) -> dict[str, datetime | None]:
        """The two columns of a promise."""
        promise = entry.promise
        return {
            "promised_from": self.at(promise.earliest) if entry.HasField("promise") else None,
            "promised_to": self.at(promise.latest) if promise.HasField("latest") else None,
        }

    def date_in(self, field: str, text: str) -> date | None:
        """A request's date, which may also be any moment on it."""
        if not text:
            return None
        try:
            seconds = float(text)
        except ValueError:
            with inside(field):
                moment = parse_moment(text)
                seconds = unix_time(moment, self.frame.zone) - self.dates.origin
            if not isinstance(moment, datetime):
                return moment
        if not isfinite(seconds) or abs(seconds) > checks.MAX_SECONDS:
            raise InputError(field, f"is {text[:60]!r}, but must be a date such as 2026-03-29")
        return self.dates.date_at(seconds)


def find_life(connection: Connection, fleet_id: str, number: int | None = None) -> Life | None:
    """By default, the latest."""
    query = _LATEST if number is None else _NUMBERED
    row = connection.execute(query, {"fleet_id": fleet_id, "life": number}).first()
    return Life.of_row(row) if row else None


def require_life(connection: Connection, fleet_id: str, number: int | None = None) -> Life:
    if life := find_life(connection, fleet_id, number):
        return life
    cause = f"there is no fleet {fleet_id!r} on record"
    raise CallError(grpc.StatusCode.NOT_FOUND, cause, "fleet_id")


def life_on(connection: Connection, latest: Life, when: date) -> Life:
    """The last of the fleet's lives that had orders on that date, or else the `latest`."""
    of_date = select(orders.c.life).where(
        orders.c.fleet_id == latest.fleet_id, orders.c.date == when
    )
    number = max(connection.scalars(of_date.distinct()), default=latest.number)
    return latest if number == latest.number else require_life(connection, latest.fleet_id, number)


def latest_date(connection: Connection, life: Life) -> date:
    """A replayed fleet's clock runs on long after its last order."""
    today = life.today
    query = select(orders.c.date).where(orders.c.fleet_id == life.fleet_id, orders.c.date <= today)
    return connection.scalar(query.order_by(orders.c.date.desc()).limit(1)) or today
