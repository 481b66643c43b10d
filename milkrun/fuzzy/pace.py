"""A fleet's pace: how long its drives take, over the time that its travel source gives.

Moments here are hours of the local clock, counted from a Monday's midnight.
"""

from dataclasses import dataclass, field, replace
from math import exp, floor, inf

from milkrun.model import Triangle

DAY_HOURS, WEEK_HOURS = 24, 168
KEPT_HOURS = 4 * WEEK_HOURS
LEGS_AN_HOUR = 20
# The seconds of free driving at which a pace by length is given. It is linear between them.
LENGTHS = (60.0, 180.0, 480.0, 1_200.0, 3_000.0)
FADING_HOURS = 1.5
CRISP = Triangle.of(1.0)
_FAR = 1e15


@dataclass(frozen=True, slots=True)
class DrivenHour:
    """Legs whose middles fall in one `hour`, in the order of their ends.

    `drives` are the seconds that the travel source gives. Legs driven in traffic that the fleet
    was `told` of are kept apart, and their `paces` are what that traffic does not explain.
    """

    hour: int
    told: bool = False
    starts: tuple[float, ...] = ()
    ends: tuple[float, ...] = ()
    drives: tuple[float, ...] = ()
    paces: tuple[float, ...] = ()

    def with_leg(self, start: float, end: float, drive: float, pace: float) -> "DrivenHour":
        """A full hour loses the leg whose neighbours are closest, and so stays evenly spread."""
        known = zip(self.ends, self.starts, self.drives, self.paces, strict=True)
        legs = sorted([*known, (end, start, drive, pace)])
        if len(legs) > LEGS_AN_HOUR:
            gaps = [after[0] - before[0] for before, after in zip(legs, legs[2:], strict=False)]
            del legs[gaps.index(min(gaps)) + 1]
        ends, starts, drives, paces = zip(*legs, strict=True)
        return replace(self, starts=starts, ends=ends, drives=drives, paces=paces)


@dataclass(frozen=True, slots=True)
class HourlyPace:
    """`week` has the usual pace of each hour, or is empty where that is 1 throughout.

    `today` and `recent` are factors on it. `recent` held at `since`, and fades to `today`.
    """

    week: tuple[float, ...] = ()
    today: float = 1.0
    recent: float = 1.0
    since: float = 0.0

    def usual(self, hour: int) -> float:
        return self.week[hour % WEEK_HOURS] if self.week else 1.0

    def drift(self, moment: float) -> float:
        left = exp(-max(0.0, moment - self.since) / FADING_HOURS)
        return float(self.today * (self.recent / self.today) ** left)


@dataclass(frozen=True, slots=True)
class Pace:
    """What a fleet plans with on one local `day`.

    A drive's likeliest time is the travel source's, times the factor for its length, times the
    hourly pace. That is `told` in traffic that the fleet was told of, and `clear` otherwise.
    `spread` makes the time a fuzzy number, and `spread_today` takes its place for today's routes.
    Today's legs were last `checked` at that second of the fleet's clock, and are next when `due`.
    """

    day: int = 0
    clear: HourlyPace = field(default_factory=HourlyPace)
    told: HourlyPace = field(default_factory=HourlyPace)
    lengths: tuple[float, ...] = ()
    spread: Triangle = CRISP
    spread_today: Triangle = CRISP
    checked: float = -inf
    due: float = inf


def day_of(moment: float) -> int:
    return floor(moment / DAY_HOURS)


def length_curve(lengths: tuple[float, ...]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Seconds of free driving from 0 up, and the seconds that each takes."""
    factors = lengths or (1.0,) * len(LENGTHS)
    taken = (drive * factor for drive, factor in zip(LENGTHS, factors, strict=True))
    return (0.0, *LENGTHS, _FAR), (0.0, *taken, _FAR * factors[-1])
