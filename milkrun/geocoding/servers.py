"""The three protocols, as geopy speaks them, and what each says about its precision."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from geopy.adapters import URLLibAdapter
from geopy.geocoders import Nominatim, Pelias, Photon

from milkrun.geocoding.matches import Candidate, Precision

_CANDIDATES = 5
_PATHS = {"nominatim": "/search", "photon": "/api", "pelias": "/v1/search"}
# In Nominatim's ranks, 26 and 27 are streets, and what is above is within one.
_STREET_RANK = 26


def searcher(url: str, protocol: str, key: str, timeout: float) -> Callable[[str], list[Candidate]]:
    """`url` is the server's root, or the address of its search."""
    parts = urlsplit(url)
    root = parts.path.rstrip("/").removesuffix(_PATHS[protocol]).removesuffix("/v1")
    settings = {
        "scheme": parts.scheme,
        "domain": parts.netloc + root,
        "timeout": timeout,
        "user_agent": "milkrun",
        "adapter_factory": URLLibAdapter,
    }
    if protocol == "nominatim":
        search = partial(Nominatim(**settings).geocode, limit=_CANDIDATES, addressdetails=True)
    elif protocol == "photon":
        search = partial(Photon(**settings).geocode, limit=_CANDIDATES)
    else:
        search = partial(Pelias(api_key=key or None, **settings).geocode)
    read = {"nominatim": _of_nominatim, "photon": _of_photon, "pelias": _of_pelias}[protocol]
    return lambda text: list(map(read, search(text, exactly_one=False) or ()))[:_CANDIDATES]


def _of_nominatim(found: Any) -> Candidate:
    raw, parts = found.raw, found.raw.get("address", {})
    rank = raw.get("place_rank") or (_STREET_RANK if raw.get("class") == "highway" else 0)
    precision: Precision = "street" if rank >= _STREET_RANK else "area"
    if "house_number" in parts or rank > _STREET_RANK + 1:
        precision = "house"
    return _candidate(found, found.address, precision, parts.get("house_number"), parts.get("road"))


def _of_photon(found: Any) -> Candidate:
    parts = found.raw["properties"]
    precisions: dict[str, Precision] = {"house": "house", "street": "street"}
    precision = "house" if "housenumber" in parts else precisions.get(parts.get("type"), "area")
    names = ("name", "housenumber", "street", "postcode", "city", "country")
    label = ", ".join(str(parts[name]) for name in names if parts.get(name))
    return _candidate(found, label, precision, parts.get("housenumber"), parts.get("street"))


def _of_pelias(found: Any) -> Candidate:
    parts = found.raw["properties"]
    precisions: dict[str, Precision] = {"address": "house", "venue": "house", "street": "street"}
    precision = precisions.get(parts.get("layer"), "area")
    label = parts.get("label") or found.address
    candidate = _candidate(found, label, precision, parts.get("housenumber"), parts.get("street"))
    guessed = parts.get("match_type") == "fallback" or parts.get("confidence", 1) < 0.8
    return candidate._replace(guessed=guessed)


def _candidate(found: Any, label: str, precision: Precision, number: Any, street: Any) -> Candidate:
    if found.latitude == found.longitude == 0:
        raise ValueError("a result has no coordinates")
    printable = "".join(filter(str.isprintable, str(label)[:300]))
    place = float(found.latitude), float(found.longitude)
    return Candidate(*place, printable, precision, str(number or ""), str(street or ""))
