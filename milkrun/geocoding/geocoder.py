"""Addresses to places, at a pace that the server allows."""

import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from urllib.parse import urlsplit

from milkrun.errors import InputError
from milkrun.geocoding.cache import AddressCache, usual_path
from milkrun.geocoding.matches import AddressMatch, Candidate, best_matches

PROTOCOLS = ("nominatim", "photon", "pelias")
KEY_VARIABLE = "MILKRUN_GEOCODER_KEY"
_TRIES = 4
_LONGEST_WAIT = 120.0
_TIMEOUT = 20.0


class GeocoderError(OSError):
    """The server could not be reached, or gave no usable answer."""


class Geocoder:
    """Asks the server at `url` at most `rate` times a second.

    Without a `protocol`, it is the one that the URL names or has the path of, or else Nominatim's.
    Pelias's key comes from MILKRUN_GEOCODER_KEY.
    """

    def __init__(
        self,
        url: str,
        protocol: str | None = None,
        rate: float = 1.0,
        cache: str | PathLike[str] | None = None,
    ) -> None:
        self.url = _checked(url)
        self.protocol = protocol or _protocol_of(self.url)
        if self.protocol not in PROTOCOLS:
            raise InputError("geocoder", f"{protocol!r} is not one of {', '.join(PROTOCOLS)}")
        if not 0 < rate <= 10_000:
            raise InputError("geocoder", f"has the rate {rate:g}, which must be above 0")
        self._pause = 1 / rate
        self._cache = Path(cache) if cache else usual_path()
        self._search: Callable[[str], list[Candidate]] | None = None

    def locate(self, addresses: Sequence[Sequence[str]]) -> list[AddressMatch | None]:
        """Each address is a list of its spellings, which are tried until one finds a house."""
        from tqdm import tqdm

        different = list(dict.fromkeys(map(tuple, addresses)))
        try:
            with closing(AddressCache(self._cache, f"{self.protocol} {self.url}")) as cache:
                new = [each for each in different if cache.get(each[0]) is None]
                bar = tqdm(new, "addresses", unit="", delay=1, leave=False, disable=None)
                asked = {each: self._found(each, cache) for each in bar}
                found = [asked.get(each) or self._found(each, cache) for each in different]
        except sqlite3.Error as error:
            advice = "delete it, or name another with --geocoder-cache"
            raise InputError(
                str(self._cache), f"is no cache of addresses: {error}; {advice}"
            ) from None
        matches = dict(zip(different, best_matches(found), strict=True))
        return [matches[tuple(each)] for each in addresses]

    def _found(self, spellings: Sequence[str], cache: AddressCache) -> tuple[str, list[Candidate]]:
        best: tuple[str, list[Candidate]] = (spellings[0], [])
        for text in spellings:
            if (candidates := cache.get(text)) is None:
                cache.put(text, candidates := self._ask(text))
            if candidates and candidates[0].precision == "house":
                return text, candidates
            best = best if best[1] else (text, candidates)
        return best

    def _ask(self, text: str) -> list[Candidate]:
        """No message quotes geopy's, which may have the address and the key in it."""
        from geopy import exc

        for tries in range(1, _TRIES + 1):
            wait = self._pause * 2**tries
            try:
                return self._paced_search()(text[:500])
            except exc.GeocoderRateLimited as error:
                wait = max(wait, error.retry_after or 0)
                cause = "says that it is asked too often; lower --geocoder-rate"
            except (exc.GeocoderAuthenticationFailure, exc.GeocoderInsufficientPrivileges):
                raise self._error(f"refuses the caller; does it need {KEY_VARIABLE}?") from None
            except exc.GeocoderQuotaExceeded:
                raise self._error("says that the quota is used up") from None
            except exc.GeocoderQueryError:
                return []  # this address is one that the server cannot search for
            except (exc.GeocoderParseError, LookupError, TypeError, ValueError, AttributeError):
                raise self._error(self._other_protocol()) from None
            except exc.GeopyError as error:
                status = getattr(error.__cause__, "status_code", None)
                if status and status < 500 and status != 408:
                    raise self._error(
                        f"answers {status}, and so {self._other_protocol()}"
                    ) from None
                cause = f"answers {status}" if status else "does not answer"
            if tries == _TRIES or wait > _LONGEST_WAIT:
                break
            time.sleep(wait)
        raise self._error(f"{cause}. The addresses found so far are kept for the next run")

    def _paced_search(self) -> Callable[[str], list[Candidate]]:
        if self._search is None:
            from geopy.extra.rate_limiter import RateLimiter

            from milkrun.geocoding.servers import searcher

            self._search = RateLimiter(
                searcher(self.url, self.protocol, os.environ.get(KEY_VARIABLE, ""), _TIMEOUT),
                min_delay_seconds=self._pause,
                error_wait_seconds=self._pause,
                max_retries=0,
                swallow_exceptions=False,
            )
        return self._search

    def _other_protocol(self) -> str:
        return f"does not speak {self.protocol}; check the URL and --geocoder-protocol"

    def _error(self, cause: str) -> GeocoderError:
        return GeocoderError(f"the geocoder {self.url} {cause}")


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url.strip())
        fits = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        fits = False
    if not fits or parts.query or parts.username:
        cause = f"must be a URL such as http://localhost:8080; a key goes in {KEY_VARIABLE}"
        raise InputError("geocoder", cause)
    return parts.geturl().rstrip("/")


def _protocol_of(url: str) -> str:
    if named := [each for each in PROTOCOLS if each in url.lower()]:
        return named[0]
    if url.endswith(("/v1", "/v1/search")):
        return "pelias"
    return "photon" if url.endswith("/api") else "nominatim"
