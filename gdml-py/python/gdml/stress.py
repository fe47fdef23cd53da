"""Virials and the forms of a stress tensor.

These have mbGDML's sign, that of a pressure: W = Σ r ⊗ F = -dE/d(strain). ASE's stress is -W / V.
"""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native
from gdml._typing import Floats
from gdml.periodic import Cell

__all__ = ["to_voigt", "virial_atom_loop", "virial_finite_diff"]


def virial_atom_loop(R: ArrayLike, F: ArrayLike) -> Floats:
    """Σ r ⊗ F over some atoms, 3 × 3."""
    return np.transpose(R) @ np.asarray(F)


def to_voigt(arr: ArrayLike) -> Floats:
    """The components xx, yy, zz, yz, xz and xy of a 3 × 3 tensor."""
    return _native.reduce_stress(arr, "voigt")


def virial_finite_diff(
    Z: ArrayLike,
    R: ArrayLike,
    entity_ids: ArrayLike,
    comp_ids: ArrayLike,
    cell_vectors: ArrayLike,
    mbe_pred: Any,
    dh: float = 2e-3,
    only_normal_stress: bool = False,
) -> Floats:
    """W / V of one frame, 3 × 3, from the energies of an `mbePredict` under strains of ±`dh`.

    mbGDML's default of 1e-4 drowns in the round-off of a kernel model's energies.
    """
    strained = copy.copy(mbe_pred)
    strained.periodic_cell = Cell(cell_vectors)
    strained.compute_stress, strained.use_voigt = True, False
    strained.virial_form, strained.finite_diff_dh = "finite_diff", dh
    strained.only_normal_stress, strained.box_scaling_type = only_normal_stress, "anisotropic"
    return strained.predict(Z, R, entity_ids, comp_ids)[2][0]
