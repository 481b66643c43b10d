"""The columns that say when a stop is, and how long it takes."""

from dataclasses import replace

from milkrun.formats.measuring_units import SECONDS
from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.guess import (
    DETAIL,
    SUBJECTS,
    Evidence,
    Guess,
    doubted,
    if_paired,
    in_words,
)
from milkrun.formats.table.meaning.headers import Header
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense

TIMES = (Holds.CLOCK, Holds.MOMENT, Holds.DATE)
# The first pair that a header has a word of decides: `open until` closes, `latest start` too.
_ENDS = ((Sense.EARLIEST, Sense.LATEST), (Sense.FROM, Sense.TO), (Sense.OPENS, Sense.CLOSES))
_ANY_END = tuple(sense for pair in _ENDS for sense in pair)
_ABOUT_TIME = (Sense.WINDOW, Sense.TIME, Sense.DATE, Sense.ARRIVAL, Sense.PLANNED, Sense.SERVICE)
_OF_A_WINDOW = (*SUBJECTS, *_ABOUT_TIME, *_ANY_END, Sense.PLACE, Sense.SITE, Sense.BOOKED)
_NO_WINDOW: tuple[Sense, ...] = (
    Sense.CLOSED,
    Sense.BREAK,
    Sense.SHIFT,
    Sense.ID,
    Sense.DEPOT,
    Sense.DRIVER,
)
_NO_WINDOW += (Sense.VEHICLE, Sense.RECORD, Sense.LOAD, Sense.RETURNS)
_OF_A_STAY: tuple[Sense, ...] = (Sense.SERVICE, Sense.DURATION, Sense.TIME, Sense.PLANNED)
_OF_A_STAY += (Sense.PLACE, Sense.SITE, Sense.EACH)
_TEXTUAL = (Sense.KIND, Sense.NAME, Sense.NOTES, Sense.OTHER, Sense.PHONE)


def guess_history(column: Evidence) -> Guess | None:
    """When the order was made, booked or released."""
    header, contents = column.header, column.contents
    timed = contents.mostly(*TIMES, Holds.NUMBER)
    plain = (Sense.ORDER, Sense.JOB, Sense.TIME, Sense.DATE)
    for sense, field in ((Sense.RELEASED, "released"), (Sense.CHECKOUT, "checkout")):
        if header.has(sense) and header.only(sense, *plain):
            return Guess(field, Basis.SURE) if contents.has_digits else DETAIL
    if header.has(Sense.RELEASED) and timed:
        return doubted("may say when an order is released", "released")
    if header.has(Sense.BOOKED) and header.only(Sense.BOOKED, *plain) and timed:
        if header.key in ("bookedat", "bookedon", "bookingtime"):
            return Guess("booked", Basis.SURE)
        if header.has(Sense.DATE):
            return DETAIL
    ordered = header.has(Sense.ORDER) and header.has(Sense.TIME, Sense.DATE) and header.only(*plain)
    if header.has(Sense.CREATED) or (ordered and not header.has(Sense.JOB)):
        if header.has(*_ANY_END, Sense.WINDOW, Sense.DELIVERY) and "created" not in header.words:
            return None
        arrives = header.key in ("createdat", "placedat", "ordertime", "requesttime")
        return Guess("released", Basis.POSSIBLE) if arrives and timed else DETAIL
    return None


def guess_duration(column: Evidence) -> Guess | None:
    header, contents, half = column.header, column.contents, column.half
    timed = header.has(Sense.TIME) or header.unit in SECONDS
    lengths = contents.mostly(Holds.NUMBER, Holds.DURATION)
    named = header.has(Sense.SERVICE, Sense.DURATION, Sense.SETUP, Sense.RIDE)
    if lengths and "length" in header.words and header.has(Sense.JOB, Sense.SERVICE):
        return doubted("may be time spent at the stop", half + "service")
    if header.has(*_ANY_END, Sense.WINDOW, Sense.DATE, Sense.ARRIVAL) or not (named or timed):
        return None
    if header.has(*_TEXTUAL, Sense.ID, Sense.AMOUNT) and not (timed and lengths):
        return None
    # `Service time` over 7:30 is refused by its row, as it could be hours or minutes.
    if (
        contents.mostly(Holds.MOMENT, Holds.RANGE) or (contents.mostly(*TIMES) and not lengths)
    ) and not (named and contents.mostly(Holds.CLOCK)):
        return None
    at_a_stop = header.has(Sense.JOB, Sense.PLACE, Sense.SITE, Sense.CUSTOMER)
    plain = (*SUBJECTS, *_OF_A_STAY)
    if header.has(Sense.RIDE):
        if header.has(Sense.MOST) and header.only(Sense.MOST, Sense.RIDE, *plain):
            return Guess("max_ride", Basis.SURE)
        return doubted("may limit the length of a ride", "max_ride") if lengths else None
    field = "setup" if header.has(Sense.SETUP) else "service"
    if header.has(Sense.ACTUAL):
        fits = named and field == "service" and header.only(Sense.ACTUAL, *plain)
        return Guess(f"{half}actual_service", Basis.SURE) if fits else DETAIL
    if header.only(Sense.SETUP, *plain) and (named or at_a_stop or not header.has(Sense.TIME)):
        if contents.values and not contents.has_digits:
            return in_words(half + field, contents) if timed or header.has(Sense.DURATION) else None
        if not (lengths or timed or header.has(Sense.DURATION)) and contents.values:
            return None
        sure = at_a_stop or header.has(Sense.SERVICE, Sense.SETUP)
        return Guess(half + field, Basis.SURE if sure else Basis.LIKELY)
    if not lengths:
        return None
    if contents.mostly(Holds.NUMBER) and not (named or header.unit) and contents.all(_is_long):
        return doubted("holds times or durations", half + "service", half + "latest")
    return doubted("may be time spent at the stop", half + field, half + "setup")


def guess_window(column: Evidence) -> Guess | None:
    """A range in one cell."""
    header, contents = column.header, column.contents
    field = column.half + "window"
    ranges = contents.mostly(Holds.RANGE) or contents.share(Holds.RANGE, Holds.ANY_TIME) == 1
    ranges = ranges and contents.share(Holds.RANGE) > 0
    if header.has(Sense.WINDOW) and not ranges:
        if header.has(*_ANY_END) or not header.only(*_OF_A_WINDOW):
            ranges = contents.mostly(Holds.SPAN)
        elif contents.mostly(*TIMES):
            return doubted("has one time in place of a range", *_either_end(column))
        elif contents.mostly(Holds.NUMBER) and not isinstance(contents.values[0], list):
            ranges = contents.all(lambda text: text.startswith("["))
            if not ranges:
                return in_words(field, contents)
        elif contents.values and not (contents.has_digits or contents.share(Holds.ANY_TIME) == 1):
            return in_words(field, contents)
        else:
            ranges = True
    elif contents.mostly(Holds.SPAN) and not ranges:
        timed = header.has(Sense.TIME, Sense.OPENS) or header.unit in SECONDS
        return doubted("holds ranges", field, terms="hours") if timed else None
    if not ranges:
        return None
    if header.has(*_NO_WINDOW) or not (header.has(Sense.WINDOW) or header.only(*_OF_A_WINDOW)):
        return doubted("holds ranges of times", field)
    sure = header.has(Sense.WINDOW) and header.only(*_OF_A_WINDOW)
    return Guess(field, Basis.SURE if sure else Basis.POSSIBLE, number=header.number)


def guess_window_end(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    side = side_of(header) or ("latest" if header.key == "stoptime" else None)
    if side is None:
        return None
    field = column.half + side
    about_time = header.has(*_ABOUT_TIME) or header.unit in SECONDS
    plain = header.only(*_OF_A_WINDOW)
    if not plain and contents.share(Holds.FLAG) == 1:
        return None
    if not contents.mostly(*TIMES):
        if header.has(*_TEXTUAL) or not (about_time or (plain and contents.mostly(Holds.NUMBER))):
            return None
        if contents.values and not (contents.has_digits or contents.share(Holds.ANY_TIME) == 1):
            return in_words(field, contents) if plain and not header.has(Sense.DATE) else None
    unclear = doubted("may be one end of a window", field)
    stem = (*header.unknown, *sorted(each.name for each in header.senses - set(_ANY_END)))
    dates_only = contents.share(Holds.DATE) == 1
    if header.has(*_NO_WINDOW) or (dates_only and not plain):
        return unclear
    if not plain or header.key == "stoptime":
        return replace(if_paired(field, stem, unclear), number=header.number)
    if header.has(Sense.DATE) and dates_only:
        return Guess(f"{field}_date", Basis.LIKELY, number=header.number)
    said = (Sense.EARLIEST, Sense.LATEST, Sense.WINDOW, Sense.DELIVERY, Sense.PICKUP)
    sure = header.has(*said) or header.key in ("opens", "closes", "readytime", "duetime")
    basis = Basis.SURE if sure and not header.has(Sense.PLANNED) else Basis.LIKELY
    return Guess(field, basis, number=header.number)


def side_of(header: Header) -> str | None:
    for opening, closing in _ENDS:
        if sense := header.last(opening, closing):
            return "earliest" if sense is opening else "latest"
    return None


def _either_end(column: Evidence) -> tuple[str, str]:
    return column.half + "latest", column.half + "earliest"


def guess_date(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    if not (header.has(Sense.DATE) and header.only(*SUBJECTS, *_ABOUT_TIME, Sense.TO)):
        return None
    if not contents.has_digits:
        return DETAIL
    sure = header.has(Sense.SERVICE, Sense.PICKUP) or "delivery" in header.words
    return Guess(column.half + "date", Basis.SURE if sure else Basis.LIKELY)


def guess_by_times(column: Evidence) -> Guess | None:
    """Whatever the header says, such cells seldom stand in a table of orders for nothing."""
    header, contents = column.header, column.contents
    if header.has(*_TEXTUAL):
        return None
    if contents.mostly(Holds.MINUTES):
        return doubted("holds durations", column.half + "service")
    if header.has(Sense.ARRIVAL) and "estimated" in header.words:
        return DETAIL
    # Such as `Synced at`, but not `Fixed time`.
    done = header.words[-1:] in (("at",), ("on",)) and any(w.endswith("ed") for w in header.unknown)
    if contents.mostly(Holds.CLOCK, Holds.MOMENT) and not done:
        days, first = contents.days(column.dates), column.fleet.day
        if days and first and max(days) < first:
            return DETAIL
        fields: tuple[str, ...] = _either_end(column)
        if contents.share(Holds.DURATION) == 1:
            fields = (column.half + "service", *fields)
        return doubted("holds times, but does not say which end of a window they are", *fields)
    if (
        contents.mostly(Holds.DATE)
        and header.only(*SUBJECTS, *_ABOUT_TIME)
        and header.has(Sense.DELIVERY, Sense.PICKUP, Sense.PLANNED, Sense.JOB)
    ):
        return doubted("may be the day of the stop", column.half + "date")
    return None


def _is_long(number: str) -> bool:
    """Such a number of minutes is likelier to count from midnight than to be a stay."""
    return len(number.partition(".")[0]) > 2
