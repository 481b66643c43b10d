"""When vehicles work, and the slots that customers book.

Times of day are seconds on the local clock from a day's midnight, and may run past the next one.
A date is given as any moment on it. Weekdays count from Monday, 0; a fleet without dates begins
on a Monday.
"""

from dataclasses import dataclass

from milkrun.model.basics import Place

MAX_SHIFTS_A_DAY = 4


@dataclass(frozen=True, slots=True)
class ShiftBreak:
    """A rest that starts between two times of day."""

    opens: float
    closes: float
    duration: float


@dataclass(frozen=True, slots=True)
class Shift:
    """One round of work. It belongs to the day on which it `opens`.

    With no `weekdays` it is worked on every day. Places that are left out are the vehicle's own,
    and so are the breaks, as far as they fall within these hours.
    """

    opens: float
    closes: float
    weekdays: tuple[int, ...] = ()
    start: Place | None = None
    end: Place | None = None
    breaks: tuple[ShiftBreak, ...] = ()


@dataclass(frozen=True, slots=True)
class RosterException:
    """From the date `first` to the date `last`, only these `shifts` are worked, if any."""

    first: float
    last: float | None = None
    shifts: tuple[Shift, ...] = ()


@dataclass(frozen=True, slots=True)
class Roster:
    """With no `week`, the vehicle's own shift repeats. Of two exceptions, the later one holds."""

    week: tuple[Shift, ...] = ()
    exceptions: tuple[RosterException, ...] = ()


@dataclass(frozen=True, slots=True)
class Slot:
    """A window that customers can book on these `weekdays`, until `cutoff` before it opens."""

    opens: float
    closes: float
    weekdays: tuple[int, ...] = ()
    cutoff: float = 0.0
