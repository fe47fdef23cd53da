"""mbGDML's objects as the native expansion takes them.

Scripts change criteria, cells and scalers between calls. So each call describes the expansion that
it needs, and a cache spares it from building the same one twice.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native
from gdml._typing import Floats
from gdml.alchemy import mbeAlchemyScale
from gdml.descriptors import Criteria, com_distance_sum, max_atom_pair_dist
from gdml.models import gdmlModel
from gdml.periodic import Cell
from gdml.switching import linear_switching


class Term(NamedTuple):
    """The native module reads these fields by name, and those of `Recipe`."""

    model: _native.Model
    entity_ids: tuple[int, ...]
    components: tuple[str, ...] | None
    by_largest_distance: bool = False
    lower: float | None = None
    upper: float | None = None
    switch_width: float | None = None


class Geometry(NamedTuple):
    """A frame and its cell, by whose bonds the atoms of each entity are matched to a model's."""

    positions: tuple[float, ...]
    vectors: tuple[tuple[float, ...], ...] | None


class Recipe(NamedTuple):
    terms: tuple[Term, ...]
    atomic_numbers: tuple[int, ...]
    entity_ids: tuple[int, ...]
    components: tuple[str, ...] | None
    geometry: Geometry | None
    r_unit: str
    partial: bool
    scalings: tuple[tuple[int, int, float], ...]
    image_cutoff: float | None
    strain: float | None


class Structure(NamedTuple):
    """What all frames share.

    Without `comp_ids`, entities fit a model by their atoms. Without a `geometry`, their atoms are
    taken in the order given.
    """

    Z: ArrayLike
    entity_ids: ArrayLike
    comp_ids: ArrayLike | None
    cell: Cell | None
    geometry: Geometry | None = None

    def matched_by(self, R: ArrayLike) -> "Structure":
        """The structure with the bonds of the first frame of `R`, if that has one."""
        frames = _layout.frames(R, np.size(self.Z))
        if len(frames) == 0:
            return self
        vectors = None if self.vectors is None else tuple(map(_items, self.vectors))
        return self._replace(geometry=Geometry(_items(frames[0]), vectors))

    @property
    def vectors(self) -> Floats | None:
        return None if self.cell is None else self.cell.cell_v

    @property
    def first(self) -> int:
        """The first entity's id, which is 0 or 1. The native module counts from 0."""
        return int(np.size(self.entity_ids) > 0 and np.min(self.entity_ids) == 1)

    @property
    def components(self) -> tuple[str, ...] | None:
        """A name for each entity. mbGDML looks them up by id, so scripts may put a spare one first."""
        if self.comp_ids is None:
            return None
        listed = names(self.comp_ids)
        return listed[1:] if self.first and len(listed) > np.max(self.entity_ids) else listed


_build = functools.lru_cache(maxsize=16)(_native.Expansion)


def expansion(
    models: Sequence[gdmlModel],
    structure: Structure,
    scalers: Sequence[mbeAlchemyScale] = (),
    *,
    partial: bool = True,
    strain: float | None = None,
) -> _native.Expansion:
    """The expansion without the criteria that are not native. `scalers` must all be."""
    (Z, entity_ids, comp_ids, cell, geometry), first = structure, structure.first
    has_own_cutoff = cell is not None and cell.cutoff != cell._default_cutoff
    recipe = Recipe(
        terms=tuple(term(model, named=comp_ids is not None) for model in models),
        atomic_numbers=_items(Z),
        entity_ids=_items(np.subtract(entity_ids, first)),
        components=structure.components,
        geometry=geometry,
        r_unit=_length_unit(models),
        partial=partial,
        scalings=tuple((s.entity_id - first, s.order, float(s.scale(1.0))) for s in scalers),
        image_cutoff=float(cell.cutoff) if cell is not None and has_own_cutoff else None,
        strain=strain,
    )
    return _build(recipe)


def term(model: gdmlModel, named: bool = True) -> Term:
    if not isinstance(model, gdmlModel):
        raise TypeError(f"expected a gdmlModel, not {type(model).__name__}")
    plain = Term(model._model, _items(model.entity_ids), names(model.comp_ids) if named else None)
    criteria = model.criteria
    if criteria is None:
        return plain
    if not has_native_criteria(model):
        if getattr(criteria, "switch_width", None) is not None:
            raise ValueError("switch_width needs com_distance_sum or max_atom_pair_dist")
        return plain
    lower, upper = criteria._limits()
    return plain._replace(
        by_largest_distance=criteria.desc is max_atom_pair_dist,
        lower=lower,
        upper=upper,
        switch_width=None if upper is None else criteria.switch_width,
    )


def has_native_criteria(model: gdmlModel) -> bool:
    criteria = model.criteria
    if criteria is None or type(criteria) is not Criteria:
        return criteria is None
    if criteria.desc is max_atom_pair_dist or criteria._limits() == (None, None):
        return True
    entity_ids = np.unique(criteria.desc_kwargs.get("entity_ids", ()), return_inverse=True)[1]
    return criteria.desc is com_distance_sum and np.array_equal(entity_ids, model.entity_ids)


def is_native_scaler(scaler: mbeAlchemyScale) -> bool:
    return type(scaler) is mbeAlchemyScale and scaler.switching_func is linear_switching


def common_units(models: Sequence[Any]) -> tuple[str | None, str | None]:
    """The units of length and energy that some models state. They must agree."""
    stated = [model._model.units for model in models if isinstance(model, gdmlModel)]
    lengths, energies = ({units[k] for units in stated} - {None} for k in (0, 1))
    if len(lengths) > 1 or len(energies) > 1:
        raise ValueError(f"the models are in different units: {stated}")
    return next(iter(lengths), None), next(iter(energies), None)


def find_entities(
    models: Sequence[Any], Z: ArrayLike, R: Floats, cell: Cell | None
) -> tuple[list[int], list[str]]:
    """The `entity_ids` and `comp_ids` of a frame in the models' units, from its bonds."""
    if not all(isinstance(model, gdmlModel) for model in models):
        raise ValueError("entity_ids and comp_ids are needed with models other than gdmlModel")
    terms, vectors = [term(model) for model in models], None if cell is None else cell.cell_v
    return _native.find_entities(terms, Z, R, vectors, _length_unit(models))


def _length_unit(models: Sequence[Any]) -> str:
    return common_units(models)[0] or "Ang"


def names(comp_ids: ArrayLike) -> tuple[str, ...]:
    return _items(np.asarray(comp_ids).astype(str))


def _items(array: ArrayLike) -> tuple[Any, ...]:
    return tuple(np.ravel(array).tolist())
