"""Requests to an OSRM server, each with a deadline."""

import json
import re
import socket
import threading
import time
from contextlib import suppress
from math import inf
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from milkrun.travel.leg_cache import Point, Table

_MAX_ANSWER_BYTES = 64 * 2**20
# Distances in tables came with OSRM 5.18, and `skip_waypoints` with 5.23. A server does not tell
# its version: it refuses a query with an option that it does not know.
_TOO_OLD = "it seems to be older than OSRM 5.23, which milkrun needs"


class Unavailable(Exception):
    """The server gave no usable answer."""


class TooBig(Exception):
    """The table has too many cells for the server or, `by_length`, too long a URL for a proxy."""

    def __init__(self, *, by_length: bool) -> None:
        super().__init__()
        self.by_length = by_length


class OffRoad(Exception):
    """These points have no road near them, or no road between them."""

    def __init__(self, points: list[Point]) -> None:
        super().__init__(points)
        self.points = points


class OsrmClient:
    def __init__(self, url: str, profile: str, radius: float, timeout: float, retries: int) -> None:
        self._server = urlsplit(url)
        self._profile = profile
        self._radius = radius
        self._timeout = timeout
        self._retries = retries

    @property
    def server(self) -> str:
        return self._server.netloc

    def table(
        self, starts: list[Point], ends: list[Point], patience: float | None = None
    ) -> tuple[Table, Table]:
        """Metres and seconds, with infinity for no route. `patience` shortens the timeout."""
        points = starts + ends
        query = (
            f"annotations=distance,duration&skip_waypoints=true"
            f"&sources={';'.join(map(str, range(len(starts))))}"
            f"&destinations={';'.join(map(str, range(len(starts), len(points))))}"
        )
        answer = self._ask("table", points, query, min(self._timeout, patience or inf))
        if "durations" in answer and "distances" not in answer:
            raise Unavailable(f"its table has no distances; {_TOO_OLD}")
        try:
            legs = np.array([answer["distances"], answer["durations"]], dtype=np.float64)
            legs = legs.reshape(2, len(starts), len(ends))
        except (KeyError, TypeError, ValueError):
            raise Unavailable("its table is malformed") from None
        legs[:, np.isnan(legs).any(axis=0)] = inf
        # Two points on one stretch of road can come out a little below zero.
        np.maximum(legs, 0.0, out=legs)
        return legs[0], legs[1]

    def route(self, points: list[Point]) -> list[Point]:
        query = "overview=full&geometries=geojson&continue_straight=false&skip_waypoints=true"
        answer = self._ask("route", points, query, self._timeout)
        try:
            line = answer["routes"][0]["geometry"]["coordinates"]
            return [(float(lon), float(lat)) for lon, lat in line]
        except (LookupError, TypeError, ValueError):
            raise Unavailable("its route is malformed") from None

    def _ask(self, service: str, points: list[Point], query: str, timeout: float) -> dict[str, Any]:
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)
        radii = ";".join([f"{self._radius:.1f}".removesuffix(".0")] * len(points))
        target = f"{self._server.path.rstrip('/')}/{service}/v1/{self._profile}/{coordinates}"
        answer = self._answer(f"{target}?{query}&radiuses={radii}&generate_hints=false", timeout)
        code, message = answer.get("code"), str(answer.get("message"))[:200]
        named = re.search(r"coordinate (\d+)", message)
        if code == "NoSegment" and named and int(named[1]) < len(points):
            raise OffRoad([points[int(named[1])]])
        if service == "route" and code in ("NoRoute", "NoSegment"):
            raise OffRoad(points)
        if code == "TooBig":
            raise TooBig(by_length=False)
        if code in ("InvalidQuery", "NotImplemented"):
            raise Unavailable(f"{code}: {message}; {_TOO_OLD}")
        if code != "Ok":
            raise Unavailable(f"{str(code)[:50]}: {message}")
        return answer

    def _answer(self, target: str, timeout: float) -> dict[str, Any]:
        deadline = time.monotonic() + timeout
        failure = "timed out"
        for attempt in range(self._retries + 1):
            time.sleep(max(0.0, min(0.05 * attempt, (deadline - time.monotonic()) / 4)))
            if (left := deadline - time.monotonic()) <= 0:
                break
            try:
                status, body = self._get(target, left)
            except OSError as error:
                failure = str(error) or type(error).__name__
                continue
            if status in (413, 414, 431):
                raise TooBig(by_length=True)
            failure = f"HTTP {status}"
            if status >= 500 or status == 429:
                continue
            with suppress(ValueError, RecursionError):
                if isinstance(answer := json.loads(body), dict):
                    return answer
            failure += " without JSON"
            break
        raise Unavailable(failure)

    def _get(self, target: str, seconds: float) -> tuple[int, bytes]:
        """Socket timeouts bound neither a name lookup nor a trickle of bytes; a thread does."""
        from http.client import HTTPConnection, HTTPException, HTTPSConnection

        kind = HTTPSConnection if self._server.scheme == "https" else HTTPConnection
        connection = kind(self._server.netloc, timeout=seconds)
        outcome: list[tuple[int, bytes] | Exception] = []
        opened: list[socket.socket] = []

        def fetch() -> None:
            try:
                connection.request("GET", target, headers={"User-Agent": "milkrun"})
                opened.append(connection.sock)
                with connection.getresponse() as response:
                    outcome.append((response.status, response.read(_MAX_ANSWER_BYTES)))
            except (OSError, HTTPException, ValueError) as error:
                outcome.append(OSError(str(error) or type(error).__name__))
            finally:
                connection.close()

        worker = threading.Thread(target=fetch, name="osrm", daemon=True)
        worker.start()
        worker.join(seconds)
        if not outcome:
            for sock in opened:
                with suppress(OSError):
                    sock.shutdown(socket.SHUT_RDWR)
            raise TimeoutError("timed out")
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        return outcome[0]
