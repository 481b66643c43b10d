"""A server on loopback that answers as Nominatim, Photon and Pelias document."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit


class Entry(NamedTuple):
    lat: float
    lon: float
    street: str = ""
    number: str = ""

    @property
    def level(self):
        return 0 if self.number else 1 if self.street else 2

    @property
    def label(self):
        return f"{self.number} {self.street}, Lisboa".strip(" ,")


def _nominatim(entries):
    return [
        {
            "lat": str(each.lat),
            "lon": str(each.lon),
            "display_name": each.label,
            "place_rank": (30, 26, 16)[each.level],
            "address": _filled(house_number=each.number, road=each.street, city="Lisboa"),
        }
        for each in entries
    ]


def _photon(entries):
    return _features(entries, lambda each: {"type": ("house", "street", "city")[each.level]})


def _pelias(entries):
    def properties(each):
        return {
            "layer": ("address", "street", "locality")[each.level],
            "name": each.label,
            "label": each.label,
            "confidence": (1, 0.8, 0.6)[each.level],
            "match_type": "fallback" if each.level else "exact",
        }

    return _features(entries, properties)


def _features(entries, properties):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [each.lon, each.lat]},
            "properties": _filled(housenumber=each.number, street=each.street) | properties(each),
        }
        for each in entries
    ]
    return {"type": "FeatureCollection", "features": features}


def _filled(**values):
    return {key: value for key, value in values.items() if value}


_PROTOCOLS = {
    "nominatim": ("/search", "q", _nominatim),
    "photon": ("/api", "q", _photon),
    "pelias": ("/v1/search", "text", _pelias),
}


class StandIn(HTTPServer):
    """`troubles` are the status, headers and body of the next answers, before normal ones."""

    def __init__(self, protocol, gazetteer):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.protocol, self.gazetteer = protocol, gazetteer
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.asked, self.times, self.queries, self.troubles = [], [], [], []


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        path, key, answer = _PROTOCOLS[server.protocol]
        query = parse_qs(parts.query)
        server.times.append(time.monotonic())
        server.queries.append(query)
        status, headers, body = 404, {}, "Not found"
        if trouble := server.troubles and server.troubles.pop(0):
            status, headers, body = trouble
        elif parts.path == path:
            server.asked += query[key]
            status, body = 200, json.dumps(answer(server.gazetteer.get(query[key][0], [])))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving(protocol, gazetteer):
    with StandIn(protocol, gazetteer) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
