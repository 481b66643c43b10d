"""Skills match whatever their case, so `Tail-Lift` is `tail-lift`. Their text stays as given."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def missing_skills(needed: Iterable[str], held: Iterable[str]) -> set[str]:
    """Those of the needed skills that are not held, as the order spells them."""
    known = set(map(caseless, held))
    return {name for name in needed if caseless(name) not in known}
