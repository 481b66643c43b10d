"""Giving a replayed fleet the scenario's past days."""

import logging
from datetime import UTC, datetime, timedelta

from milkrun.client import AsyncClient, CallError
from milkrun.forecast.sampling import MOST_DAYS
from milkrun.formats.past_days.dating import first_date, with_dates
from milkrun.scenario import Scenario

_NOTICED, _A_DAY, _AN_ORDER = 3.0, 0.05, 0.0003  # wall seconds
log = logging.getLogger(__name__)


def seconds_to_give(scenario: Scenario) -> float:
    """About how long it takes until a scheduler has them."""
    days = scenario.history[-MOST_DAYS:]
    return _NOTICED * bool(days) + sum(_A_DAY + _AN_ORDER * len(day.orders) for day in days)


async def give_past_days(client: AsyncClient, fleet_id: str, scenario: Scenario) -> None:
    """Services with no recorder cannot keep them, and the day is then run without."""
    # A fleet with no dates is recorded from the date of its creation, in whichever time zone.
    today = first_date(scenario.fleet) or datetime.now(UTC).date() - timedelta(1)
    try:
        if scenario.history:
            await client.add_past_days(fleet_id, with_dates(scenario.history[-MOST_DAYS:], today))
    except CallError as error:
        log.warning("the past days were not sent, so no orders are forecast: %s", error)
