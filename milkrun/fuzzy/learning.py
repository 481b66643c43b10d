"""Service times learned from finished visits, for a site, a job type and the whole fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from milkrun.fuzzy.pace import DrivenHour, Pace
from milkrun.fuzzy.quartiles import triangle_from
from milkrun.model import Triangle

HISTORY_LENGTH = 100
ENOUGH_SAMPLES = 5
FLEET_SCOPE = "fleet"
DOUBT = 0.75  # as a share of the median; it shrinks with the root of the number of visits


@dataclass(frozen=True, slots=True)
class Visit:
    """Work that ended at `time` after `duration` seconds. `id` is the same in every repeat."""

    id: str
    time: float
    duration: float
    site: str = ""
    job_type: str = ""


@dataclass(frozen=True, slots=True)
class Sample:
    id: str
    time: float
    duration: float


@dataclass(frozen=True, slots=True)
class History:
    """The latest visits of one scope, oldest first. `count` is how many were ever learned."""

    samples: tuple[Sample, ...] = ()
    count: int = 0


@dataclass(frozen=True, slots=True)
class Estimate:
    """A scope's service time after `count` visits. It replaces any with a lower count.

    The scopes of driving hold legs that were `driven`, or the `pace` fitted to them. They are
    estimates because a scheduler that knows nothing of pace can still restore those.
    """

    scope: str
    service: Triangle
    count: int
    driven: DrivenHour | None = None
    pace: Pace | None = None

    @property
    def usable(self) -> bool:
        """The fleet's estimate is the last resort, so it is used however thin its data."""
        return self.scope == FLEET_SCOPE or self.count >= ENOUGH_SAMPLES


def scopes(site: str, job_type: str) -> tuple[str, ...]:
    """The scopes that a task belongs to, from the narrowest to the widest."""
    named = (("site", site), ("job", job_type))
    return (*(f"{kind}:{name}" for kind, name in named if name), FLEET_SCOPE)


def learn(history: History, visit: Visit) -> History:
    """Adds a visit. A repeat, or one older than a full history, returns `history` itself."""
    samples = history.samples
    too_old = len(samples) >= HISTORY_LENGTH and (visit.time, visit.id) < _age(samples[0])
    if too_old or any(sample.id == visit.id for sample in samples):
        return history
    merged = sorted((*samples, Sample(visit.id, visit.time, visit.duration)), key=_age)
    return History(tuple(merged[-HISTORY_LENGTH:]), history.count + 1)


def estimate(scope: str, history: History, prior: Sequence[float] = ()) -> Estimate:
    """`prior`, the fleet's `service_history`, fills the fleet's scope until visits displace it."""
    durations = [sample.duration for sample in history.samples]
    if scope == FLEET_SCOPE:
        service = triangle_from([*prior, *durations][-HISTORY_LENGTH:])
    else:
        service = _widened(triangle_from(durations), len(durations))
    return Estimate(scope, service, history.count)


def _widened(service: Triangle, visits: int) -> Triangle:
    """A few visits often agree by chance, and a plan that trusts them breaks its promises."""
    margin = DOUBT * service.mode * (max(1, visits) ** -0.5 - HISTORY_LENGTH**-0.5)
    return Triangle(max(0.0, service.low - margin), service.mode, service.high + margin)


def narrowest(estimates: Mapping[str, Estimate], site: str, job_type: str) -> Estimate | None:
    """The estimate of the narrowest scope that has enough data."""
    found = (estimates.get(scope) for scope in scopes(site, job_type))
    return next((each for each in found if each and each.usable), None)


def given_elapsed(service: Triangle, elapsed: float) -> Triangle:
    """The whole length of a visit that is still going on after `elapsed` seconds.

    A visit that has outlasted its mode keeps half of the upper spread ahead of it, because an
    overrun is no sign that the end is near.
    """
    if elapsed <= service.low:
        return service
    tail = (service.high - service.mode) / 2
    return Triangle(elapsed, max(service.mode, elapsed), max(service.high, elapsed + tail))


def _age(sample: Sample) -> tuple[float, str]:
    return sample.time, sample.id
