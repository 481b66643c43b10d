"""Declaring a method's parameters, and reading a user's values for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import isfinite, nan
from typing import Any, TypeVar

from milkrun.errors import InputError

Values = Mapping[str, str | float]
AnySettings = TypeVar("AnySettings")

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True, slots=True)
class Parameter:
    """`published` says whether the default is the paper's own."""

    default: str | float
    about: str
    published: bool
    least: float = 0
    most: float = 0
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if isinstance(self.default, bool):
            return "true or false"
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        kind = "whole number" if isinstance(self.default, int) else "number"
        return f"a {kind} from {self.least:g} to {self.most:g}"

    def read(self, given: str | float) -> str | float | None:
        """The value, or None if it is not allowed."""
        text = str(given).strip().lower()
        if isinstance(self.default, bool):
            return _TRUTH.get(text)
        if self.choices:
            return text if text in self.choices else None
        try:
            value = float(text)
        except ValueError:
            value = nan
        if not (isfinite(value) and self.least <= value <= self.most):
            return None
        if isinstance(self.default, int):
            return int(value) if value.is_integer() else None
        return value


def number(
    default: float, about: str, least: float = 0, most: float = 100_000, *, published: bool = True
) -> Any:
    """A field of settings. It takes whole numbers only if the default is an `int`."""
    return _declared(Parameter(default, about, published, least, most))


def switch(default: bool, about: str, *, published: bool = True) -> Any:
    return _declared(Parameter(default, about, published))


def one_of(default: str, choices: Sequence[str], about: str, *, published: bool = True) -> Any:
    return _declared(Parameter(default, about, published, choices=tuple(choices)))


def _declared(parameter: Parameter) -> Any:
    return field(default=parameter.default, metadata={"parameter": parameter})


def declared(settings: type[Any]) -> dict[str, Parameter]:
    return {each.name: each.metadata["parameter"] for each in fields(settings)}


def read_settings(method: str, settings: type[AnySettings], values: Values) -> AnySettings:
    known, taken = declared(settings), {}
    for name, given in values.items():
        if name not in known:
            has = f"it has {', '.join(known)}" if known else "it has none"
            raise InputError(f"parameter {name!r}", f"is not one of {method}'s; {has}")
        taken[name] = known[name].read(given)
        if taken[name] is None:
            raise InputError(f"parameter {name!r}", f"is {given!r}, not {known[name].allowed}")
    return settings(**taken)
