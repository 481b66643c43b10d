"""Random small requests, with a random mix of what the format can say."""

import json
import random

PLACES = 7


def random_request(seed):
    chance = random.Random(seed)
    using = {
        feature
        for feature in ("loads", "windows", "skills", "breaks", "setups", "priorities", "speeds")
        if chance.random() < 0.5
    }
    pricing = chance.choice(("plain", "plain", "rates", "costs", "max_distance", "max_travel_time"))
    origin = chance.choice((0, 1_700_000_000))
    points = [(chance.randint(0, 300), chance.randint(0, 300)) for _ in range(PLACES)]

    def table(across, up):
        # Going north costs extra, so the table is asymmetric, yet no detour is a short cut.
        return [
            [across * abs(x - u) + abs(y - v) + up * max(0, v - y) for u, v in points]
            for x, y in points
        ]

    def when(feature, **fields):
        return fields if feature in using else {}

    def amount():
        return [chance.randint(0, 4), chance.randint(0, 2)]

    def task(number):
        opens = origin + chance.randint(0, 2500)
        windows = [[opens, opens + 700], [opens + 1500, opens + 1900]][: chance.randint(1, 2)]
        fields = {"id": number, "location_index": chance.randrange(PLACES)}
        fields |= {"service": chance.randint(0, 90), "description": f"task {number}"}
        return fields | when("windows", time_windows=windows) | when("setups", setup=40)

    def order():
        skills = when("skills", skills=chance.sample((1, 2), chance.randint(0, 1)))
        return skills | when("priorities", priority=chance.randint(0, 40))

    def vehicle(number):
        ends = chance.choice((["start"], ["end"], ["start", "end"], ["start", "end"]))
        fields = {f"{end}_index": chance.randrange(PLACES) for end in ends}
        fields |= {"id": number, "time_window": [origin, origin + 5000]}
        fields |= {"max_tasks": chance.randint(3, 9), "costs": {"fixed": chance.choice((0, 200))}}
        if pricing == "rates":
            fields["costs"] |= {"per_hour": chance.choice((1800, 7200)), "per_km": 100}
        elif pricing.startswith("max"):
            fields[pricing] = 900 if pricing == "max_travel_time" else 2000
        rest = {"id": 1, "service": 120, "time_windows": [[origin + 1000, origin + 1600]]}
        fields |= when("breaks", breaks=[rest]) | when("loads", capacity=[8, 4])
        return fields | when("skills", skills=[number]) | when("speeds", speed_factor=0.5)

    tables = {"durations": table(1, 1), "distances": table(3, 2)}
    return {
        "vehicles": [vehicle(1), vehicle(2)],
        "jobs": [
            task(n) | order() | when("loads", delivery=amount(), pickup=amount()) for n in range(4)
        ],
        "shipments": [
            {"pickup": task(n), "delivery": task(n + 1)} | order() | when("loads", amount=amount())
            for n in (10, 20)
        ],
        "matrices": {"car": tables | ({"costs": table(2, 5)} if pricing == "costs" else {})},
    }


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
