"""The columns that say how much is carried."""

import re

from milkrun.formats.measuring_units import LOAD_UNITS
from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.guess import (
    DETAIL,
    SUBJECTS,
    Evidence,
    Guess,
    doubted,
    in_words,
    unless_there_is_another,
)
from milkrun.formats.table.meaning.headers import Header, parse_header
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.model.checks import MAX_DIMENSIONS

MEASURES = (Sense.WEIGHT, Sense.VOLUME, Sense.QUANTITY, Sense.PIECES)
_AMOUNTS = (*MEASURES, Sense.LOAD, Sense.SIZE, Sense.AMOUNT, Sense.CAPACITY)
_TAKING = {Sense.RETURNS, Sense.PICKUP, Sense.TO, Sense.TOTAL}
_PLAIN = (*SUBJECTS, *_AMOUNTS, Sense.TOTAL, Sense.ITEM, Sense.RETURNS, Sense.ID)


def guess_load(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    side = "collect" if header.has(Sense.PICKUP, Sense.RETURNS) else "load"
    numbers = contents.mostly(Holds.NUMBER, Holds.MEASURE)
    if not header.has(*_AMOUNTS) or _is_a_label(header):
        if contents.mostly(Holds.MEASURE) and not header.has(Sense.NAME, Sense.NOTES, Sense.ITEM):
            spelt_out = contents.all(lambda text: re.search(r"[a-zA-Z][a-zA-Z3³]", text))
            return doubted("holds weights or volumes", side) if spelt_out else None
        if numbers and "loading" in header.unknown:
            return doubted("may be a load", "load", "setup")
        counts = numbers and contents.share(Holds.FLAG) < 1 and header.senses <= _TAKING
        if counts and side == "collect":
            return doubted("may be an amount to take away", "collect")
        return None
    if header.has(Sense.TIME, Sense.DATE, Sense.DURATION, Sense.WINDOW):
        return None
    if header.has(Sense.KIND, Sense.NAME, Sense.NOTES, Sense.OTHER, Sense.VEHICLE, Sense.PHONE):
        return DETAIL
    if not numbers:
        weighs = header.only(*SUBJECTS, Sense.LOAD, Sense.WEIGHT, Sense.VOLUME, Sense.QUANTITY)
        if not (weighs and contents.values):
            return DETAIL
        return Guess(side, Basis.LIKELY) if contents.has_digits else in_words(side, contents)
    if not header.has(*MEASURES, Sense.LOAD):
        return _guess_vague_amount(column, side)
    if set(header.unknown) - {"line"} or not header.senses <= set(_PLAIN):
        if (dimension := dimension_of(header, column.fleet.dimensions)) is not None:
            return doubted("may be a load", f"{side}.{dimension}")
        return doubted("may be a load", side)
    if (dimension := dimension_of(header, column.fleet.dimensions)) is not None:
        return Guess(side, Basis.SURE, number=dimension)
    if header.number is not None and header.number <= MAX_DIMENSIONS:
        return Guess(side, Basis.SURE, number=header.number)
    return Guess(side, Basis.LIKELY if header.has(*MEASURES) else Basis.SURE)


def _is_a_label(header: Header) -> bool:
    """`Parcel number` names a parcel, where `Number of parcels` counts them."""
    if not header.has(Sense.ID) or header.number is not None:
        return False
    plural = any(word.endswith("s") for word in header.words)
    return header.last(Sense.ID, *_AMOUNTS) is Sense.ID and not plural


def _guess_vague_amount(column: Evidence, side: str) -> Guess:
    """An amount is more often money than goods."""
    header, contents = column.header, column.contents
    if not header.has(Sense.AMOUNT):
        plain = header.only(*_PLAIN)
        return Guess(side, Basis.POSSIBLE) if plain else doubted("may be a load", side)
    if not header.only(Sense.AMOUNT, Sense.DELIVERY, Sense.PICKUP):
        return DETAIL
    if any(re.search(r"[.,]\d\d$", text) for text in contents.texts):
        return unless_there_is_another(side, "may be money or a load")
    return Guess(side, Basis.POSSIBLE)


def dimension_of(header: Header, dimensions: tuple[str, ...]) -> int | None:
    """The one dimension that the header names, or whose measure it has: `Weight` for `kg`."""
    words = {word.removesuffix("s") for word in (*header.words, header.unit)}
    named = [parse_header(each) for each in dimensions]
    by_word = [
        number
        for number, each in enumerate(named, 1)
        if (own := {word.removesuffix("s") for word in (*each.words, each.unit) if word})
        and own <= words
    ]
    measures = header.senses & {Sense.WEIGHT, Sense.VOLUME, Sense.QUANTITY}
    if header.has(Sense.PIECES):
        measures -= {Sense.QUANTITY}
    by_measure = [number for number, each in enumerate(named, 1) if each.senses & measures]
    return next((found[0] for found in (by_word, by_measure) if len(found) == 1), None)


def unit_of_dimension(name: str) -> str:
    unit = parse_header(name).unit
    return unit if unit in LOAD_UNITS else ""
