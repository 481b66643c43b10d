import json
import random

import numpy as np
import pytest

from milkrun.errors import InputError
from milkrun.formats import read, vroom

SIDE = 200
ROW = json.dumps(list(range(1000, 1000 + SIDE)))


def read_in_pieces(text, size, reserve=lambda _: None):
    reader, data = vroom.DocumentReader(reserve), text.encode()
    for first in range(0, len(data), size):
        reader.feed(data[first : first + size])
    return reader.document()


def request_of(chance, side=SIDE):
    def table():
        cells = (None, 0, 2.5, 1e3, *range(100, 10_000, 97))
        return [chance.choices(cells, k=side) for _ in range(side)]

    return {
        "vehicles": [{"id": 1, "start_index": 0, "description": f'é "durations": [{ROW}]'}],
        "matrices": {"car": {"durations": table(), "distances": table()}},
        "jobs": [{"id": 1, "location_index": side - 1}],
    }


@pytest.mark.parametrize("seed", range(6))
def test_any_layout_in_any_pieces_reads_as_json_does(seed):
    chance = random.Random(seed)
    given = request_of(chance)
    layout = chance.choice([{}, {"indent": 1}, {"separators": (",", ":"), "ensure_ascii": False}])
    document = read_in_pieces(json.dumps(given, **layout), chance.choice([61, 1000, 1 << 20]))
    for key, rows in given.pop("matrices")["car"].items():
        table = document["matrices"]["car"][key]
        assert isinstance(table, np.ndarray)
        assert table.tolist() == [[np.inf if c is None else c for c in row] for row in rows]
    assert {key: document[key] for key in given} == given


@pytest.mark.parametrize(
    ("rows", "field", "cause"),
    [
        ([ROW] * (SIDE - 1), "matrix", f"it has {SIDE - 1} rows"),
        ([ROW] * (SIDE + 1), "matrix", "more rows"),
        ([ROW, "[1, 2]"], "matrix", "row 1 has 2"),
        ([ROW, ROW.replace("1007", '"7"')], "matrix[1]", "numbers"),
        ([ROW, ROW.replace("1007", "9" * 400)], "matrix[1]", "numbers"),
        ([ROW, f"[{ROW}]"], "matrix[1]", "numbers"),
        ([ROW + ROW], "matrix", "comma"),
        ([*[ROW] * SIDE, ""], "matrix", "comma"),
        ([ROW, "7"], "matrix", "rows of numbers"),
    ],
)
def test_a_bad_matrix_is_refused_by_row(rows, field, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read_in_pieces(f'{{"matrix": [{",".join(rows)}]}}', 5000)
    assert refused.value.field == field


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"matrix": [%s], "matrix": 1}', "twice"),
        ('{"matrix": [%s],\n oops}', f"line {SIDE + 1},"),
        ('{"matrix": [%s], "\\ud800": 1}', "Unicode"),
    ],
)
def test_the_text_around_a_matrix_is_still_checked(text, cause):
    with pytest.raises(InputError, match=cause):
        read_in_pieces(text % ",\n".join([ROW] * SIDE), 5000)


@pytest.mark.parametrize(
    ("costs", "tables"),
    [({}, 4), ({"per_km": 100}, 5)],  # two given, two in the engine, and one to mix the rates
)
def test_every_table_is_reserved(costs, tables):
    reserved = []
    given = request_of(random.Random(1))
    given["vehicles"][0]["costs"] = costs
    given["jobs"] = [{"id": n, "location_index": n} for n in range(1, SIDE)]
    document = read_in_pieces(json.dumps(given), 1 << 20, reserved.append)
    reserved.pop()  # the rest of the JSON
    vroom.parse(document, None, reserved.append)
    assert sum(reserved) == tables * 8 * SIDE**2


def test_a_large_file_reads_alike_with_and_without_a_comment(tmp_path):
    text = json.dumps(request_of(random.Random(1), 650))
    assert vroom.with_large_matrices(text.encode())
    (tmp_path / "plain.json").write_text(text)
    (tmp_path / "noted.json").write_text(f"// Monday\n{text}")
    assert read(tmp_path / "plain.json").problem == read(tmp_path / "noted.json").problem
