"""A header's words and its column's cells, put together into a guess at the column's meaning."""

import re
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches

from milkrun.formats.measuring_units import LOAD_UNITS, SECONDS
from milkrun.formats.table.meaning.cell_words import RowKind, priority_word, row_kind
from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.fields import (
    ADDRESS_PARTS,
    AMOUNTS,
    LENGTHS,
    PICKUP,
    POINTS,
    WINDOW_ENDS,
    base_of,
    field_named,
    numbered,
)
from milkrun.formats.table.meaning.guess import (
    DETAIL,
    SUBJECTS,
    Evidence,
    Guess,
    doubted,
    in_words,
    unless_there_is_another,
    word_terms,
)
from milkrun.formats.table.meaning.headers import parse_header, without_remarks
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.load_guesses import MEASURES, guess_load
from milkrun.formats.table.meaning.place_guesses import guess_address, guess_coordinates
from milkrun.formats.table.meaning.time_guesses import (
    TIMES,
    guess_by_times,
    guess_date,
    guess_duration,
    guess_history,
    guess_window,
    guess_window_end,
)
from milkrun.formats.table.meaning.vocabulary import TELLING, Sense
from milkrun.formats.text import key_of
from milkrun.formats.values import as_text
from milkrun.model.checks import MAX_DIMENSIONS

# Other products use these names of ours too, so their cells have a say.
_SHARED_NAMES = (*ADDRESS_PARTS, *POINTS, "kind", "related", "earliest_date", "latest_date")
_ANOTHER_MEANING = (Sense.PICKUP, Sense.FROM, Sense.TO, Sense.ACTUAL)
# JSON may nest any of these as a `value` beside its unit. Another `value` is money.
_MEASURED: tuple[Sense, ...] = (Sense.WEIGHT, Sense.VOLUME, Sense.QUANTITY, Sense.LOAD, Sense.TIME)
_MEASURED += (
    Sense.DURATION,
    Sense.WINDOW,
    Sense.PRIORITY,
    Sense.FROM,
    Sense.TO,
    Sense.LAT,
    Sense.LON,
)
_LENGTHS_IN_WORDS = {"short", "long", "quick", "medium", "five", "ten", "half an hour"}


def guess_column(column: Evidence) -> Guess:
    if guess := _by_own_name(column):
        return guess
    guess = _by_words(column)
    bare = parse_header(column.text, remarks=False)
    if bare != column.header and not guess.field:
        # A remark may be no more than a comment, as in `Duration (including travel to the door)`.
        plainer = _by_words(replace(column, header=bare))
        fields = [each for each in _fields(plainer) if base_of(each) not in ("id", *ADDRESS_PARTS)]
        if fields and not guess.doubt:
            return doubted("has a remark that may change its meaning", *fields)
    guess = guess if guess.field else _if_misspelt(column) or guess
    if 0 < (number := column.header.number or 0) <= MAX_DIMENSIONS:
        further = (
            (numbered(field, number), terms)
            for field, terms in guess.options
            if base_of(field) in WINDOW_ENDS
        )
        return replace(guess, options=(*further, *guess.options))
    return guess


def _fields(guess: Guess) -> list[str]:
    return [guess.field] if guess.field else [field for field, _ in guess.options]


def _by_words(column: Evidence) -> Guess:
    return next(filter(None, (rule(column) for rule in _RULES)), DETAIL)


def _by_own_name(column: Evidence) -> Guess | None:
    header, contents, dimensions = column.header, column.contents, column.fleet.dimensions
    bare = parse_header(column.text, remarks=False)
    field = field_named(column.text, dimensions)
    if not field and (header.senses - bare.senses).isdisjoint(_ANOTHER_MEANING):
        field = field_named(without_remarks(column.text), dimensions)
        if bare.unit and not field and not bare.number:
            field = field_named(bare.key, dimensions)
    if not field or (name := base_of(field)) in _SHARED_NAMES:
        return None
    if name == "group" and key_of(column.text) == name:
        return DETAIL  # most often of customers, and `route_group` is there to tie orders
    if name == "goods" and column.text != name and not column.fleet.keeps_goods_apart:
        return DETAIL
    if name == "after" and contents.mostly(Holds.CLOCK, Holds.MOMENT):
        return None
    if name == "priority":
        return _priority(column, Basis.NAMED)
    if name in ("booked", "checkout") and not contents.has_digits:
        return DETAIL
    if (
        field == "service"
        and contents.values
        and not bare.unit
        and not contents.share(Holds.NUMBER, Holds.DURATION, Holds.CLOCK)
    ):
        lengths = _LENGTHS_IN_WORDS.intersection(map(str.casefold, contents.texts))
        return in_words(field, contents) if lengths else _by_pickups(column) or DETAIL
    if (
        name in (*WINDOW_ENDS, *AMOUNTS, *LENGTHS)
        and not contents.share(Holds.ANY_TIME)
        and contents.all(lambda text: re.fullmatch(r"(?!inf|never)[^\W\d][^\d]*", text.lower()))
    ):
        return in_words(field, contents)
    return Guess(field, Basis.NAMED)


def _bookkeeping(column: Evidence) -> Guess | None:
    """Money, and the record of what has happened, bear on no plan."""
    header, contents = column.header, column.contents
    if header.has(Sense.MONEY, Sense.JOURNEY) or contents.mostly(Holds.MONEY):
        return DETAIL
    if "value" in header.words and not header.has(*_MEASURED):
        return DETAIL
    if header.has(Sense.ACTUAL) and not header.has(Sense.SERVICE, Sense.DURATION):
        return DETAIL
    if header.has(Sense.RECORD):
        if header.has(*MEASURES) and not header.has(Sense.ID) and contents.mostly(Holds.NUMBER):
            return unless_there_is_another("load", "may be a load")  # as `Quantity ordered` is
        # `Delivered by` may be a driver, or a deadline.
        ends = header.has(Sense.EARLIEST, Sense.LATEST, Sense.WINDOW) and "eta" not in header.words
        return None if ends and contents.mostly(*TIMES, Holds.RANGE) else DETAIL
    return None


def _guess_unit(column: Evidence) -> Guess | None:
    """A column such as `Weight unit` says what the numbers of another one count."""
    units = {text.casefold() for text in column.contents.texts}
    if {"unit", "units", "uom"}.isdisjoint(column.header.words) or not column.header.has(
        *_MEASURED
    ):
        return None
    if not units or not units <= (SECONDS | LOAD_UNITS).keys():
        return None
    if len(units) > 1:
        return doubted("has several units; write each in the cell of its number, as in 5 kg")
    return Guess(unit=units.pop())


def _guess_priority(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    if header.has(Sense.PRIORITY) and not header.has(Sense.NOTES, Sense.PHONE, Sense.DATE):
        guess = _priority(column, Basis.SURE)
        if guess.doubt or header.only(*SUBJECTS, Sense.PRIORITY, Sense.NAME, Sense.KIND):
            return guess
        return doubted("may be a priority", "priority")
    if not {"rank", "vip"}.isdisjoint(header.unknown) and contents.mostly(Holds.NUMBER, Holds.FLAG):
        return doubted("may be a priority", "priority")
    ranks = {text.casefold() for text in contents.texts}
    if (
        not header.has(Sense.OTHER, Sense.SIZE)
        and ranks & {"high", "urgent", "critical"}
        and contents.all(lambda text: priority_word(text) is not None)
    ):
        return doubted("holds priorities", "priority")
    return None


def _priority(column: Evidence, basis: Basis) -> Guess:
    contents = column.contents
    if contents.mostly(Holds.NUMBER):
        if re.search(r"(?i)\b[01] ?(?:=|is|:|-) ?(?:high|top|most|urgent|first)", column.text):
            ranks = sorted(contents.texts, key=lambda text: (len(text), text))[:10]
            terms = ",".join(f"{rank}={100 - 10 * at}" for at, rank in enumerate(ranks))
            why = "counts down, where milkrun's highest priority is 100"
            return doubted(why, "priority", terms=terms)
    elif contents.share(Holds.FLAG) < 1 and contents.values:
        unknown = [text for text in contents.texts if priority_word(text) is None]
        if unknown:  # C is critical beside H and L, but not beside A and B
            return in_words("priority", contents)
    return Guess("priority", basis)


def _guess_kind(column: Evidence) -> Guess | None:
    """Whether a row is a pickup or a delivery."""
    header, contents = column.header, column.contents
    flags = contents.share(Holds.FLAG) == 1
    plain = header.only(Sense.PICKUP, Sense.DELIVERY, Sense.DEPOT, Sense.JOB, Sense.ORDER)
    if plain and header.has(Sense.DEPOT) and flags:
        return Guess("kind", Basis.SURE)
    if plain and header.has(Sense.PICKUP, Sense.DELIVERY) and contents.values:
        collects = header.has(Sense.PICKUP)
        if header.key == "collection" and contents.mostly(Holds.NUMBER):
            return Guess("collect", Basis.SURE)
        if flags and collects:
            return Guess("kind", Basis.SURE)
        if contents.mostly(Holds.NUMBER, Holds.MEASURE) and not contents.mostly(Holds.POINT):
            if collects:
                return Guess("collect", Basis.LIKELY)
            alone = DETAIL if {"ship", "shipping"} & set(header.words) else None
            return alone or unless_there_is_another("load", "may be money or a load")
    if header.has(Sense.KIND) and header.only(*SUBJECTS, Sense.KIND, Sense.PLACE, Sense.SERVICE):
        kinds = {row_kind(value) for value in contents.values[:1000]}
        if kinds & {RowKind.PICKUP, RowKind.DEPOT} and not header.has(Sense.CUSTOMER, Sense.PLACE):
            return Guess("kind", Basis.SURE)
        if header.key == "type" and not _by_pickups(column):
            return Guess("job_type", Basis.LIKELY)
    return None


def _by_pickups(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    if header.has(Sense.NOTES, Sense.NAME, Sense.VEHICLE, Sense.ITEM, Sense.PHONE):
        return None
    words = [as_text(value) for value in contents.values[:20]]
    taking = (Sense.PICKUP, Sense.RETURNS) if header.has(Sense.KIND) else (Sense.PICKUP,)
    said = [word for word in words if len(word) < 30 and parse_header(word).has(*taking)]
    if len(contents.values) < 20 and (said or {"P", "D"} == set(words)):
        if all(map(row_kind, words)):
            return Guess("kind", Basis.LIKELY)
        terms = ",".join(f"{word}=pickup" for word in said if not row_kind(word))
        others = word_terms(
            "kind", [each for each in words if not (row_kind(each) or each in said)]
        )
        return doubted("names pickups", "kind", terms=",".join(filter(None, (terms, others))))
    if header.has(Sense.PICKUP) and contents.values and not header.has(Sense.ID, Sense.CUSTOMER):
        if contents.share(Holds.FLAG) == 1:
            return doubted("may mark the pickups", "kind")
        if header.only(Sense.PICKUP):
            return doubted("may be where goods are picked up", PICKUP + "address")
    return None


def _guess_names(column: Evidence) -> Guess | None:
    """Ids, links, skills and vehicles."""
    header, contents = column.header, column.contents
    if header.has(Sense.RELATED) and not header.has(Sense.KIND):
        return Guess("related", Basis.SURE)
    if header.has(Sense.SKILLS) and not header.has(Sense.ITEM):
        if header.only(*SUBJECTS, Sense.SKILLS, Sense.VEHICLE, Sense.DRIVER, Sense.NAME):
            named = "skill" in header.key or header.has(Sense.VEHICLE, Sense.DRIVER)
            if named and contents.share(Holds.FLAG) < 1:
                return Guess("skills", Basis.SURE)
        return doubted("may list the skills that an order needs", "skills")
    whose = (Sense.VEHICLE, Sense.DRIVER, Sense.ASSIGNED)
    if header.has(*whose) and header.only(*whose, Sense.ID, Sense.NAME, Sense.TO):
        known = contents.all(column.fleet.vehicles.__contains__)
        if header.key in ("vehicleid", "pinnedto") or (known and header.has(Sense.ASSIGNED)):
            return Guess("vehicle", Basis.SURE)
        pins = known or header.has(Sense.ASSIGNED)
        return doubted("may pin orders to vehicles", "vehicle") if pins else DETAIL
    if header.has(Sense.SITE) and header.only(*SUBJECTS, Sense.SITE, Sense.ID, Sense.PLACE):
        return Guess(column.half + "site", Basis.SURE)
    return _guess_id(column)


def _guess_id(column: Evidence) -> Guess | None:
    header = column.header
    if header.key in ("jobno", "jobnumber", "jobnr", "job"):
        return Guess("id", Basis.OTHER)
    if header.key in ("customerid", "customer", "name", "no", "nr"):
        return Guess("id", Basis.POSSIBLE)
    if header.unknown and header.senses == {Sense.ID} and "code" not in header.words:
        return Guess("id", Basis.OTHER)
    if header.only(Sense.ORDER, Sense.JOB, Sense.DELIVERY, Sense.BOOKED, Sense.ID):
        if header.has(Sense.ID) and "code" not in header.words and header.number is None:
            sure = header.has(Sense.ORDER) or "id" in header.words
            return Guess("id", Basis.SURE if sure and "stop" not in header.words else Basis.LIKELY)
        if header.key == "order":
            return Guess("id", Basis.LIKELY)
    return None


def _if_misspelt(column: Evidence) -> Guess | None:
    header = column.header
    for word in header.unknown:
        for near in get_close_matches(word, TELLING, 1, 0.82) if word not in TELLING else ():
            words = (near if each == word else each for each in header.words)
            text = " ".join((*words, header.unit))
            guess = _by_own_name(mended := replace(column, text=text, header=parse_header(text)))
            guess = guess or _by_words(mended)
            if guess.field and column.contents.share(*Holds):
                return doubted(f"may be a misspelling of {near}", guess.field)
    return None


_RULES: tuple[Callable[[Evidence], Guess | None], ...] = (
    guess_history,
    _bookkeeping,
    _guess_unit,
    guess_coordinates,
    _guess_kind,
    guess_address,
    guess_duration,
    guess_window,
    guess_window_end,
    guess_date,
    guess_load,
    _guess_priority,
    _guess_names,
    guess_by_times,
    _by_pickups,
)
