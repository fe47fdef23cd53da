"""The inverse-distance descriptor and its Jacobian.

N atoms have D = N(N-1)/2 pairs, in the order (1,0), (2,0), (2,1), ... A compressed Jacobian holds
one 3-vector for each pair, and a full one is D × 3N. The functions outside `Desc` are those of sGDML
before 0.4.10, and work on one frame.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native
from gdml._layout import cell_of, compressed
from gdml._progress import report, thread_limit
from gdml._typing import Callback, Floats, Integers, LatticeAndInverse

__all__ = [
    "Desc",
    "from_r",
    "init",
    "pbc_diff",
    "pbc_diff_torch",
    "pdist",
    "perm",
    "r_to_d_desc",
    "r_to_d_desc_op",
    "r_to_desc",
]


class Desc:
    """Describes frames of `n_atoms` atoms. Pairs fade out around `interact_cut_off`, if given."""

    def __init__(
        self,
        n_atoms: int,
        max_processes: int | None = None,
        *,
        interact_cut_off: float | None = None,
    ) -> None:
        if n_atoms < 2:
            raise ValueError(f"a descriptor needs at least 2 atoms, not {n_atoms}")
        self.n_atoms = n_atoms
        self.dim = n_atoms * (n_atoms - 1) // 2
        self.dim_i = 3 * n_atoms
        self.tril_indices = np.tril_indices(n_atoms, -1)
        self.max_processes = max_processes
        self.interact_cut_off = interact_cut_off

    def from_R(
        self,
        R: ArrayLike,
        lat_and_inv: LatticeAndInverse | None = None,
        max_processes: int | None = None,
        callback: Callback | None = None,
    ) -> tuple[Floats, Floats]:
        """Descriptors (M × D) and compressed Jacobians (M × D × 3). One frame has no axis M."""
        threads = thread_limit(self.max_processes if max_processes is None else max_processes)
        values, jacobians = _native.describe(
            self.n_atoms, R, cell_of(lat_and_inv), self.interact_cut_off, threads
        )
        n_frames = len(values) // self.dim
        report(callback, n_frames, n_frames, "Describing frames")
        shape = (self.dim,) if len(values) == self.dim else (-1, self.dim)
        return values.reshape(shape), jacobians.reshape(*shape, 3)

    def d_desc_dot_vec(
        self, R_d_desc: ArrayLike, vecs: ArrayLike, overwrite_vecs: bool = False
    ) -> Floats:
        """J v for each frame, M × D. One Jacobian or one vector (3N) serves all frames."""
        jacobians = compressed(R_d_desc, self.n_atoms)
        products = _native.multiply_jacobians(self.n_atoms, jacobians, vecs, False)
        return products.reshape(-1, self.dim)

    def vec_dot_d_desc(
        self, R_d_desc: ArrayLike, vecs: ArrayLike, out: Floats | None = None
    ) -> Floats:
        """vᵀ J for each frame, M × 3N. One Jacobian or one vector (D) serves all frames."""
        jacobians = compressed(R_d_desc, self.n_atoms)
        products = _native.multiply_jacobians(self.n_atoms, jacobians, vecs, True)
        return _stored(products.reshape(-1, self.dim_i), out)

    def d_desc_from_comp(self, R_d_desc: ArrayLike, out: Floats | None = None) -> Floats:
        """The full Jacobians, M × D × 3N, of compressed ones."""
        full = _native.expand_jacobians(self.n_atoms, R_d_desc)
        return _stored(full.reshape(-1, self.dim, self.dim_i), out)

    def d_desc_to_comp(self, R_d_desc: ArrayLike) -> Floats:
        """The compressed Jacobians, M × D × 3, of full ones."""
        return _native.compress_jacobians(self.n_atoms, R_d_desc).reshape(-1, self.dim, 3)

    @staticmethod
    def perm(perm: ArrayLike) -> Integers:
        """The permutation of the pairs that a permutation of the atoms brings about."""
        return _native.pair_permutation(perm)


perm = Desc.perm


def init(n_atoms: int) -> None:
    """Does nothing: the functions of this module need no preparation."""


def from_r(r: ArrayLike, lat_and_inv: LatticeAndInverse | None = None) -> tuple[Floats, Floats]:
    """The descriptor (D) and its full Jacobian."""
    desc = Desc(np.size(r) // 3)
    values, jacobian = desc.from_R(r, lat_and_inv)
    return values, desc.d_desc_from_comp(jacobian)[0]


def _from_r(r: ArrayLike, lat_and_inv: LatticeAndInverse | None = None) -> tuple[Floats, Floats]:
    """The descriptor (D) and its compressed Jacobian. Both originals document this name."""
    return Desc(np.size(r) // 3).from_R(r, lat_and_inv)


def pdist(r: ArrayLike, lat_and_inv: LatticeAndInverse | None = None) -> Floats:
    """The distances between all atoms, N × N."""
    n_atoms = np.size(r) // 3
    matrix, (i, j) = np.zeros((n_atoms, n_atoms)), np.tril_indices(n_atoms, -1)
    matrix[i, j] = matrix[j, i] = _native.distances(n_atoms, r, cell_of(lat_and_inv))
    return matrix


def pbc_diff(
    diffs: ArrayLike | None = None,
    lat_and_inv: LatticeAndInverse | ArrayLike | None = None,
    size: float | None = None,
    *,
    u: ArrayLike | None = None,
    v: ArrayLike | None = None,
) -> Floats:
    """Differences wrapped into a cell. `pbc_diff(u, v, size)` wraps u - v into a cubic one."""
    diffs, lat_and_inv = diffs if u is None else u, lat_and_inv if v is None else v
    if diffs is None or lat_and_inv is None or (size is None and v is not None):
        raise TypeError("pbc_diff takes diffs and lat_and_inv, or u, v and size")
    if size is not None:
        diffs, lat_and_inv = np.subtract(diffs, lat_and_inv), _cubic(size)
    lattice = np.asarray(lat_and_inv)[0]
    return _native.wrap(diffs, lattice.T, False).reshape(np.shape(diffs))


def pbc_diff_torch(diffs: Any, lat_and_inv: Any) -> Any:
    """`pbc_diff` for a tensor, on its device. The cell may be arrays or tensors."""
    lattice, inverse = (
        diffs.new_tensor(matrix) if isinstance(matrix, np.ndarray) else matrix.to(diffs)
        for matrix in lat_and_inv
    )
    return diffs - (diffs @ inverse.T).round() @ lattice.T


def r_to_desc(r: ArrayLike, pdist: ArrayLike) -> Floats:
    """The descriptor (D) for the distances `pdist`, N × N."""
    return 1.0 / np.asarray(pdist, dtype=np.float64)[np.tril_indices(np.size(r) // 3, -1)]


def r_to_d_desc(
    r: ArrayLike,
    pdist: ArrayLike,
    lat_and_inv: LatticeAndInverse | float | None = None,
    *,
    ucell_size: float | None = None,
) -> Floats:
    """The full Jacobian. A number in place of a cell is the edge of a cubic one."""
    cell = lat_and_inv if ucell_size is None else ucell_size
    return from_r(r, _cubic(cell) if isinstance(cell, int | float) else cell)[1]


def r_to_d_desc_op(
    r: ArrayLike, pdist: ArrayLike, F_d: ArrayLike, ucell_size: float | None = None
) -> Floats:
    """F_dᵀ J, which has 3N values."""
    desc = Desc(np.size(r) // 3)
    jacobian = desc.from_R(r, None if ucell_size is None else _cubic(ucell_size))[1]
    return desc.vec_dot_d_desc(jacobian, F_d)[0]


def _cubic(edge: float) -> LatticeAndInverse:
    return np.eye(3) * edge, np.eye(3) / edge


def _stored(result: Floats, out: Floats | None) -> Floats:
    if out is None:
        return result
    out[...] = result.reshape(out.shape)
    return out.reshape(result.shape)
