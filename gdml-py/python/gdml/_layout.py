"""The originals' layouts of arrays, as the native module takes them."""

import ctypes
from collections.abc import Sequence
from multiprocessing.sharedctypes import RawArray
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native
from gdml._typing import Floats, Integers, LatticeAndInverse


def cell_of(lat_and_inv: Sequence[ArrayLike] | None) -> Floats | None:
    """sGDML has the cell vectors as columns."""
    return None if lat_and_inv is None else np.transpose(lat_and_inv[0])


def lattice_and_inverse(cell: ArrayLike | None) -> LatticeAndInverse | None:
    """The reverse of `cell_of`."""
    if cell is None:
        return None
    lattice = np.transpose(cell)
    return lattice, np.linalg.inv(lattice).astype(np.float64)


def pair_permutations(model: _native.Model) -> Integers:
    """sGDML's `tril_perms_lin`: entry k P + p is p D plus the image of pair k under permutation p."""
    images = np.array([_native.pair_permutation(atoms) for atoms in model.parts()["permutations"]])
    return (images + images.shape[1] * np.arange(len(images))[:, np.newaxis]).ravel("F")


def compressed(jacobians: ArrayLike, n_atoms: int) -> ArrayLike:
    """Descriptor Jacobians in the compressed form. Early versions of sGDML have the full one."""
    is_full = np.shape(jacobians)[-1:] == (3 * n_atoms,)
    return _native.compress_jacobians(n_atoms, jacobians) if is_full else jacobians


def frames(R: ArrayLike, n_atoms: int) -> Floats:
    """One frame or many, as frames × atoms × 3."""
    positions = np.asarray(R)
    is_flat = positions.ndim <= 2 and positions.shape[-1:] == (3 * n_atoms,)
    if not is_flat and (positions.shape[-2:] != (n_atoms, 3) or positions.ndim > 3):
        raise ValueError(f"positions of shape {positions.shape} are no frames of {n_atoms} atoms")
    return positions.reshape(-1, n_atoms, 3)


def share_array(arr_np: ArrayLike, typecode: Any) -> tuple[ctypes.Array[Any], tuple[int, ...]]:
    """A flat copy of an array in shared memory, and its shape."""
    return RawArray(typecode, np.ravel(arr_np).tolist()), np.shape(arr_np)
