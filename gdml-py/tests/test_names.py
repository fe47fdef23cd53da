"""Every public name and argument of the originals is here too, or the manual says that it is not."""

from importlib.util import find_spec
from pathlib import Path

from names import covers, gaps, left_out
from support import require


def modules(package):
    """By their files, since some that are left out cannot be imported."""
    folder = Path(find_spec(package).origin).parent
    for file in sorted(folder.rglob("*.py")):
        path = ".".join(file.relative_to(folder.parent).with_suffix("").parts)
        if path != "mbgdml._version":
            yield path.removesuffix(".__init__")


def test_the_manual_lists_just_what_is_lacking():
    require("sgdml", "mbgdml", "ase")
    # `test_torch.py` has PyTorch, and walks those.
    paths = [p for name in ("sgdml", "mbgdml") for p in modules(name) if "torchtools" not in p]
    patterns = [pattern for pattern in left_out() if "torchtools" not in pattern]
    lacking = [name for path in paths for name in gaps(path)]
    assert len(paths) > 50
    assert [name for name in lacking if not any(covers(p, name) for p in patterns)] == []
    assert [p for p in patterns if not any(covers(p, name) for name in lacking)] == []
