"""Rules that the engine does not keep yet, and that are therefore refused."""

from milkrun.errors import InputError
from milkrun.model.features import Feature, switched_on

_ALL = list(Feature)
UNBUILT = frozenset(_ALL[_ALL.index(Feature.TIMES_BY_TYPE) : _ALL.index(Feature.ROSTERS)])


def refuse_unbuilt(field: str, record: object) -> None:
    for feature, name in switched_on([record], UNBUILT):
        raise InputError(f"{field}.{name}", f"this version cannot handle {feature.label}")
