import json
import re
from pathlib import Path

from milkrun.formats.vroom import effort
from tests.cli.running import run
from tests.formats.vroom_requests import city

GUIDE = Path(__file__).parents[3] / "docs" / "guides" / "vroom.md"


def solved(capsys, tmp_path, text, *options):
    (path := tmp_path / "request.json").write_text(text)
    outcome = run(capsys, "solve", path, *options)
    return outcome.status, json.loads(outcome.out)


def test_the_guides_request_gets_the_answer_that_it_describes(capsys, tmp_path):
    text = re.search(r"<<'END'\n(.*?)END", GUIDE.read_text(), re.DOTALL)[1]
    _, answer = solved(capsys, tmp_path, text, "--iterations", 50)
    (route,) = answer["routes"]
    assert [step.get("id") for step in route["steps"]] == [None, 2, 1, None]


def test_a_limit_too_short_to_try_every_job_still_gives_a_whole_plan(capsys, tmp_path):
    status, answer = solved(capsys, tmp_path, json.dumps(city(100)), "--time-limit", 0)
    assert (status, answer["code"], answer["unassigned"]) == (0, 0, [])


def test_a_search_that_never_gets_to_run_is_refused(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "LONGEST_SECONDS", 0)
    status, answer = solved(capsys, tmp_path, json.dumps(city(100)), "--time-limit", 0)
    assert (status, answer["code"]) == (2, 2)
    assert answer["error"].startswith("time_limit")


def test_flags_ask_for_plan_mode_and_geometry(capsys, tmp_path):
    request = city(3)
    request["vehicles"][0] |= {"max_tasks": 0, "steps": [{"type": "job", "id": 2}]}
    status, answer = solved(capsys, tmp_path, json.dumps(request))
    assert status == 2 and "plan mode" in answer["error"]
    status, answer = solved(capsys, tmp_path, json.dumps(request), "-c", "-g")
    assert (status, answer["summary"]["violations"]) == (0, [{"cause": "max_tasks"}])
    assert answer["routes"][0]["geometry"]


def test_an_unknown_key_is_noted_beside_the_answer(capsys, tmp_path):
    (path := tmp_path / "request.json").write_text(json.dumps(city(3) | {"customer": "Ada"}))
    outcome = run(capsys, "solve", path, "--iterations", 5)
    assert json.loads(outcome.out)["code"] == 0
    assert "customer is not a key" in outcome.err
