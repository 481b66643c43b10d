"""Giving a live fleet the past days that its fleet file names."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from milkrun.cli import options

if TYPE_CHECKING:
    from datetime import date

    from milkrun.client import Client
    from milkrun.forecast import PastDay


def give_past_days(client: Client, fleet_id: str, read: Callable[[], dict[date, PastDay]]) -> None:
    """To a fleet that has none yet. Orders can do without them, so a failure is only noted."""
    from milkrun.client import CallError

    try:
        if not client.past_days(fleet_id, limit=1) and (days := read()):
            client.add_past_days(fleet_id, days)
            options.note(f"gave the fleet {fleet_id} {len(days)} past days")
    except CallError as error:
        options.note(f"the past days were not sent: {error}")
