"""What every suite of days gives: a day with its past, and how the day is judged."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from milkrun.model.policy import AdmissionRule
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario


class Case(NamedTuple):
    """The past days are `scenario.history`. `published` is in the unit of the suite's figure."""

    scenario: Scenario
    published: float | None = None


@dataclass(frozen=True, slots=True)
class DaySuite:
    """`names` and `case` take the folder of data sets. A name is a path such as `c1/tw2/1`.

    `strangers` gives the same day with the past of another town.
    """

    names: Callable[[Path], list[str]]
    case: Callable[[Path, str], Case]
    figure: Callable[[Day], float]
    more_is_better: bool
    strangers: Callable[[Path, str], Case] | None = None


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".txt" else ","))


def choosy(scenario: Scenario) -> Scenario:
    """The day for a fleet that may refuse what is not worthwhile."""
    policy = replace(scenario.fleet.policy, admission=AdmissionRule.WORTHWHILE)
    return replace(scenario, fleet=replace(scenario.fleet, policy=policy))


def served(day: Day) -> float:
    return sum(result.status is OrderStatus.SERVED for result in day.orders)
