"""What the release's manual shows still runs. Its excerpts of examples run with those examples."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
import trustme

from milkrun import cli
from tests import manual
from tests.release import released

RELEASE = released.folder_or_skip()
PAGES = {page.stem: page for page in (RELEASE / "README.md", *sorted(RELEASE.glob("docs/*.md")))}
# The commands of the other pages need servers or files of the reader's own, and are only parsed.
SELF_CONTAINED = ("README", "cli", "couriers", "dispatch", "energy", "fronts", "relief", "split")
OWN_PROGRAMS = sorted(
    {
        found
        for page in (*PAGES.values(), RELEASE / "Makefile")
        for found in re.findall(r"python -m (milkrun\w*\.[\w.]+(?: [\w-]+)*)", page.read_text())
    }
)


def snippet(name):
    [code] = manual.blocks(PAGES[name], "python")
    return code


def test_every_page_with_python_is_run_here_or_with_the_examples():
    pages = {name for name, page in PAGES.items() if manual.blocks(page, "python")}
    assert pages == {"access", "api", "dispatch", "engine", "integration"}


def test_the_library_snippet(capsys):
    exec(snippet("engine"), {})
    assert "visit bakery" in capsys.readouterr().out


def test_the_simulation_snippet(capsys):
    exec(snippet("dispatch"), {})
    assert int(capsys.readouterr().out) > 0


def test_the_client_snippet(stack, capsys):
    code = snippet("api").replace("127.0.0.1:50051", stack.address())
    code = code.replace('"north"', '"north-of-the-release"')
    exec(code + "        break\n", {})  # the watch has no end
    decision, routes = capsys.readouterr().out.splitlines()
    assert decision.startswith("True Window(")
    assert "vehicle='van'" in routes


def test_the_tls_snippet(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    authority = trustme.CA()
    shop = authority.issue_cert("shop.example")
    authority.cert_pem.write_to_path("ca.pem")
    shop.cert_chain_pems[0].write_to_path("shop.pem")
    shop.private_key_pem.write_to_path("shop.key")
    names = {"key": "a-key"}
    exec(snippet("access").replace("dispatch.example", "127.0.0.1"), names)  # it makes no call
    names["client"].close()


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_the_commands_on_a_page_run_in_turn(capsys, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(RELEASE / "examples")
    commands = [each for each in manual.commands(PAGES[name]) if each[0] not in ("up", "submit")]
    assert commands
    for command in commands:
        manual.run_briefly(capsys, command)


def test_every_command_still_takes_its_flags():
    commands = [command for page in PAGES.values() for command in manual.commands(page)]
    assert len(commands) > 25
    for command in commands:
        assert cli._parser(command[0]).parse_args(command).command == command[0]


@pytest.mark.parametrize("line", OWN_PROGRAMS)
def test_a_program_starts_under_its_released_name(line, monkeypatch, capsys):
    module, *words = shlex.split(line)
    monkeypatch.setattr(sys, "argv", [module, *words, "--help"])
    monkeypatch.delitem(sys.modules, f"{module}.__main__", raising=False)
    with pytest.raises(SystemExit) as ended:
        runpy.run_module(module, run_name="__main__")
    shown = capsys.readouterr().out
    assert ended.value.code == 0
    assert all(word in shown for word in words if word.startswith("--"))
