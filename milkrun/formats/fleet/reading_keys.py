"""The keys of a fleet file that say how to read a table: `[columns]` and `[geocoder]`."""

from collections.abc import Iterator
from pathlib import Path

from milkrun.errors import InputError
from milkrun.formats.column_choices import IGNORE, ColumnChoice
from milkrun.formats.fleet.quantities import one_of
from milkrun.formats.fleet.section import Section
from milkrun.formats.numbers import parse_number
from milkrun.formats.values import as_text, parse_details, parse_name
from milkrun.geocoding import PROTOCOLS, Geocoder


def read_choices(root: Section) -> tuple[ColumnChoice, ...]:
    """One fleet file serves many tables, so a table need not have every column that it names."""
    origin = root.error("columns", "").field
    pairs = _pairs(root.section("columns"), "")
    return tuple(ColumnChoice(ours, theirs, origin, required=False) for ours, theirs in pairs)


def _pairs(section: Section, prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in section.content.items():
        ours = IGNORE if key.casefold() == IGNORE else prefix + key
        for entry in value if isinstance(value, list) else [value]:
            if not isinstance(entry, dict):
                yield ours, as_text(entry)
            elif (inner := section.child(key, entry)).raw("column") is None:
                yield from _pairs(inner, f"{ours}.")  # TOML makes tables of dotted keys
            else:
                pairs = inner.get("words", parse_details, None) or ()
                words = map("=".join, pairs)
                terms = ",".join((inner.get("unit", parse_name, ""), *words))
                yield ours, f"{inner.need('column', as_text)}:{terms}"
                inner.close()


def read_geocoder(root: Section) -> Geocoder | None:
    given = root.raw("geocoder")
    if not given:
        return None
    section = root.child("geocoder", {"url": given} if isinstance(given, str) else given)
    url = section.need("url", parse_name)
    protocol = section.get("protocol", one_of(*PROTOCOLS), None)
    rate = section.get("rate", lambda value: parse_number(value, "point"), 1.0)
    cache = section.get("cache", lambda value: Path(root.file).parent / parse_name(value), None)
    section.close()
    try:
        return Geocoder(url, protocol, rate, cache)
    except InputError as error:
        raise root.error("geocoder", error.cause) from None
