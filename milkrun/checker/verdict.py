"""What a check finds."""

from dataclasses import dataclass, field
from enum import StrEnum


class Rule(StrEnum):
    UNKNOWN = "unknown"
    OUTCOME = "outcome"
    PRECEDENCE = "precedence"
    CAPACITY = "capacity"
    SPLIT = "split"
    STOCK = "stock"
    SKILLS = "skills"
    TERRITORY = "territory"
    GOODS = "goods"
    RELATION = "relation"
    COMMITMENT = "commitment"
    RELEASE = "release"
    TRAVEL = "travel"
    SERVICE = "service"
    WINDOW = "window"
    RIDE = "ride"
    SHIFT = "shift"
    LIMIT = "limit"
    BREAK = "break"
    REST = "rest"
    CREDIBILITY = "credibility"
    FIGURE = "figure"


@dataclass(frozen=True, slots=True)
class Violation:
    rule: Rule
    message: str
    vehicle: str = ""
    order: str = ""

    def __str__(self) -> str:
        where = [f"{kind} {name}" for kind in ("vehicle", "order") if (name := getattr(self, kind))]
        return f"{self.rule}: {', '.join(where)}{': ' if where else ''}{self.message}"


@dataclass(frozen=True, slots=True)
class Verdict:
    """The figures are recomputed. Leaving an order out is no violation, so look at `unserved`."""

    violations: tuple[Violation, ...]
    cost: float
    distance: float
    vehicles: int
    served: int
    unserved: int

    @property
    def ok(self) -> bool:
        return not self.violations


@dataclass(slots=True)
class Findings:
    """Gathers violations for one vehicle, or for the whole plan."""

    vehicle: str = ""
    violations: list[Violation] = field(default_factory=list)

    def add(self, rule: Rule, message: str, order: str = "") -> None:
        self.violations.append(Violation(rule, message, self.vehicle, order))

    def at_most(self, rule: Rule, what: str, value: float, limit: float, order: str = "") -> None:
        if exceeds(value, limit):
            self.add(rule, f"{what} is {value:.12g}, above {limit:.12g}", order)

    def at_least(self, rule: Rule, what: str, value: float, limit: float, order: str = "") -> None:
        if exceeds(limit, value):
            self.add(rule, f"{what} is {value:.12g}, below {limit:.12g}", order)

    def same_figure(self, what: str, stated: float, found: float) -> None:
        if not abs(stated - found) <= 1e-4 + 1e-7 * abs(found):
            self.add(Rule.FIGURE, f"{what} is stated as {stated:.12g}, but is {found:.12g}")


def exceeds(value: float, limit: float) -> bool:
    """By more than rounding explains, even at the size of a Unix time. NaN always does."""
    return not (value <= limit or value - limit <= 1e-5 + 1e-14 * min(abs(value), abs(limit)))
