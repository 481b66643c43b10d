"""The tests mirror the source tree."""

from pathlib import Path

TESTS = Path(__file__).parent
ROOT = TESTS.parent
# These test what was released, which has no folder in today's tree.
ABOUT_THE_RELEASE = ("release", "stored")


def source_of(folder):
    match folder.relative_to(TESTS).parts:
        case ["services", service, *rest]:
            return Path(ROOT, "services", f"milkrun_{service}", *rest)
        case ["loadtest", *rest]:
            return Path(ROOT, "loadtest/milkrun_loadtest", *rest)
        case ["deploy" | "examples" | "services", *_] as parts:
            return Path(ROOT, *parts)
        case parts:
            return Path(ROOT, "milkrun", *parts)


def test_every_folder_of_tests_has_its_folder_of_source():
    folders = {path.parent for path in TESTS.rglob("test_*.py")}
    folders -= {TESTS / name for name in ABOUT_THE_RELEASE}
    assert sorted(str(each) for each in folders if not source_of(each).is_dir()) == []
