"""Random values of any dataclass that crosses the wire, built from its type hints."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

from hypothesis import strategies as st

from milkrun.model import Travel
from milkrun.travel import Matrix
from milkrun.wire.travel import SOURCES

_TABLES = st.integers(1, 3).flatmap(
    lambda side: st.lists(
        st.lists(st.floats(0), min_size=side, max_size=side), min_size=side, max_size=side
    )
)
_LEAVES = {
    tuple[tuple[str, float], ...]: st.dictionaries(
        st.text(max_size=2), st.floats(allow_nan=False)
    ).map(lambda named: tuple(sorted(named.items()))),
    float: st.sampled_from([0.0, 1.0]) | st.floats(allow_nan=False),
    int: st.integers(0, 2**31 - 1),
    str: st.text(max_size=4),
    bool: st.booleans(),
    NoneType: st.none(),
    tuple[tuple[str, str], ...]: st.dictionaries(st.text(max_size=2), st.text(max_size=2)).map(
        lambda named: tuple(sorted(named.items()))
    ),
    Matrix: _TABLES.flatmap(
        lambda table: st.sampled_from([Matrix(table), Matrix(table, table[::-1])])
    ),
}


def choices(hint):
    if hint is Travel:
        return SOURCES
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


@cache
def values_of(hint):
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _LEAVES:
        return _LEAVES[hint]
    if len(choices(hint)) > 1:
        return st.one_of(*map(values_of, choices(hint)))
    if origin is Literal:
        return st.sampled_from(arguments)
    if origin is Mapping or origin is dict:
        return st.dictionaries(*map(values_of, arguments), max_size=2)
    if origin is frozenset:
        return st.frozensets(values_of(arguments[0]), max_size=2)
    if origin is tuple and arguments[-1] is Ellipsis:
        return st.lists(values_of(arguments[0]), max_size=2).map(tuple)
    if origin is tuple:
        return st.tuples(*map(values_of, arguments))
    if issubclass(hint, Enum):
        return st.sampled_from(hint)
    assert is_dataclass(hint), hint
    hints = get_type_hints(hint)
    each = {field.name: values_of(hints[field.name]) for field in fields(hint)}
    if hasattr(hint, "__post_init__"):
        return st.fixed_dictionaries(each).map(lambda given: _with_valid_fields(hint, given))
    return st.builds(hint, **each)


def _with_valid_fields(record, given):
    """A dataclass that checks itself gets those of the fields that it accepts."""
    required = [f.name for f in fields(record) if f.default is f.default_factory is MISSING]
    kept = {name: _VALID.get(name, given[name]) for name in required}
    for name, value in given.items():
        try:
            record(**kept | {name: value})
        except ValueError:
            continue
        kept[name] = value
    return record(**kept)


_VALID = {"url": "http://127.0.0.1:5000"}
