import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    """The generated messages are left out: they take the names of the classes that they carry."""
    homes = defaultdict(list)
    for folder in ("milkrun", "services", "loadtest"):
        for path in (ROOT / folder).rglob("*.py"):
            if path.is_relative_to(ROOT / "milkrun/v1"):
                continue
            for statement in ast.parse(path.read_text(encoding="utf-8")).body:
                if isinstance(statement, ast.ClassDef):
                    homes[statement.name].append(str(path.relative_to(ROOT)))
    assert len(homes) > 100
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
