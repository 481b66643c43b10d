from dataclasses import replace

import pytest

from milkrun.errors import InputError
from milkrun.model import Fleet, Policy, Roster, RosterException, Shift, ShiftBreak, Slot, Vehicle
from milkrun.model.validation import validate_fleet, validate_roster
from milkrun.travel import Euclidean

H, DAY = 3600.0, 86_400.0
DAILY = Fleet((), Euclidean(), policy=Policy(day_length=DAY))
NIGHT = Shift(22 * H, 30 * H, (6,))


@pytest.mark.parametrize(
    ("week", "message"),
    [
        ([Shift(0, 9 * H), Shift(8 * H, 10 * H, (2,))], r"week\[1\]: opens before week\[0\] has"),
        ([NIGHT, Shift(5 * H, 9 * H, (0,))], r"week\[1\]: opens before week\[0\] has closed"),
        ([Shift(n * H, n * H + 60) for n in range(5)], "has 5 shifts on a day; the limit is 4"),
        ([Shift(22 * H, 6 * H)], "closes: must be after its opening"),
        ([Shift(25 * H, 26 * H)], "opens: is 90000, but counts seconds from midnight"),
        ([Shift(0, 25 * H)], "closes: is more than a day"),
        ([Shift(0, H, (7,))], r"weekdays\[0\]: is 7"),
        ([Shift(0, H, breaks=(ShiftBreak(0, H, 2 * H),))], r"breaks\[0\]: cannot be taken"),
        ([Shift(0, H, breaks=(ShiftBreak(0, H, 1),) * 17)], "has 17 entries; the limit is 16"),
    ],
)
def test_a_week_that_cannot_be_worked_is_refused(week, message):
    with pytest.raises(InputError, match=message):
        validate_roster(Roster(tuple(week)), DAILY)


def test_shifts_may_touch_and_a_single_date_may_end_in_the_night():
    late = RosterException(DAY, None, (Shift(5 * H, 9 * H), Shift(22 * H, 30 * H)))
    roster = Roster((NIGHT, Shift(6 * H, 9 * H, (0,)), Shift(5 * H, 9 * H, (1,))), (late,))
    assert validate_roster(roster, DAILY) == roster
    with pytest.raises(InputError, match=r"exceptions\[0\].shifts\[0\]: opens before"):
        validate_roster(Roster((), (replace(late, last=2 * DAY),)), DAILY)


@pytest.mark.parametrize(
    "fields",
    [{"vehicles": (Vehicle("a", roster=Roster()),)}, {"holidays": (0,)}, {"slots": (Slot(0, H),)}],
)
def test_days_must_repeat(fields):
    validate_fleet(replace(DAILY, **fields))
    with pytest.raises(InputError, match="day_length"):
        validate_fleet(replace(DAILY, policy=Policy(), **fields))
