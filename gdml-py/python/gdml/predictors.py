"""What `mbePredict` takes as `predict_model`, for GDML models.

Both functions evaluate some combinations of entities in one frame `R`, N × 3. Each combination lists
its entities in the order of the model's. Their atoms are matched to the model's by their bonds.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from gdml import _fragments
from gdml._expansion import Structure
from gdml._log import warn
from gdml._typing import Floats, Integers
from gdml.models import gdmlModel
from gdml.periodic import Cell

__all__ = ["predict_gdml", "predict_gdml_decomp"]

_Result = TypeVar("_Result")


def predict_gdml(
    Z: ArrayLike,
    R: ArrayLike,
    entity_ids: ArrayLike,
    entity_combs: Iterable[Any],
    model: gdmlModel,
    periodic_cell: Cell | None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """The summed energy and forces (N × 3) of the fragments that meet the model's criteria.

    `alchemy_scalers` scales some of them. `compute_virial=True` adds Σ r ⊗ F to the result.
    """
    structure = Structure(Z, entity_ids, None, periodic_cell)
    combs = _fragments.as_table(entity_combs, model.nbody_order)
    scalers, virial = kwargs.get("alchemy_scalers") or (), bool(kwargs.get("compute_virial"))
    sums = _by_bonds(
        structure, R, lambda it: _fragments.total(model, it, R, combs, scalers, virial=virial)
    )
    return sums[:3] if virial else sums[:2]


def predict_gdml_decomp(
    Z: ArrayLike,
    R: ArrayLike,
    entity_ids: ArrayLike,
    entity_combs: Iterable[Any],
    model: gdmlModel,
    **kwargs: Any,
) -> tuple[Floats, Floats, Integers]:
    """Each fragment's energy, forces (its atoms × 3) and entities.

    Those that do not meet the model's criteria have NaN. `periodic_cell` gives a cell.
    """
    structure = Structure(Z, entity_ids, None, kwargs.get("periodic_cell"))
    combs = _fragments.as_table(entity_combs, model.nbody_order)
    return _by_bonds(structure, R, lambda it: _fragments.decompose(model, it, R, combs))


def _by_bonds(structure: Structure, R: ArrayLike, work: Callable[[Structure], _Result]) -> _Result:
    """These entities have no names, so one with a stretched bond fits only by its elements."""
    try:
        return work(structure.matched_by(R))
    except ValueError:
        result = work(structure)
    warn("an entity lacks the bonds of the model's, so all atoms are taken in the order given")
    return result
