"""What a user can set for NSGA-II."""

import re
from dataclasses import dataclass, field

from milkrun.methods.parameters import Parameter, number, one_of, switch
from milkrun.methods.starts import start_with

OBJECTIVES = (
    "distance",
    "vehicles",
    "longest",
    "waiting",
    "similarity",
    "compactness",
    "connectivity",
    "cost",
)
CROSSOVERS = ("route-inheritance", "edge-exchange")


class _Several(Parameter):
    @property
    def allowed(self) -> str:
        return f"one or more of {', '.join(self.choices)}, joined by commas or +"

    def read(self, given: str | float) -> str | None:
        names = dict.fromkeys(re.findall(r"[^\s,+]+", str(given).lower()))
        return ",".join(names) if names and set(names) <= set(self.choices) else None


_OBJECTIVES = _Several("distance,vehicles,longest", "what is traded off", False, choices=OBJECTIVES)


@dataclass(frozen=True, slots=True)
class FrontSettings:
    objectives: str = field(default=str(_OBJECTIVES.default), metadata={"parameter": _OBJECTIVES})
    population: int = number(60, "plans kept, and so the most on a front", 2, 1000, published=False)
    crossover: str = one_of(CROSSOVERS[0], CROSSOVERS, "chapter 8's or chapter 7's")
    plain: bool = switch(
        False, "only the operators of that chapter, from random plans", published=False
    )
    distinct: bool = switch(
        True, "a plan with another's scores is the first to go", published=False
    )
    mutations: float = number(1.0, "mean number of chapter 8's mutations in a child", 0, 10)
    reversal: float = number(0.04, "chance that a child has a route reversed", 0, 1)
    recut: float = number(0.02, "chance that a child is cut into routes afresh", 0, 1)
    warm: bool = switch(True, "grow the first generation from the earlier plans")
    imitate: bool = switch(True, "the similarity search, where similarity is an objective")
    neighbours: int = number(10, "nearest stops that connectivity counts", 1, 100, published=False)
    start: str = start_with("savings", published=False)
