"""Seeded random requests, each with a random mix of all the keys of VROOM's format."""

import random
from math import hypot
from typing import Any

Json = dict[str, Any]

_FEATURES = (
    *("loads", "windows", "shifts", "skills", "breaks", "setups", "priorities", "speeds"),
    *("types", "shipments", "profiles", "open_ends", "fixed", "per_hour", "per_km"),
    *("per_task_hour", "max_tasks", "max_travel_time", "max_distance", "short_cuts", "costs"),
)
_DAY = 14_400
_TYPES = ("van", "Van", "truck")


def random_request(seed: int, most_tasks: int = 60) -> Json:
    return _RequestMaker(seed, most_tasks).request()


class _RequestMaker:
    def __init__(self, seed: int, most_tasks: int) -> None:
        self.chance = chance = random.Random(seed)
        self.tasks = chance.randint(2, most_tasks)
        self.using = {
            each for each in _FEATURES if chance.random() < (0.15 if each == "costs" else 0.4)
        }
        self.origin = chance.choice((0, 1_700_000_000))
        self.points = [
            (chance.uniform(0, 1000), chance.uniform(0, 1000)) for _ in range(self.tasks + 3)
        ]
        self.profiles = ("car", "bike") if "profiles" in self.using else ("car",)

    def request(self) -> Json:
        chance = self.chance
        pairs = chance.randint(1, self.tasks // 2) if "shipments" in self.using else 0
        count = chance.randint(1, 2 + self.tasks // 10)
        vehicles = [self._vehicle(number) for number in range(1, count + 1)]
        jobs = [
            self._task(number)
            | self._order()
            | self._some("loads", 1, delivery=self._amount(4))
            | self._some("loads", 0.4, pickup=self._amount(4))
            for number in range(self.tasks - 2 * pairs)
        ]
        shipments = [
            {"pickup": self._task(number, 0.5), "delivery": self._task(100 + number)}
            | self._order()
            | self._some("loads", 1, amount=self._amount(6))
            for number in range(pairs)
        ]
        matrices = {name: self._tables(1 + at) for at, name in enumerate(self.profiles)}
        return {"vehicles": vehicles, "jobs": jobs, "shipments": shipments, "matrices": matrices}

    def _some(self, feature: str, share: float, **fields: Any) -> Json:
        return fields if feature in self.using and self.chance.random() < share else {}

    def _amount(self, most: int) -> list[int]:
        return [self.chance.randint(0, most), self.chance.randint(0, most // 2)]

    def _tables(self, slowness: int) -> Json:
        def table(scale: float) -> list[list[int]]:
            low, high = (0.3, 2.5) if "short_cuts" in self.using else (1.0, 1.15)
            return [
                [
                    round(scale * hypot(x - u, y - v) * self.chance.uniform(low, high))
                    for u, v in self.points
                ]
                for x, y in self.points
            ]

        tables = {"durations": table(slowness), "distances": table(10)}
        return tables | ({"costs": table(3)} if "costs" in self.using else {})

    def _windows(self, share_of_day: float) -> list[list[int]]:
        opens = self.origin + self.chance.randint(0, int(share_of_day * _DAY * 0.8))
        width = self.chance.randint(600, 4000)
        later = [[opens + width + 1000, opens + 2 * width + 1000]] * (self.chance.random() < 0.3)
        return [*later, [opens, opens + width]]

    def _task(self, number: int, share_of_day: float = 1.0) -> Json:
        chance = self.chance
        task = {"id": number, "location_index": chance.randrange(len(self.points))}
        return (
            task
            | {"service": chance.randint(0, 400), "description": f"task {number}"}
            | self._some("windows", 0.7, time_windows=self._windows(share_of_day))
            | self._some("setups", 0.7, setup=chance.randint(0, 200))
            | self._some(
                "types", 0.5, service_per_type={chance.choice(_TYPES): chance.randint(0, 600)}
            )
            | self._some(
                "types", 0.3, setup_per_type={chance.choice(_TYPES): chance.randint(0, 300)}
            )
        )

    def _order(self) -> Json:
        priority = self.chance.choice((1, 2, 3, self.chance.randint(0, 100)))
        skills = self._some("skills", 0.4, skills=[self.chance.randint(1, 3)])
        return skills | self._some("priorities", 0.6, priority=priority)

    def _breaks(self) -> list[Json]:
        """Listed in any order, and far enough apart to fit every shift."""
        breaks = []
        for number in range(self.chance.randint(1, 2)):
            opens = self.origin + 2500 + 4000 * number + self.chance.randint(0, 500)
            windows = [[opens, opens + 900], [opens + 1500, opens + 2200]]
            rest = {"id": number, "service": self.chance.randint(100, 900)}
            own = {"time_windows": windows[: self.chance.randint(1, 2)]}
            breaks.append(rest | own | self._some("loads", 0.3, max_load=[12, 8]))
        return self.chance.sample(breaks, len(breaks))

    def _vehicle(self, number: int) -> Json:
        chance, some = self.chance, self._some
        ends = ["start", "end"]
        if "open_ends" in self.using:
            ends = chance.choice((ends, ends[:1], ends[1:]))
        shift = [self.origin + chance.randint(0, 2000), self.origin + chance.randint(10_000, _DAY)]
        costs = some("fixed", 0.8, fixed=chance.randint(0, 3000))
        costs |= some("per_task_hour", 0.8, per_task_hour=chance.randint(0, 4000))
        if "costs" not in self.using:
            costs |= some("per_hour", 0.8, per_hour=chance.randint(1000, 7200))
            costs |= some("per_km", 0.8, per_km=chance.randint(0, 300))
        return (
            {"id": number, "profile": chance.choice(self.profiles), "costs": costs}
            | {f"{end}_index": chance.randrange(3) for end in ends}
            | some("shifts", 0.9, time_window=shift)
            | some("loads", 1, capacity=[chance.randint(10, 40), chance.randint(6, 20)])
            | some("skills", 0.9, skills=chance.sample((1, 2, 3), chance.randint(1, 3)))
            | some("breaks", 0.8, breaks=self._breaks())
            | some("speeds", 0.8, speed_factor=chance.choice((0.5, 0.7, 1.2, 1.5)))
            | some("types", 0.8, type=chance.choice(_TYPES))
            | some("max_tasks", 0.8, max_tasks=chance.randint(2, 20))
            | some("max_travel_time", 0.8, max_travel_time=chance.randint(1500, 6000))
            | some("max_distance", 0.8, max_distance=chance.randint(15_000, 60_000))
        )
