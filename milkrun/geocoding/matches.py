"""What a server found for an address, and whether to trust it."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from math import cos, hypot, radians
from statistics import median
from typing import Literal, NamedTuple, Protocol

Precision = Literal["house", "street", "area"]

_ORDER = ("house", "street", "area")
# Parts of one building or street lie closer together than this.
_ELSEWHERE_KM = 1.0
_FAR_KM, _FAR_TIMES = 50.0, 5.0
_KM_A_DEGREE = 111.2
_KINDS_OF_STREET = {"street", "road", "avenue", "boulevard", "lane", "drive", "calle", "avenida"}


class Candidate(NamedTuple):
    """`guessed` is the server's own word that it fell back on less than it was asked for."""

    lat: float
    lon: float
    label: str
    precision: Precision
    house_number: str = ""
    street: str = ""
    guessed: bool = False


class AddressMatch(NamedTuple):
    """`doubt` is empty, or ends a sentence about the address."""

    lat: float
    lon: float
    label: str
    doubt: str = ""


class Locator(Protocol):
    def locate(self, addresses: Sequence[Sequence[str]]) -> list[AddressMatch | None]: ...


def best_matches(found: Sequence[tuple[str, Sequence[Candidate]]]) -> list[AddressMatch | None]:
    """Of equal candidates for an address, the one nearest to the other addresses is taken."""
    firsts = [candidates[0] for _, candidates in found if candidates]
    if not firsts:
        return [None] * len(found)
    middle = Candidate(median(c.lat for c in firsts), median(c.lon for c in firsts), "", "area")
    spread = median(_kilometres(each, middle) for each in firsts)
    far = max(_FAR_KM, _FAR_TIMES * spread)
    return [_best(address, each, middle, far) if each else None for address, each in found]


def _best(
    address: str, candidates: Sequence[Candidate], middle: Candidate, far: float
) -> AddressMatch:
    def merit(each: Candidate) -> tuple[bool, int]:
        return bool(_mismatch(address, each)), _ORDER.index(each.precision)

    # A finer place that the server ranks lower may be anything that has the same words in it.
    equals = [each for each in candidates if merit(each) == merit(candidates[0])]
    if merit(candidates[0])[0]:
        equals = [each for each in candidates if merit(each) == min(map(merit, candidates))]
    rivals = [each for each in equals if _kilometres(each, equals[0]) > _ELSEWHERE_KM]
    best = min((equals[0], *rivals), key=lambda each: _kilometres(each, middle))
    doubt = _mismatch(address, best)
    if best.precision != "house":
        doubt = f"was found only as {'a street' if best.precision == 'street' else 'an area'}"
    elif rivals and not doubt:
        doubt = "fits several places"
    if (away := _kilometres(best, middle)) > far:
        doubt = f"lies {away:.0f} km from the middle of the others"
    return AddressMatch(best.lat, best.lon, best.label, doubt)


def _mismatch(address: str, candidate: Candidate) -> str:
    words = _words(address)
    if candidate.guessed:
        return "is the server's guess"
    numbers, theirs = (set(re.findall(r"\d+", each)) for each in (address, candidate.house_number))
    if not any(len(number) < 5 for number in numbers):
        return ""  # a place that is asked for by its name has a street and number all the same
    if theirs and numbers.isdisjoint(theirs):
        return "was found with another number"
    # Short words and kinds of street are abbreviated, and are the same in many streets.
    own = [word for word in _words(candidate.street) if word[3:] and word not in _KINDS_OF_STREET]
    if own and not any(_is_among(word, words) for word in own):
        return "was found in another street"
    return ""


def _is_among(word: str, words: list[str]) -> bool:
    shortened = any(len(each) > 4 and word.startswith(each) for each in words)
    return shortened or bool(get_close_matches(word, words, 1, 0.8))


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"\w+", "".join(each for each in letters if not unicodedata.combining(each)))


def _kilometres(one: Candidate, other: Candidate) -> float:
    east = (one.lon - other.lon + 180) % 360 - 180
    return _KM_A_DEGREE * hypot(one.lat - other.lat, east * cos(radians(one.lat)))
