"""The geometry that dynamics or learning starts from."""

import os
from typing import Any

import numpy as np

from gdml import _native, _records


def members_of(start: Any) -> dict[str, Any]:
    """An `ase.Atoms`, a dataset or its path, as a dataset without labels under sGDML's keys."""
    if isinstance(start, str | os.PathLike):
        return _records.dataset_members(start, labels=False)
    dataset = _of_atoms(start) if hasattr(start, "get_atomic_numbers") else start
    return _records.members(_native.read_dataset(_records.pack_dataset(dataset), False))


def _of_atoms(atoms: Any) -> dict[str, Any]:
    if atoms.constraints:
        raise ValueError("the atoms have constraints, which gdml's dynamics cannot keep")
    if atoms.pbc.any() != atoms.pbc.all():
        raise ValueError(f"pbc is {atoms.pbc}, but a cell is periodic along all axes or none")
    dataset = {"z": atoms.numbers, "R": atoms.positions[np.newaxis], "r_unit": "Ang"}
    if atoms.pbc.all():
        dataset["lattice"] = atoms.cell.array.T
    return dataset
