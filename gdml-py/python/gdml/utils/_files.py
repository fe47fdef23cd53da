"""mbGDML's helpers for paths, xyz files and JSON."""

import itertools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native
from gdml._typing import FilePath


def get_files(path: FilePath, expression: str, recursive: bool = True) -> list[str]:
    """The sorted paths of a folder's files that hold `expression`.

    As in mbGDML, a recursive search looks for it in the whole path, and another in the name.
    """
    names = os.listdir(path)
    if not recursive:
        return sorted(os.path.join(path, name) for name in names if expression in name)
    paths = (os.path.join(folder, name) for folder, _, files in os.walk(path) for name in files)
    return sorted(found for found in paths if expression in found)


def get_filename(path: FilePath) -> str:
    """A file's name without its folder and its last extension."""
    return Path(path).stem


def string_xyz_arrays(Z: ArrayLike, R: ArrayLike, *args: ArrayLike, precision: int = 10) -> str:
    """A line for each atom of one frame: its symbol, then its row of each array."""
    symbols = _native.symbols(Z)
    rows = np.hstack([np.reshape(array, (len(symbols), -1)) for array in (R, *args)])
    return "".join(
        "   ".join([symbol, *(f"{value: .{precision}f}" for value in row)]) + "\n"
        for symbol, row in zip(symbols, rows, strict=True)
    )


def write_xyz(
    xyz_path: FilePath,
    Z: ArrayLike,
    R: ArrayLike,
    comments: Sequence[str] | None = None,
    data_precision: int = 10,
) -> None:
    """Writes one frame or many as an xyz file."""
    frames = _layout.frames(R, np.size(Z))
    comments = [""] * len(frames) if comments is None else comments
    if len(comments) < len(frames):
        raise ValueError(f"there are {len(frames)} frames, but {len(comments)} comments")
    text = "".join(
        f"{len(frame)}\n{' '.join(comment.splitlines())}\n"
        + string_xyz_arrays(Z, frame, precision=data_precision)
        for frame, comment in zip(frames, comments, strict=False)
    )
    _native.write_file(xyz_path, text.encode())


def parse_xyz(xyz_path: FilePath) -> tuple[list[list[str]], list[str], list[list[list[float]]]]:
    """The symbols, the comment and the rows of numbers of each frame, just as they are written.

    The frames may differ in their atoms. `DataSet` reads a file with its labels and units.
    """
    symbols, comments, numbers = [], [], []
    lines = enumerate(Path(xyz_path).read_text(encoding="utf-8").splitlines(), 1)
    for place, count in lines:
        if not count.strip():
            continue
        try:
            comment, *atoms = (line for _, line in itertools.islice(lines, int(count) + 1))
            rows = [atom.split() for atom in atoms if atom.strip()]
            if len(rows) < int(count):
                raise ValueError(f"{int(count)} atoms declared, {len(rows)} found")
            numbers.append([[float(word) for word in row[1:]] for row in rows])
        except ValueError as error:
            raise ValueError(f"{os.fspath(xyz_path)}, frame at line {place}: {error}") from error
        symbols.append([row[0] for row in rows])
        comments.append(comment.strip())
    return symbols, comments, numbers


def save_json(json_path: FilePath, json_dict: Mapping[str, Any]) -> None:
    """Writes a dict, which may hold NumPy's arrays and numbers."""

    def plain(value: object) -> Any:
        if not isinstance(value, np.ndarray | np.generic):
            raise TypeError(f"JSON cannot hold a {type(value).__name__}")
        return value.tolist()

    _native.write_file(json_path, json.dumps(json_dict, indent=4, default=plain).encode())
