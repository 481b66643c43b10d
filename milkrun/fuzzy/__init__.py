"""Learning uncertain service times, and the pace of driving."""

from milkrun.fuzzy.learning import (
    FLEET_SCOPE,
    Estimate,
    History,
    Sample,
    Visit,
    estimate,
    given_elapsed,
    learn,
    narrowest,
    scopes,
)
from milkrun.fuzzy.quartiles import triangle_from

__all__ = [
    "FLEET_SCOPE",
    "Estimate",
    "History",
    "Sample",
    "Visit",
    "estimate",
    "given_elapsed",
    "learn",
    "narrowest",
    "scopes",
    "triangle_from",
]
