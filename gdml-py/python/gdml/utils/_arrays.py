"""mbGDML's helpers for elements, units, fingerprints and chunks."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native, _records
from gdml._typing import Floats


def atoms_by_element(atom_list: ArrayLike) -> list[str]:
    """The element symbols of atomic numbers."""
    return _native.symbols(atom_list)


def atoms_by_number(atom_list: Iterable[str]) -> list[int]:
    """The atomic numbers of element symbols."""
    return [_native.atomic_number(symbol) for symbol in atom_list]


def convert_forces(
    forces: ArrayLike, e_units_calc: str, r_units_calc: str, e_units: str, r_units: str
) -> Floats:
    """Forces that are in the first pair of units, in the second."""
    energy = _native.energy_factor(e_units_calc, e_units)
    return np.multiply(forces, energy / _native.length_factor(r_units_calc, r_units))


def center_structures(Z: ArrayLike, R: ArrayLike) -> Floats:
    """Frames with their centres of mass at the origin. One frame has no axis M."""
    frames = _layout.frames(R, np.size(Z))
    centered = frames - _native.centers_of_mass(Z, frames).reshape(-1, 1, 3)
    return centered[0] if len(frames) == 1 else centered


def md5_data(data: Mapping[str, Any], keys: Iterable[str]) -> str:
    """mbGDML's fingerprint of some arrays, in whatever order their keys come."""
    return _records.digest(data[key] for key in sorted(keys))


def chunk_iterable(iterable: Iterable[Any], n: int) -> Iterator[tuple[Any, ...]]:
    """The items, `n` at a time."""
    _check_size(n)
    items = iter(iterable)
    while chunk := tuple(itertools.islice(items, n)):
        yield chunk


def chunk_array(array: Any, n: int) -> Iterator[Any]:
    """The slices of length `n`."""
    _check_size(n)
    for start in range(0, len(array), n):
        yield array[start : start + n]


def _check_size(n: int) -> None:
    if n < 1:
        raise ValueError(f"a chunk needs at least 1 item, not {n}")
