"""What a fleet's times and places are measured from."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from math import isinf
from zoneinfo import ZoneInfo

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model import Fleet
from milkrun.wire.moments import parse_moment, unix_time

# What a call's own arguments may be. The fields of records stay typed as the floats that they
# are in every answer.
Moment = float | dt.date
Span = float | dt.timedelta


@dataclass(frozen=True, slots=True)
class FleetFrame:
    """Turns a fleet's seconds into dates and back. It stays the same while the fleet exists."""

    origin: float | None = None
    time_zone: str = "UTC"
    geographic: bool = False

    @staticmethod
    def of(fleet: Fleet | v1.Fleet | v1.GetFrameResponse) -> FleetFrame:
        dated = isinstance(fleet, Fleet) or fleet.HasField("origin")
        return FleetFrame(
            fleet.origin if dated else None, fleet.time_zone or "UTC", fleet.geographic
        )

    def message(self) -> v1.GetFrameResponse:
        return v1.GetFrameResponse(
            origin=self.origin, time_zone=self.time_zone, geographic=self.geographic
        )

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def datetime(self, seconds: float) -> dt.datetime:
        """In the fleet's time zone. The end of a window that never closes is in the year 9999."""
        origin = self.required_origin()
        if isinf(seconds) and seconds > 0:
            return dt.datetime(9999, 1, 1, tzinfo=self.zone)
        return dt.datetime.fromtimestamp(origin + seconds, self.zone)

    def seconds(self, moment: dt.date, *, closing: bool = False) -> float:
        """A plain date, and a datetime with no time zone, are in the fleet's. The date stands for
        the start of its day or, if it is `closing` a window, for the last second."""
        origin = self.required_origin()
        return unix_time(moment, self.zone, closing=closing) - origin

    def on_date(self, date: str) -> FleetFrame:
        """The frame of a past day, whose times are seconds from the start of its own date."""
        moment = parse_moment(date)
        if isinstance(moment, dt.datetime):
            moment = (moment.astimezone(self.zone) if moment.tzinfo else moment).date()
        return replace(self, origin=unix_time(moment, self.zone))

    def required_origin(self) -> float:
        if self.origin is None:
            raise InputError("", "needs a fleet with dates, but this one has no origin")
        return self.origin
