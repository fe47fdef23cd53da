"""The fragments of one model in one frame: listing them, and summing some of them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdml._expansion import Structure, expansion, has_native_criteria, is_native_scaler
from gdml._typing import Floats, Integers
from gdml.alchemy import mbeAlchemyScale
from gdml.models import gdmlModel
from gdml.stress import virial_atom_loop
from gdml.utils import get_R_slice


class Sums(NamedTuple):
    """One frame's results. The virial and the novelty are 0 unless they were asked for."""

    energy: float
    forces: Floats
    virial: Floats
    novelty: float = 0.0

    @classmethod
    def zero(cls, n_atoms: int) -> "Sums":
        return cls(0.0, np.zeros((n_atoms, 3)), np.zeros((3, 3)))

    def plus(self, other: "Sums") -> "Sums":
        return Sums(
            self.energy + other.energy,
            self.forces + other.forces,
            self.virial + other.virial,
            max(self.novelty, other.novelty),
        )


def combinations(available: Sequence[Integers]) -> Iterator[tuple[int, ...]]:
    """Each set of entities that can fill a model's places, once, however they are numbered."""
    choices = [tuple(entities.tolist()) for entities in available]
    twins = [(i, j) for j in range(len(choices)) for i in range(j) if choices[i] == choices[j]]
    for entities in itertools.product(*choices):
        if all(entities[i] < entities[j] for i, j in twins):
            yield entities


def as_table(entity_combs: Iterable[Any], order: int) -> Integers:
    """Combinations from a list or a generator, as fragments × entities."""
    table = np.array(entity_combs if isinstance(entity_combs, np.ndarray) else list(entity_combs))
    if table.size > 0 and (table.shape[1:] or (1,)) != (order,):
        raise ValueError(f"combinations of shape {table.shape} do not fit a {order}-body model")
    return table.reshape(-1, order).astype(
        np.int64, casting="same_kind" if table.size else "unsafe"
    )


def accepted(model: gdmlModel, structure: Structure, R: ArrayLike, combs: Integers) -> Any:
    """Which combinations pass a user's own criteria. The native ones are applied later."""
    if model.criteria is None or has_native_criteria(model):
        return np.full(len(combs), True)
    verdicts = []
    for entities in combs:
        atoms, positions = _geometry(structure, R, entities)
        elements = np.asarray(structure.Z)[atoms]
        verdicts.append(positions is not None and model.criteria.accept(elements, positions)[0])
    return np.array([np.all(verdict) for verdict in verdicts], dtype=bool)


def decompose(
    model: gdmlModel, structure: Structure, R: ArrayLike, combs: Integers | None
) -> tuple[Floats, Floats, Integers]:
    """The energy, forces and entities of the listed fragments or of all, with NaN for the rest."""
    listed = None if combs is None else combs - structure.first
    E, F, entities = expansion([model], structure).decompose(listed, R, structure.vectors)
    F = F.reshape(-1, model.n_atoms, 3)
    entities = entities.reshape(-1, model.nbody_order) + structure.first
    refused = ~accepted(model, structure, R, entities)
    E[refused], F[refused] = np.nan, np.nan
    return E, F, entities


def total(
    model: gdmlModel,
    structure: Structure,
    R: ArrayLike,
    combs: Integers,
    scalers: Sequence[mbeAlchemyScale],
    *,
    virial: bool,
    novelty: bool = False,
) -> Sums:
    """The sum over the listed fragments that count."""
    own = [s for s in scalers if s.order == model.nbody_order and not is_native_scaler(s)]
    apart = np.isin(combs, [scaler.entity_id for scaler in own]).any(axis=1)
    together = combs[~apart][accepted(model, structure, R, combs[~apart])] - structure.first
    native = expansion([model], structure, [s for s in scalers if is_native_scaler(s)])
    E, F, W, scores = native.evaluate(together, R, structure.vectors, virial, novelty)
    sums = Sums(E[0], F.reshape(-1, 3), np.resize(W, (3, 3)), scores.max(initial=0.0))
    if not apart.any():
        return sums
    return sums.plus(_scaled_one_by_one(model, structure, R, combs[apart], scalers))


def _scaled_one_by_one(
    model: gdmlModel,
    structure: Structure,
    R: ArrayLike,
    combs: Integers,
    scalers: Sequence[mbeAlchemyScale],
) -> Sums:
    energy, forces, virial, _ = Sums.zero(np.size(structure.Z))
    for e, f, entities in zip(*decompose(model, structure, R, combs), strict=True):
        atoms, positions = _geometry(structure, R, entities)
        if np.isnan(e) or positions is None:
            continue
        for scaler in scalers:
            if scaler.order == model.nbody_order and scaler.entity_id in entities:
                e, f = scaler.scale(e), scaler.scale(f)
        energy += e
        forces[atoms] += f
        virial += virial_atom_loop(positions, f)
    return Sums(energy, forces, virial)


def _geometry(
    structure: Structure, R: ArrayLike, entities: Integers
) -> tuple[Integers, Floats | None]:
    """A fragment's atoms, and their positions unless the cell is too small for it."""
    atoms = get_R_slice(entities, structure.entity_ids)
    positions = np.reshape(R, (-1, 3))[atoms]
    return atoms, positions if structure.cell is None else structure.cell.r_mic(positions)
