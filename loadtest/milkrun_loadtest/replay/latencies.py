"""How long a replay's calls took to be answered."""

from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from milkrun.reports.columns import aligned

PERCENTILES = (50, 90, 99)


class TimedCall(StrEnum):
    """Orders that are known as the day opens are sent together, and wait for one another."""

    OPENING = "opening orders"
    ORDER = "orders"
    HOLD = "holds"
    QUOTE = "quotes"
    SLOT_LIST = "slot lists"
    CHANGE = "changes"
    REPORT = "drivers' reports"


class CallTimes:
    """Seconds from when each call was due, so a wait behind a slow call is not hidden."""

    def __init__(self) -> None:
        self.seconds: dict[TimedCall, list[float]] = {kind: [] for kind in TimedCall}
        self.unanswered = 0  # quotes and slot lists that were refused

    def note(self, kind: TimedCall, seconds: float) -> None:
        self.seconds[kind].append(seconds)


def latency_table(runs: Iterable[CallTimes]) -> str:
    every = list(runs)
    rows = [["latency, ms", "calls", *(f"p{each}" for each in PERCENTILES), "max"]]
    for kind in TimedCall:
        if seconds := [each for run in every for each in run.seconds[kind]]:
            figures = np.percentile(seconds, (*PERCENTILES, 100), method="inverted_cdf")
            rows.append([kind.value, str(len(seconds)), *(f"{1000 * s:.1f}" for s in figures)])
    refused = sum(run.unanswered for run in every)
    return aligned(rows) + f"\n{refused} quotes or slot lists were refused" * bool(refused)
