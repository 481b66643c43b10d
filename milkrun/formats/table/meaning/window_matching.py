"""Windows: their numbers, their dates, and the times that are only history."""

from dataclasses import replace
from datetime import date

from milkrun.formats.table.meaning.draft import DraftLayout
from milkrun.formats.table.meaning.fields import DATES, WINDOW_ENDS, base_of, number_of, numbered
from milkrun.formats.table.meaning.guess import DETAIL
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense

_EITHER_END = (("latest", ""), ("earliest", ""))


def _first_day(draft: DraftLayout) -> date | None:
    dated = draft.taken_for(*WINDOW_ENDS, *DATES)
    days = (day for at in dated for day in draft.contents[at].days(draft.dates))
    return draft.fleet.day or min(days, default=None)


def weigh_history(draft: DraftLayout) -> None:
    """A time from before the first day of the plan cannot bear on it."""
    first = _first_day(draft)
    for at, guess in draft.guesses.items():
        if guess.field == "released" and guess.basis is Basis.POSSIBLE:
            days = draft.contents[at].days(draft.dates)
            on_a_day_unknown = first is None and "created" in draft.header(at).words
            if days and (on_a_day_unknown or min(days) < (first or max(days))):
                draft.guesses[at] = DETAIL
        elif guess.doubt and first != draft.fleet.day and not guess.stem:
            draft.guesses[at] = draft.guess_at(at, replace(draft.fleet, day=first))


def suggest_pairs(draft: DraftLayout) -> None:
    """Of two columns that are either end of a window, the left is likelier to open it."""
    ends = [at for at, each in draft.guesses.items() if each.options[:2] == _EITHER_END]
    for at in ends[:-1:2]:
        draft.guesses[at] = replace(draft.guesses[at], options=_EITHER_END[::-1])


def number_windows(draft: DraftLayout, half: str) -> None:
    """Windows count from 1, wherever the headers start. A repeated header is the next one."""
    ends = draft.taken_for(*WINDOW_ENDS, half=half)
    given = {at: draft.guesses[at].number for at in ends}
    for at in ends:
        if "." in draft.guesses[at].field:
            given[at] = number_of(draft.guesses[at].field)
        elif draft.guesses[at].basis <= Basis.NAMED and draft.header(at).number == 1:
            given[at] = 1
    names = {(draft.header(at).key, number) for at, number in given.items()}
    shift = any(n == 0 or (n == 1 and (key, None) in names) for key, n in names)
    seen: list[str] = []
    for at, number in given.items():
        guess, header = draft.guesses[at], draft.columns[at].header
        if guess.basis is not Basis.CHOSEN:
            number = (1 if number is None else number + shift) + seen.count(header)
            draft.change(at, numbered(half + base_of(guess.field), number))
        seen.append(header)


def join_dates(draft: DraftLayout, half: str) -> None:
    """A column of dates gives the day to a column of clock times, or is itself an end."""
    days = {side: draft.taken_for(f"{side}_date", half=half) for side in ("earliest", "latest")}
    for side, positions in days.items():
        ends = draft.filled(draft.taken_for(*WINDOW_ENDS, half=half))
        clocks = [at for at in ends if not draft.contents[at].days(draft.dates)]
        named = any(draft.guesses[at].basis is Basis.NAMED for at in ends)
        for at in positions:
            if draft.guesses[at].basis is Basis.CHOSEN:
                continue
            said = draft.header(at).has(Sense.EARLIEST, Sense.LATEST, Sense.CLOSES)
            if named or (ends and not clocks and draft.taken_for(side, "window", half=half)):
                draft.guesses[at] = DETAIL
            elif not clocks and (said or all(days.values())):
                draft.change(at, half + side, Basis.LIKELY)
            elif not clocks:
                draft.doubt(at, "may be the day of the stop", half + "date", half + side)
