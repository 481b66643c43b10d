"""Every search method, by name."""

from dataclasses import dataclass
from typing import Any

from milkrun.errors import InputError
from milkrun.fronts import nsga2
from milkrun.methods import (
    acs_ls,
    fuzzy,
    guided_tabu,
    iterated,
    savings,
    savings_acs,
    scatter,
    vns_tabu_gls,
)
from milkrun.methods.method import ChosenMethod, Method
from milkrun.methods.parameters import Values
from milkrun.model.features import Feature
from milkrun.routing.budget import DEFAULT_TIME_LIMIT
from milkrun.routing.engine import DEFAULT_METHOD


@dataclass(frozen=True, slots=True)
class _NoSettings:
    pass


_ENGINE = Method(
    DEFAULT_METHOD,
    "The default: string removal, greedy insertion and annealing.",
    "Christiaens and Vanden Berghe, 2020",
    _NoSettings,
    None,
    supports=frozenset(Feature),
    iteration="one ruin and recreate",
    seconds=DEFAULT_TIME_LIMIT,
)

METHODS: dict[str, Method[Any]] = {
    method.name: method
    for method in list[Method[Any]](
        [
            _ENGINE,
            fuzzy.FUZZY_ACS,
            fuzzy.FUZZY_SA,
            acs_ls.ACS_LS,
            vns_tabu_gls.VNS_TABU_GLS,
            savings.SAVINGS,
            iterated.ILS,
            iterated.ANNEALING,
            iterated.VNS,
            guided_tabu.GUIDED_TABU,
            savings_acs.SAVINGS_ACS,
            scatter.SCATTER,
            nsga2.NSGA2,
        ]
    )
}


def choose(name: str, parameters: Values | None = None) -> ChosenMethod:
    """Raises `InputError` for an unknown method or parameter, or a value out of range."""
    if name not in METHODS:
        raise InputError("method", f"{name!r} is not one of {', '.join(METHODS)}")
    return ChosenMethod.of(METHODS[name], parameters or {})
