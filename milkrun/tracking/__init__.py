"""Following vehicles: reports and GPS pings in; progress, delays and finished visits out."""

from milkrun.tracking.track import Ping, Track
from milkrun.tracking.tracker import MAX_SECONDS_AHEAD, Finding, Tracker

__all__ = ["MAX_SECONDS_AHEAD", "Finding", "Ping", "Track", "Tracker"]
