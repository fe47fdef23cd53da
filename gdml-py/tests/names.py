"""What gdml lacks of an original's public names, and what the manual admits that it lacks."""

import ast
import inspect
import re
from fnmatch import fnmatchcase
from importlib import import_module

from support import ROOT

_ABSENT = object()


def left_out():
    """The patterns in the first column of the manual's table."""
    section = (ROOT / "docs/python.md").read_text(encoding="utf-8").split("## What is left out")[1]
    cells = re.findall(r"^\| (`.*?) \|", section.split("\n## ")[0], flags=re.MULTILINE)
    return [pattern for cell in cells for pattern in re.findall("`(.*?)`", cell)]


def covers(pattern, name):
    return fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}.*")


def is_left_out(name):
    return any(covers(pattern, name) for pattern in left_out())


def gaps(path):
    """The names of one module that we lack, and as `name(argument)` the arguments that differ."""
    try:
        ours = import_module(re.sub(r"^\w+", "gdml", path))
    except ModuleNotFoundError:
        yield path
        return
    theirs = import_module(path)
    for name in _public(theirs):
        member, twin = getattr(theirs, name), getattr(ours, name, _ABSENT)
        yield from _compare(f"{path}.{name}", member, twin)
        if inspect.isclass(member) and twin is not _ABSENT:
            for key in _members(member):
                found = getattr(twin, key, _ABSENT)
                if isinstance(getattr(member, key), property) and _is_assigned(twin, key):
                    continue
                yield from _compare(f"{path}.{name}.{key}", getattr(member, key), found)


def _public(module):
    """What a module defines or exports, and not what it only imports."""
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(inspect.getsource(module) if _has_text(module) else "").body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign):
            names.update(x.id for x in ast.walk(node.targets[0]) if isinstance(x, ast.Name))
    return sorted(name for name in names if name[0] != "_" and hasattr(module, name))


def _has_text(module):
    with open(module.__file__, encoding="utf-8") as file:
        return bool(file.read())


def _members(cls):
    own = (base for base in cls.__mro__ if re.match("sgdml|mbgdml", base.__module__))
    keys = {key for base in own for key in vars(base)}
    return sorted(key for key in keys if key[0] != "_" or key == "__init__")


def _is_assigned(cls, key):
    """A plain attribute does for a property."""
    own = (base for base in cls.__mro__ if base.__module__.startswith("gdml"))
    return any(
        isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and node.attr == key
        for base in own
        for node in ast.walk(ast.parse(inspect.getsource(base)))
    )


def _compare(name, theirs, ours):
    if ours is _ABSENT:
        yield name
    elif inspect.isfunction(theirs):
        own = list(inspect.signature(ours).parameters.values())
        for place, wanted in enumerate(inspect.signature(theirs).parameters.values()):
            if not any(_serves(wanted, place, found, at) for at, found in enumerate(own)):
                yield f"{name}({wanted.name})"


def _serves(wanted, place, found, at):
    if wanted.kind in (wanted.VAR_POSITIONAL, wanted.VAR_KEYWORD):
        return found.kind == wanted.kind
    is_in_place = wanted.kind == wanted.KEYWORD_ONLY or (found.kind, at) == (wanted.kind, place)
    has_default = wanted.default is wanted.empty or found.default == wanted.default
    return found.name == wanted.name and is_in_place and has_default
