"""What a program written against the release may rely on, and where another tree breaks it."""

import re

import griffe

PUBLIC_MODULES = ("", ".model", ".travel", ".client", ".reports")
# Reached from public names, but guarded by `buf breaking`, or never seen by a caller.
LEFT_OUT = ("milkrun.v1.", "milkrun.client.calls.Call")


def load(tree):
    return griffe.load("milkrun", search_paths=[tree], try_relative_path=False)


def promised_names(release, package):
    """The public modules' exports, and each name that the manual or an example imports or calls."""
    modules = [package.modules_collection[f"milkrun{suffix}"] for suffix in PUBLIC_MODULES]
    names = {f"{module.path}.{name}" for module in modules for name in module.exports}
    for path in (release / "README.md", *release.glob("docs/*.md"), *release.glob("examples/*.py")):
        text = path.read_text(encoding="utf-8")
        names.update(re.findall(r"\b(milkrun(?:\.\w+)+)\(", text))
        for module, imported in re.findall(r"^from (milkrun\S*) import (.*)", text, re.MULTILINE):
            names.update(f"{module}.{name}" for name in imported.split(", "))
    return sorted(names)


def breaks(names, old_package, new_package):
    """Each break in those names, or in what they take, return and hold, wherever that now lives."""
    pairs = [(name, _find(old_package, name), _find(new_package, name)) for name in names]
    found, seen = [], set()
    for name, old, new in pairs:  # the list grows as it is read
        if new is None:
            found.append(f"{name} is gone")
        elif old.path not in seen:
            seen.add(old.path)
            changes = griffe.find_breaking_changes(_holder(old), _holder(new))
            found += [f"{name}: {_explained(change)}" for change in changes]
            pairs += [(before.path, before, after) for before, after in _mentioned(old, new)]
    return found


def _explained(change):
    what = getattr(change.old_value, "name", None) or getattr(change.new_value, "name", "")
    return f"{change.kind.value} ({change.obj.name}, {what})"


def _find(package, path):
    try:
        found = package.modules_collection[path]
        return found.final_target if found.is_alias else found
    except (KeyError, griffe.AliasResolutionError):
        return None


def _holder(item):
    """griffe compares the members of two objects, so this puts one thing in a module of its own."""
    module, member = griffe.Module("holder"), griffe.Alias("member", item)
    member.public = True
    module.set_member("member", member)
    return module


def _mentioned(old, new):
    """Pairs the package's own things that both name in the same place: by name, or else in turn."""
    new_places = dict(_places(new))
    for place, expression in _places(old):
        before, after = _named(old, expression), _named(new, new_places.get(place))
        for at, name in enumerate(before):
            if name in after:
                yield before[name], after[name]
            elif len(before) == len(after):
                yield before[name], list(after.values())[at]


def _places(item):
    if item.is_function:
        yield "return", item.returns
        yield from ((each.name, each.annotation) for each in item.parameters)
    elif item.is_attribute:
        yield "type", item.annotation
        yield "value", item.value  # a client's methods are made from functions
    elif item.is_class:
        for name, member in item.all_members.items():
            if member.is_public:
                yield from (((name, place), each) for place, each in _places(member))


def _named(item, expression):
    parts = expression.iterate(flat=True) if isinstance(expression, griffe.Expr) else ()
    paths = (part.canonical_path for part in parts if isinstance(part, griffe.ExprName))
    things = (_find(item.package, path) for path in paths if path.startswith("milkrun."))
    return {
        each.name: each
        for each in things
        if each is not None
        and not (each.is_module or each.is_private or each.path.startswith(LEFT_OUT))
    }
