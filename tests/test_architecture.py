"""The architecture page and the glossary describe the code as it is."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
GLOSSARY = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")


def paths_in(text):
    return re.findall(r"`((?:milkrun|services|loadtest|proto|tests)/[^`]*)`", text)


def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def test_every_path_on_the_architecture_page_exists():
    paths = paths_in(ARCHITECTURE)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def imported_packages(module):
    for node in ast.walk(parsed(module)):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [f"{node.module}.{each.name}" for each in node.names]
        else:
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("milkrun."))


def test_a_package_imports_only_those_before_it_in_the_table():
    table = ARCHITECTURE.partition("## The packages")[2].partition("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    listed = [Path(path).stem for path in paths_in(first_cells)]
    library, backwards = ROOT / "milkrun", []
    for module in library.rglob("*.py"):
        package = Path(module.relative_to(library).parts[0]).stem
        if package != "__init__":
            assert package in listed
            later = listed[listed.index(package) + 1 :]
            backwards += [(module, name) for name in imported_packages(module) if name in later]
    assert backwards == []


def test_the_dispatcher_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", ARCHITECTURE, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "served\n"


def assigned_names(node):
    return {
        each.id if isinstance(each, ast.Name) else each.attr
        for each in ast.walk(node)
        if isinstance(each, ast.Name | ast.Attribute) and isinstance(each.ctx, ast.Store)
    }


def test_every_class_and_field_in_the_glossary_is_in_its_file():
    links = re.findall(r"\[`(\w+)\.?(\w*)`\]\(\.\./([^)]+)\)", GLOSSARY)
    assert links
    for name, field, path in links:
        body = parsed(ROOT / path).body
        classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
        assert name in classes, path
        assert not field or field in assigned_names(classes[name]), name
