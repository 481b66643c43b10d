"""The demo on real services is run by `.ci/check-install`, from an installed wheel."""

import json

from milkrun.cli import main


def test_without_java_the_demo_says_what_to_install_and_simulates(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    assert main(["demo", "--duration", "1", "--output", str(tmp_path / "day.json")]) == 0
    said = capsys.readouterr().err
    assert "Install Java and Maven" in said
    assert "simulate" in said
    assert json.loads((tmp_path / "day.json").read_text())["summary"]["served"] == 50
