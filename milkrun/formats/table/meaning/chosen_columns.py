"""The user's choices, applied to a table's headers."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

from milkrun.errors import InputError
from milkrun.formats.column_choices import IGNORE, VEHICLE, ColumnChoice
from milkrun.formats.measuring_units import LOAD_UNITS, METRES, SECONDS, conversion
from milkrun.formats.numbers import shown
from milkrun.formats.table.meaning.details import explicit_key
from milkrun.formats.table.meaning.fields import AMOUNTS, LENGTHS, MOMENTS, base_of, spelt
from milkrun.formats.table.meaning.layout import Basis, Column, DetailKey
from milkrun.formats.text import key_of

# For the rows of one order: whether a load is given on `each`, or `once` for them all.
EACH, ONCE = "each", "once"
_NOTATIONS = ("utc", "hhmm", "mm:ss", "dmy", "mdy", EACH, ONCE)
_USUAL_DETAILS = ("name", "phone", "notes")


FieldFinder = Callable[[str], str | None]


def blank_columns(headers: Sequence[object]) -> list[Column]:
    """A column whose header an option could not name is named by its place, as `#3`."""
    texts = [str(header) for header in headers]
    return [
        Column(at, text or f"column {at + 1}", text if _can_name(text, texts) else f"#{at + 1}")
        for at, text in enumerate(texts)
    ]


def _can_name(text: str, headers: list[str]) -> bool:
    return text[:1] not in ("", "-") and text.isprintable() and headers.count(text) == 1


def apply_choices(
    columns: list[Column], choices: Sequence[ColumnChoice], find: FieldFinder, names: Sequence[str]
) -> set[int]:
    """Changes `columns`, and returns the positions of those chosen as details with no key yet.

    A choice from the command line replaces one from a file for the same column or field.
    """
    kept = set()
    origins: dict[int, str] = {}
    for choice in choices:
        found = _column_of(choice, columns)
        if found is None:
            continue
        column, terms = found
        if origins.setdefault(column.position, choice.origin) != choice.origin:
            column = Column(column.position, column.header, column.name)
            kept.discard(column.position)
        origins[column.position] = choice.origin
        column = replace(column, basis=Basis.CHOSEN)
        if key_of(choice.ours) in ("detail", "details"):
            kept.add(column.position)
        elif key := _detail_named(choice.ours):
            column = replace(column, detail=key)
        elif choice.ours != IGNORE:
            field = find(choice.ours) or _unknown_field(choice, names)
            for other in columns:
                if field in other.fields and other.position != column.position:
                    if origins[other.position] == choice.origin:
                        cause = f"gives {spelt(field)} both {other.header!r} and {column.header!r}"
                        raise InputError(choice.origin, cause)
                    columns[other.position] = replace(other, fields=())
                    kept.add(other.position)
            fields = tuple(dict.fromkeys((*column.fields, field)))
            column = _with_terms(replace(column, fields=fields), terms, choice)
        columns[column.position] = column
    return kept


def _detail_named(name: str) -> DetailKey | None:
    for owner in ("", "pickup"):
        if (key := key_of(name).removeprefix(owner)) in _USUAL_DETAILS:
            return DetailKey(owner, key)
    return explicit_key(name)


def _unknown_field(choice: ColumnChoice, names: Sequence[str]) -> str:
    near = get_close_matches(choice.ours.lower(), names, 1, 0.7)
    advice = f"is it {near[0]}?" if near else f"ours come first, and are {', '.join(names)}"
    raise InputError(choice.origin, f"{choice.ours!r} is not one of milkrun's columns; {advice}")


def _splits(theirs: str) -> Iterator[tuple[str, str]]:
    """A header may have colons and brackets of its own, so the longest is tried first."""
    yield theirs, ""
    for found in reversed(list(re.finditer(r"[:(\[]", theirs[:300]))):
        terms = theirs[found.end() :]
        yield theirs[: found.start()].strip(), terms if found[0] == ":" else terms.rstrip(")] ")


def _column_of(choice: ColumnChoice, columns: list[Column]) -> tuple[Column, str] | None:
    for name, terms in _splits(choice.theirs):
        found = [each for each in columns if name in (each.header, f"#{each.position + 1}")]
        found = found or [each for each in columns if key_of(each.header) == (key_of(name) or None)]
        if len(found) > 1:
            places = " or ".join(f"#{each.position + 1}" for each in found)
            raise InputError(choice.origin, f"several columns are {name!r}; say {places}")
        if found:
            return found[0], terms
    if not choice.required:
        return None
    headers = ", ".join(shown(each.header) for each in columns[:60])
    raise InputError(choice.origin, f"the table has no column {choice.theirs!r}, only {headers}")


def _with_terms(column: Column, terms: str, choice: ColumnChoice) -> Column:
    words = dict(column.words)
    name = base_of(column.fields[-1])
    units = LOAD_UNITS if name in AMOUNTS else SECONDS
    timed = name in (*MOMENTS, *LENGTHS, *AMOUNTS)
    if column.fields[-1].startswith(VEHICLE):
        units, timed = LOAD_UNITS | SECONDS | METRES, True
    for term in filter(None, map(str.strip, terms.split(","))):
        word, equals, value = term.partition("=")
        unit, _, into = term.lower().partition(" to ")
        if equals:
            words[word.strip().casefold()] = value.strip()
        elif unit in _NOTATIONS:
            column = replace(column, notations=column.notations | {unit})
        elif timed and unit in units and (not into or conversion(unit, into)):
            column = replace(column, unit=unit, into=into)
        else:
            example = "kg, or lb to kg" if units is LOAD_UNITS else "minutes"
            allowed = f"a unit such as {example}, " * timed + f"WORD=VALUE, {', '.join(_NOTATIONS)}"
            raise InputError(choice.origin, f"{term!r} in {choice.theirs!r} is none of {allowed}")
    return replace(column, words=tuple(words.items()))
