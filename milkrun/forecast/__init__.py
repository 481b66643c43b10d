"""The rest of today, sampled from past days, and what it is worth to be ready for it."""

from milkrun.forecast.past_day import PastDay

__all__ = ["PastDay"]
