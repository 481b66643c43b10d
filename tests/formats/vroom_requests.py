"""Requests in VROOM's format, and the way to an answer."""

import json
import random

from milkrun.checker import check
from milkrun.formats import vroom
from milkrun.optimiser import solve


def ours(document):
    def search(problem, _):
        plan = solve(problem, iterations=1500)
        assert check(problem, plan).ok
        return plan

    answer = vroom.answered(vroom.parse(document), search, 1)
    return json.loads(json.dumps(answer, allow_nan=False))


def picked(entries, *keys):
    return [[entry.get(key) for key in keys] for entry in entries]


def on_a_line(vehicles, jobs=(), shipments=(), **more):
    """Five places, 60 s and 500 m apart. Vehicles are numbered, and have their depot at 0."""
    tables = {
        name: [[size * abs(a - b) for b in range(5)] for a in range(5)]
        for name, size in (("durations", 60), ("distances", 500))
    }
    depot = {"start_index": 0, "end_index": 0}
    return {
        "vehicles": [{"id": n, **depot, **own} for n, own in enumerate(vehicles, 1)],
        "jobs": list(jobs),
        "shipments": list(shipments),
        "matrices": {"car": tables},
        **more,
    }


def job(place, **more):
    return {"id": place, "location_index": place, **more}


def shipment(pickup, delivery, **more):
    return {"pickup": job(pickup), "delivery": job(delivery), **more}


def city(places):
    """A depot and a job at each other place, with room for all of them."""
    chance = random.Random(places)
    depot, *others = ([7 + chance.random() / 5, 45 + chance.random() / 5] for _ in range(places))
    van = {"start": depot, "end": depot, "capacity": [50]}
    return {
        "vehicles": [{"id": n, **van} for n in range(places // 40 + 1)],
        "jobs": [{"id": n, "location": at, "delivery": [1]} for n, at in enumerate(others, 1)],
    }


def street(places, tables=("durations",)):
    """The same with matrices, as pieces of JSON. The places lie in a row, 10 apart."""
    van = {"start_index": 0, "end_index": 0, "capacity": [50]}
    request = {
        "vehicles": [{"id": n, **van} for n in range(places // 40 + 1)],
        "jobs": [{"id": n, "location_index": n, "delivery": [1]} for n in range(1, places)],
    }
    cells = [b"%d" % (10 * abs(n)) for n in range(1 - places, places)]
    yield json.dumps(request)[:-1].encode() + b', "matrices": {"car": {'
    for name in tables:
        yield b'%s"%s": [' % (b"," * (name != tables[0]), name.encode())
        for row in range(places):
            first = places - 1 - row
            yield b"%s[%s]" % (b"," * bool(row), b",".join(cells[first : first + places]))
        yield b"]"
    yield b"}}}"
