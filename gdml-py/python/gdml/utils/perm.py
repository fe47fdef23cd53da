"""The permutational symmetries of a molecule.

A permutation is a row of N atom indices. `R` is M × N × 3 or M × 3N, and `z` holds the elements.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native
from gdml._layout import cell_of, share_array
from gdml._progress import report_done, watch
from gdml._typing import Callback, Integers, LatticeAndInverse

__all__ = [
    "bipartite_match",
    "complete_group",
    "complete_sym_group",
    "find_extra_perms",
    "find_frag_perms",
    "find_frags",
    "find_perms",
    "find_perms_in_frag",
    "find_perms_via_alignment",
    "find_perms_via_reflection",
    "inv_perm",
    "salvage_subgroup",
    "share_array",
    "sync_mat",
    "sync_perm_mat",
    "to_cycles",
]

# No model could use a group of this order, and listing a larger one could take forever.
_MAX_ORDER = 100_000


class _Costs(np.ndarray):
    """A dense matrix that answers like sGDML's sparse one, so that SciPy is not needed."""

    def toarray(self) -> Any:
        return np.array(self)

    todense = toarray


def find_perms(
    R: ArrayLike,
    z: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    callback: Callback | None = None,
    max_processes: int | None = None,
) -> Integers:
    """The group of the symmetries that the frames visit, with the identity first."""
    return _find((z, R, cell_of(lat_and_inv)), False, callback, max_processes)


def find_frag_perms(
    R: ArrayLike,
    z: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    callback: Callback | None = None,
    max_processes: int | None = None,
) -> Integers:
    """As `find_perms`, and also with the exchanges of like molecules. `R` is in Å."""
    return _find((z, R, cell_of(lat_and_inv)), True, callback, max_processes)


def find_extra_perms(
    R: ArrayLike,
    z: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    callback: Callback | None = None,
    max_processes: int | None = None,
) -> Integers:
    """As `find_frag_perms`, and also with the rotations that lay each molecule onto itself."""
    molecules = find_frags(_layout.frames(R, np.size(z))[0], z, lat_and_inv)
    rotated = [atoms.tolist() for atoms in molecules if len(atoms) > 2]
    return _find((z, R, cell_of(lat_and_inv)), True, callback, max_processes, rotated)


def find_perms_in_frag(
    R: ArrayLike,
    z: ArrayLike,
    frag_idxs: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    max_processes: int | None = None,
) -> Integers:
    """The symmetries of the atoms `frag_idxs` alone, as permutations of all atoms."""
    elements, atoms = np.asarray(z), np.asarray(frag_idxs)
    positions = _layout.frames(R, len(elements))[:, atoms]
    own = find_perms(positions, elements[atoms], lat_and_inv, max_processes=max_processes)
    perms = np.tile(np.arange(len(elements)), (len(own), 1))
    perms[:, atoms] = atoms[own]
    return perms


def find_frags(
    r: ArrayLike, z: ArrayLike, lat_and_inv: LatticeAndInverse | None = None
) -> list[Integers]:
    """The atoms of each molecule in one frame in Å."""
    return [np.array(atoms) for atoms in _native.bonded_fragments((z, r, cell_of(lat_and_inv)))]


def find_perms_via_alignment(
    pts_full: ArrayLike,
    frag_idxs: ArrayLike,
    align_a_idxs: ArrayLike,
    align_b_idxs: ArrayLike,
    z: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    max_processes: int | None = None,
) -> Integers:
    """The permutation from moving the atoms `frag_idxs` so that list a comes to lie on list b."""
    geometry = (z, pts_full, cell_of(lat_and_inv))
    return np.array(_native.align(geometry, frag_idxs, align_a_idxs, align_b_idxs))


def find_perms_via_reflection(
    r: ArrayLike,
    z: ArrayLike,
    frag_idxs: ArrayLike,
    plane_3idxs: Sequence[ArrayLike],
    lat_and_inv: LatticeAndInverse | None = None,
    max_processes: int | None = None,
) -> Integers:
    """The permutation from mirroring the atoms `frag_idxs` through a plane.

    Each of the plane's three points is an atom, or a tuple of atoms for their centre.
    """
    plane = [np.unique(point) for point in plane_3idxs]
    return np.array(_native.reflect((z, r, cell_of(lat_and_inv)), frag_idxs, plane))


def bipartite_match(
    R: ArrayLike,
    z: ArrayLike,
    lat_and_inv: LatticeAndInverse | None = None,
    max_processes: int | None = None,
    callback: Callback | None = None,
) -> tuple[dict[tuple[int, int], Integers], Any]:
    """Matches every two frames.

    Returns the permutation of each pair (i, j), i < j, that one brings closer, and the M × M costs.
    """
    matches = _native.match_frames((z, R, cell_of(lat_and_inv)), watch(max_processes, callback))
    n_frames = np.size(R) // (3 * np.size(z))
    later, first = np.tril_indices(n_frames, -1)
    costs = np.full((n_frames, n_frames), np.inf)
    costs[later, first] = costs[first, later] = [cost for cost, _ in matches]
    pairs = zip(first.tolist(), later.tolist(), matches, strict=True)
    return {(i, j): np.array(perm) for i, j, (_, perm) in pairs if perm}, costs.view(_Costs)


def sync_perm_mat(
    match_perms_all: Mapping[tuple[int, int], ArrayLike],
    match_cost: Any,
    n_atoms: int,
    callback: Callback | None = None,
) -> Integers:
    """The identity and the distinct permutations on the minimum spanning tree of the matches."""
    costs = np.asarray(match_cost.toarray() if hasattr(match_cost, "toarray") else match_cost)
    edges = _native.spanning_tree(len(costs), costs.T[np.tril_indices(len(costs), -1)])
    perms = [np.asarray(match_perms_all[edge]) for edge in edges if edge in match_perms_all]
    report_done(callback, "Synchronizing permutations")
    return np.unique([np.arange(n_atoms), *perms], axis=0)


def sync_mat(R: ArrayLike, z: ArrayLike, max_processes: int | None = None) -> Integers:
    """`bipartite_match`, then `sync_perm_mat`."""
    return sync_perm_mat(*bipartite_match(R, z, max_processes=max_processes), np.size(z))


def complete_sym_group(
    perms: ArrayLike,
    n_perms_max: int | None = None,
    disp_str: str = "Permutation group completion",
    callback: Callback | None = None,
) -> Integers | None:
    """`perms`, followed by the rest of the group that they generate.

    It gives up and returns `None` when it has added permutations up to `n_perms_max`.
    """
    given = np.atleast_2d(perms)
    max_order = _MAX_ORDER if n_perms_max is None else max(n_perms_max - 1, len(given))
    group = _native.generate_group(given, max_order)
    if group is None and n_perms_max is None:
        raise ValueError(f"these permutations generate a group of over {_MAX_ORDER} elements")
    report_done(callback, disp_str, f"a group of {len(group)}" if group else "gave up")
    if group is None:
        return None
    return np.array(list(dict.fromkeys(map(tuple, given.tolist() + group))), dtype=np.int64)


def complete_group(perms: ArrayLike) -> Integers | None:
    """The earlier name of `complete_sym_group`."""
    return complete_sym_group(perms)


def salvage_subgroup(perms: ArrayLike) -> Integers:
    """Drops each permutation with a cycle that shares an atom with a longer cycle of another."""
    return np.array(_native.salvage(perms))


def inv_perm(perm: ArrayLike) -> Integers:
    """The permutation that undoes this one."""
    return np.array(_native.inverse(perm))


def to_cycles(perm: ArrayLike) -> list[list[int]]:
    """The cycles, with those of one atom. Each ends on its lowest atom, and they are so ordered."""
    cycles = [cycle[1:] + cycle[:1] for cycle in _native.cycles(perm)]
    fixed = [[atom] for atom, image in enumerate(np.ravel(perm)) if atom == image]
    return sorted(cycles + fixed, key=lambda cycle: cycle[-1])


def _find(
    geometries: tuple[ArrayLike, ArrayLike, ArrayLike | None],
    swap_fragments: bool,
    callback: Callback | None,
    max_processes: int | None,
    rotated: Sequence[list[int]] = (),
) -> Integers:
    following = watch(max_processes, callback)
    group = _native.find_group(geometries, swap_fragments, list(rotated), following)
    report_done(callback, "Finding symmetries", f"a group of {len(group)}")
    return np.array(group)
