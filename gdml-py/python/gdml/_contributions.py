"""mbGDML's bookkeeping of computed fragments, which are known by where they came from.

A row of `r_prov_specs` holds the id of a source, a frame of that source, and the entities there that
make up the structure. `r_prov_ids` names the sources.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml._log import warn
from gdml._typing import Floats, Integers
from gdml.utils import chunk_array, get_R_slice


def gen_r_entity_combs(
    r_prov_spec: Sequence[int], entity_ids_lower: ArrayLike
) -> Iterator[tuple[int, ...]]:
    """The sets of one structure's entities that are as large as the lower order."""
    return itertools.combinations(r_prov_spec[2:], len(np.unique(entity_ids_lower)))


def gen_r_idxs_worker(
    r_prov_specs: ArrayLike, r_prov_ids_lower: Mapping[int, str], n_workers: int
) -> Iterator[list[int]]:
    """The structures from the sources that the lower order knows, in up to `n_workers` lists."""
    known = np.flatnonzero(np.isin(np.asarray(r_prov_specs)[:, 0], list(r_prov_ids_lower)))
    return chunk_array(known.tolist(), max(math.ceil(len(known) / n_workers), 1))


def mbe_worker(
    r_shape: tuple[int, ...],
    entity_ids: ArrayLike,
    r_prov_specs: ArrayLike,
    r_idxs: Sequence[int],
    E_lower: Floats,
    Deriv_lower: Floats,
    entity_ids_lower: ArrayLike,
    r_prov_specs_lower: ArrayLike,
) -> tuple[Sequence[int], Floats, Floats]:
    """`r_idxs`, and for each of those structures the sums over the fragments that it holds."""
    lower = _Fragments(E_lower, Deriv_lower, entity_ids_lower, r_prov_specs_lower)
    return r_idxs, *lower.sums(r_shape, entity_ids, np.asarray(r_prov_specs)[list(r_idxs)])[:2]


def mbe_contrib(
    E: Floats,
    Deriv: Floats,
    entity_ids: ArrayLike,
    r_prov_ids: Mapping[int, str] | None,
    r_prov_specs: ArrayLike | None,
    E_lower: Floats,
    Deriv_lower: Floats,
    entity_ids_lower: ArrayLike,
    r_prov_ids_lower: Mapping[int, str],
    r_prov_specs_lower: ArrayLike,
    operation: str = "remove",
    use_ray: bool = False,
    ray_address: str = "auto",
    n_workers: int = 1,
) -> tuple[Floats, Floats]:
    """Takes the energies and derivatives of fragments off those of their structures, or adds them.

    `E` and `Deriv` are changed in place, and returned. Without `r_prov_specs`, the structures are the
    frames of the fragments' one source. It all runs in this process.
    """
    if operation not in ("add", "remove"):
        raise ValueError(f"operation is 'add' or 'remove', not {operation!r}")
    if r_prov_specs is None or np.size(r_prov_specs) == 0:
        if len(r_prov_ids_lower) != 1:
            raise ValueError("r_prov_specs is needed unless the fragments have just one source")
        entities = np.unique(entity_ids)
        r_prov_specs = [[*r_prov_ids_lower, frame, *entities] for frame in range(len(E))]
    for source, name in (r_prov_ids or {}).items():
        if r_prov_ids_lower.get(source, name) != name:
            raise ValueError(
                f"source {source} is {name} here, but {r_prov_ids_lower[source]} below"
            )
    specs = np.asarray(r_prov_specs)
    if not len(specs) == len(E) == len(Deriv):
        raise ValueError(
            f"{len(E)} energies, {len(Deriv)} derivatives and {len(specs)} provenances"
        )

    lower = _Fragments(E_lower, Deriv_lower, entity_ids_lower, r_prov_specs_lower)
    energies, derivatives, n_missing = lower.sums(Deriv.shape[1:], entity_ids, specs)
    if n_missing > 0 and operation == "remove":
        warn(f"fragments that are not among the lower ones ({n_missing}) are not taken off")
    sign = 1 if operation == "add" else -1
    E += sign * energies
    Deriv += sign * derivatives
    return E, Deriv


class _Fragments:
    """The lower order, by source, frame and set of entities."""

    def __init__(
        self, energies: Floats, derivatives: Floats, entity_ids: ArrayLike, specs: ArrayLike
    ) -> None:
        self.energies, self.entity_ids = energies, entity_ids
        self.derivatives = np.asarray(derivatives)[
            :, get_R_slice(np.unique(entity_ids), entity_ids)
        ]
        self.specs: list[list[int]] = np.asarray(specs).tolist()
        self.rows: dict[Any, int] = {}
        for row, (source, frame, *entities) in enumerate(self.specs):
            self.rows.setdefault((source, frame, frozenset(entities)), row)

    def sums(
        self, shape: tuple[int, ...], entity_ids: ArrayLike, specs: Integers
    ) -> tuple[Floats, Floats, int]:
        """The sums for some structures, and how many of their fragments are missing."""
        energies, derivatives, n_missing = np.zeros(len(specs)), np.zeros((len(specs), *shape)), 0
        own = [get_R_slice([entity], entity_ids) for entity in np.unique(entity_ids)]
        if len(specs) > 0 and specs.shape[1] != 2 + len(own):
            raise ValueError(
                f"a row of r_prov_specs needs a source, a frame and {len(own)} entities"
            )
        for index, spec in enumerate(specs.tolist()):
            atoms_of = dict(zip(spec[2:], own, strict=True))
            for entities in gen_r_entity_combs(spec, self.entity_ids):
                row = self.rows.get((*spec[:2], frozenset(entities)))
                if row is None:
                    n_missing += 1
                    continue
                atoms = np.concatenate([atoms_of[entity] for entity in self.specs[row][2:]])
                energies[index] += self.energies[row]
                derivatives[index, atoms] += self.derivatives[row]
        return energies, derivatives, n_missing
