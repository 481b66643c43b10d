"""What one column seems to mean, before it is weighed against the others."""

import re
from dataclasses import dataclass, replace

from milkrun.formats.moments import DateOrder
from milkrun.formats.table.meaning.cell_words import ANY_TIME, priority_word
from milkrun.formats.table.meaning.contents import Contents
from milkrun.formats.table.meaning.fields import PICKUP, base_of
from milkrun.formats.table.meaning.headers import Header
from milkrun.formats.table.meaning.layout import Basis, FleetOutline
from milkrun.formats.table.meaning.vocabulary import Sense

# Words that only say whose column it is.
SUBJECTS = (Sense.ORDER, Sense.JOB, Sense.DELIVERY, Sense.PICKUP, Sense.ORIGIN, Sense.CUSTOMER)
_MOST_WORDS = 8
_PARTS_OF_A_DAY = {
    **dict.fromkeys(("am", "morning"), "08:00-12:00"),
    **dict.fromkeys(("pm", "afternoon"), "12:00-17:00"),
    "evening": "17:00-21:00",
}


@dataclass(frozen=True, slots=True)
class Evidence:
    text: str
    header: Header
    contents: Contents
    fleet: FleetOutline
    dates: DateOrder | None = None

    @property
    def half(self) -> str:
        return PICKUP if self.header.has(Sense.PICKUP, Sense.ORIGIN) else ""


@dataclass(frozen=True, slots=True)
class Guess:
    """With no `field` and no `doubt`, the column is a detail.

    `options` are the fields that a doubtful column may be, each with its terms, if any.
    A guess with a `stem` holds only beside a partner that has the same, as `from` needs `to`.
    A column with a `unit` names that unit, for another column, in each of its cells.
    """

    field: str = ""
    basis: Basis = Basis.OTHER
    doubt: str = ""
    options: tuple[tuple[str, str], ...] = ()
    number: int | None = None
    stem: tuple[str, ...] | None = None
    unit: str = ""


DETAIL = Guess()


def doubted(why: str, *fields: str, terms: str = "") -> Guess:
    return Guess(doubt=why, options=tuple((field, terms) for field in fields))


def unless_there_is_another(field: str, why: str) -> Guess:
    """A doubt that falls away beside any likelier column for the field."""
    return replace(doubted(why, field), field=field)


def if_paired(field: str, stem: tuple[str, ...], otherwise: Guess) -> Guess:
    return replace(otherwise, field=field, basis=Basis.POSSIBLE, stem=stem)


def in_words(field: str, contents: Contents) -> Guess:
    """A doubt about a column that has words where `field` needs values."""
    why = "has words that milkrun does not know the values of"
    return doubted(why, field, terms=word_terms(field, contents.texts))


def word_terms(field: str, words: list[str]) -> str:
    """The terms that give these words a value. Where none suggests itself, it is in capitals."""
    words = sorted(word for word in words[:_MOST_WORDS] if not re.search("[,=]", word))
    if base_of(field) == "priority":
        step = 100 // max(len(words), 1)
        ranks = (priority_word(word) if len(word) > 1 else None for word in words)
        values = [str(100 - step * n if rank is None else rank) for n, rank in enumerate(ranks)]
    elif base_of(field) == "window":
        known = _PARTS_OF_A_DAY | dict.fromkeys(ANY_TIME, "")
        values = [known.get(word.casefold(), "FROM-TO") for word in words]
    else:
        values = ["delivery" if field == "kind" else "VALUE"] * len(words)
    return ",".join(f"{word}={value}" for word, value in zip(words, values, strict=True))
