"""A header taken apart into its words, whatever their case and joining."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from milkrun.formats.measuring_units import KILOGRAMS, LITRES, LOAD_UNITS, SECONDS
from milkrun.formats.table.meaning.vocabulary import ORDINALS, SENSES, TELLING, Sense
from milkrun.formats.text import key_of

_LONGEST = 100
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_TOKEN = re.compile(r"[A-Z]+s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_NOTATIONS = {
    "utc": r"utc|gmt",
    "mm:ss": r"(?<!:)mm:?ss|min:? ?sec",
    "hhmm": r"hhmm",
    "": r"h?h:mm(?::ss)?|yyyy.mm.dd|24 ?h(?:ours?|rs?)?|wgs ?84",
    "dmy": r"dd.mm.yy(?:yy)?",
    "mdy": r"mm.dd.yy(?:yy)?",
}
_SPELLINGS = (
    (r"(?i)(?<![a-z])m3\b", " cbm"),
    (r"(?i)(?<![a-z])ft3\b", " cuft"),
    (r"(?i)#(?!\s*\d)|\bn[°º]", " no "),
    (r"(?i)(?<=\d)(?:st|nd|rd|th)\b", ""),
)
# Other short words would turn up by chance inside long ones.
_SHORT_PIECES = re.compile("[xy]|id|no|nr|to|at|on|of|in|by|is|tw|pu|wt|kg|lb|hr|ms|am|pm")
_ENDING = re.compile(r"(.{4,}?)(lat|lon|lng|from|to|start|begin|end|opens?|closes?|time|qty)")
_UNITS = SECONDS | LOAD_UNITS


@dataclass(frozen=True, slots=True)
class Header:
    """`words` are in lower case and leave out the `unit`, the `number` and the `notations`.

    `unknown` are the words that have no sense in the vocabulary.
    """

    words: tuple[str, ...]
    senses: frozenset[Sense]
    unknown: tuple[str, ...]
    number: int | None
    unit: str
    notations: frozenset[str]

    def has(self, *senses: Sense) -> bool:
        return not self.senses.isdisjoint(senses)

    def only(self, *senses: Sense) -> bool:
        """Whether every word has one of these senses, or is a filler."""
        return not self.unknown and self.senses.issubset(senses)

    def last(self, *senses: Sense) -> Sense | None:
        """Which of these senses comes last."""
        return next(
            (found for word in self.words[::-1] if (found := sense_of(word)) in senses), None
        )

    @property
    def key(self) -> str:
        return "".join(self.words)


def sense_of(word: str) -> Sense | None:
    return SENSES.get(word) or (SENSES.get(word[:-1]) if word[2:].endswith("s") else None)


def without_remarks(text: str) -> str:
    return _BRACKETS.sub(" ", text[:_LONGEST])


@lru_cache(4096)
def parse_header(text: str, *, remarks: bool = True) -> Header:
    """Without `remarks`, all that is taken from within brackets is a unit or a notation."""
    text = text[:_LONGEST]
    notations = set()
    for name, pattern in _NOTATIONS.items():
        text, found = re.subn(rf"(?i)(?<![a-z])(?:{pattern})(?![a-z])", " ", text)
        if found and name:
            notations.add(name)
    words, unit, number = [], "", None
    outside = _words(without_remarks(text))
    for at, word in enumerate(outside):
        if _is_unit(word, at, len(outside)):
            unit = word
        elif word.isdecimal() or word in ORDINALS:
            number = ORDINALS.get(word) or int(word)
        else:
            words.append(word)
    for remark in _BRACKETS.findall(text):
        inside = _words(remark)
        if units := [word for word in inside if word in _UNITS]:
            unit = units[0]
        if remark.strip().isdecimal():
            number = int(remark)
        elif remarks:
            words += (word for word in inside if word not in units and sense_of(word))
    senses = {sense for word in words if (sense := sense_of(word))} - {Sense.FILLER}
    senses |= {Sense.WEIGHT} if unit in KILOGRAMS else {Sense.VOLUME} if unit in LITRES else set()
    unknown = tuple(word for word in words if not sense_of(word))
    return Header(tuple(words), frozenset(senses), unknown, number, unit, frozenset(notations))


def _is_unit(word: str, at: int, count: int) -> bool:
    if word in ("min", "second"):  # as the first of several, they mean the least and the next
        return at > 0 or count == 1
    return word in _UNITS and word != "day" and (len(word) > 1 or 0 < at == count - 1)


def _is_known(word: str) -> bool:
    return bool(sense_of(word)) or word in _UNITS or word in ORDINALS or word.isdecimal()


def _words(text: str) -> list[str]:
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    letters = unicodedata.normalize("NFKD", text)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    tokens = _joined([token.casefold() for token in _TOKEN.findall(plain)])
    words = [word for token in tokens for word in _split(token) or _around_telling(token)]
    if all(map(_is_known, words)):
        return words
    # The case or the spaces may fall anywhere, as in `lAtitude`.
    runs = [_split(run) for run in re.findall(r"\d+|\D+", key_of(plain))]
    return [word for run in runs for word in run] if all(runs) else words


def _joined(tokens: list[str]) -> Iterator[str]:
    """`pick up` and `not later than` are one word each."""
    at = 0
    while at < len(tokens):
        length = next((n for n in (3, 2) if _is_one_word(tokens[at : at + n])), 1)
        yield "".join(tokens[at : at + length])
        at += length


def _is_one_word(tokens: list[str]) -> bool:
    return tokens[-1] != "s" and bool(sense_of("".join(tokens)))  # that `s` is for seconds


def _split(token: str) -> list[str]:
    """The fewest known words that make up `timewindowfrom`, or none."""
    if _is_known(token):
        return [token]
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(token) + 1):
        ways = (
            [*words, piece]
            for start, words in best.items()
            if (len(piece := token[start:end]) > 2 or _SHORT_PIECES.fullmatch(piece))
            and _is_known(piece)
        )
        if way := min(ways, key=len, default=None):
            best[end] = way
    words = best.get(len(token), [])
    return words if any(len(word) > 2 for word in words) else []


def _around_telling(token: str) -> list[str]:
    for word in TELLING:
        before, found, after = token.partition(word)
        if found:
            return [part for part in (before, found, after) if part]
    return list(ending.groups()) if (ending := _ENDING.fullmatch(token)) else [token]
