import argparse
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from milkrun.errors import InputError
from milkrun_runtime.access import command, keys
from milkrun_runtime.access.keys import KeyRole


@pytest.fixture
def path(tmp_path):
    return tmp_path / "keys.json"


@pytest.fixture
def run(path, capsys):
    def run_command(*words):
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        command.run(parser.parse_args([*words, "--file", str(path)]))
        return capsys.readouterr().out.strip()

    return run_command


def test_a_key_is_shown_once_stored_hashed_and_revoked(run, path):
    key = run("create", "--role", "driver", "--fleet", "north", "--vehicle", "van", "--name", "app")
    key_id, secret = key.split("_", 2)[1:]
    listed = run("list")
    assert listed.splitlines()[1].split()[:4] == [key_id, "driver", "north", "van"]
    assert secret not in listed + path.read_text()
    assert keys.read(path)[key_id].sha256 == keys.digest(key)
    run("revoke", key_id)
    assert keys.read(path) == {}


def test_a_key_that_sees_details_has_no_field_that_version_0_1_would_refuse(run, path):
    key = run("create", "--role", "read", "--all-fleets", "--details")
    other = run("create", "--role", "read", "--all-fleets")
    assert [keys.read(path)[keys.id_of(each)].details for each in (key, other)] == [True, False]
    assert run("list").count("read+details") == 1
    released = ["id", "sha256", "role", "fleets", "vehicle", "name", "created"]
    assert [list(each) for each in json.loads(path.read_text())["keys"]] == [released] * 2


@pytest.mark.parametrize(
    ("words", "field"),
    [
        ("create --role admin", "--fleet"),
        ("create --role service --all-fleets", "--fleet"),
        ("create --role driver --fleet a", "vehicle"),
        ("create --role driver --all-fleets --vehicle van", "fleet"),
        ("create --role read --fleet a --vehicle van", "vehicle"),
        ("create --role orders --fleet a --details", "details"),
        ("revoke 000000000000", "id"),
    ],
)
def test_a_mistaken_command_changes_nothing(run, path, words, field):
    run("create", "--role", "service")
    before = path.read_bytes()
    with pytest.raises(InputError) as refused:
        run(*words.split())
    assert (refused.value.field, path.read_bytes()) == (field, before)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-10],
        lambda text: text.replace('"format": 1', '"format": 2'),
        lambda text: text.replace('"read"', '"root"'),
        lambda text: text.replace('"fleets": null', '"fleets": "north"'),
        lambda text: text.replace('"fleets": null,', ""),
        lambda text: "[]",
    ],
)
def test_a_damaged_file_is_neither_read_nor_overwritten(path, damage):
    keys.create(path, KeyRole.READ, None)
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(InputError, match="is not a file of keys"):
        keys.create(path, KeyRole.READ, None)
    assert path.read_text() == damaged


def test_keys_made_at_once_are_all_kept_and_so_is_the_files_mode(path):
    keys.create(path, KeyRole.READ, None)
    path.chmod(0o600)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: keys.create(path, KeyRole.READ, None), range(11)))
    assert (len(keys.read(path)), path.stat().st_mode & 0o777) == (12, 0o600)
