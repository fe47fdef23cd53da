"""Frames with the predicted energy and forces of each of their fragments."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gdml import _native, _records
from gdml._typing import Floats, Record
from gdml.data.basedata import mbGDMLData
from gdml.data.dataset import DataSet
from gdml.mbe import decomp_to_total, mbePredict

__all__ = ["PredictSet"]

_TEXTS = ("name", "theory", "r_unit", "e_unit")
_ARRAYS = ("E_true", "F_true", "entity_ids", "comp_ids", "nbody_orders", "models_md5")
# Each order n has these, under names such as `E_2`.
_PARTS = ("E", "F", "entity_combs")


class PredictSet(mbGDMLData):
    """Call `load_dataset`, `load_models` and `prepare`, or give `pset`, an earlier `asdict()`.

    For each order n, `E_n`, `F_n` and `entity_combs_n` then hold what `mbePredict.predict_decomp`
    gives. `E_true` and `F_true` are the dataset's labels.
    """

    def __init__(
        self,
        pset: Record | None = None,
        Z_key: str = "Z",
        R_key: str = "R",
        E_key: str = "E",
        F_key: str = "F",
    ) -> None:
        super().__init__()
        self.type, self.name = "p", "predictset"
        self.Z_key, self.R_key, self.E_key, self.F_key = Z_key, R_key, E_key, F_key
        self.nbody_orders: Any = []
        self.models_md5: Any = np.array([], dtype=str)
        self.mbePredict: mbePredict | None = None
        self.load_dataset(DataSet())
        if pset is not None:
            self.load(pset)

    def load(self, pset: Record) -> None:
        """Replaces the contents with those of a predict set's file or dict."""
        members = pset if isinstance(pset, Mapping) else _records.members(pset)
        parts = _part_names(members.get("nbody_orders", []))
        if missing := {self.Z_key, self.R_key, *_TEXTS, *_ARRAYS, *parts} - set(members):
            raise ValueError(f"this is no predict set: it lacks {sorted(missing)}")
        self.Z, self.R = np.asarray(members[self.Z_key]), members[self.R_key]
        vars(self).update({name: _records.text(members[name]) for name in _TEXTS})
        vars(self).update({name: np.asarray(members[name]) for name in (*_ARRAYS, *parts)})

    def load_dataset(
        self,
        dset: Record | DataSet,
        Z_key: str = "Z",
        R_key: str = "R",
        E_key: str = "E",
        F_key: str = "F",
    ) -> None:
        """Takes the frames, labels and entities of a dataset, and forgets earlier predictions."""
        dataset = dset if isinstance(dset, DataSet) else DataSet(dset, Z_key, R_key, E_key, F_key)
        self.Z, self.R = dataset.Z, dataset.R
        self.E_true = np.zeros(0) if dataset.E is None else dataset.E
        self.F_true = np.zeros((1, 1, 0)) if dataset.F is None else dataset.F
        self.entity_ids, self.comp_ids = dataset.entity_ids, dataset.comp_ids
        self.theory, self.r_unit, self.e_unit = dataset.theory, dataset.r_unit, dataset.e_unit
        for name in _part_names(self.nbody_orders):
            vars(self).pop(name, None)

    def load_models(
        self,
        models: Sequence[Any],
        predict_model: Callable[..., Any],
        use_ray: bool = False,
        n_workers: int = 1,
        ray_address: str = "auto",
        wkr_chunk_size: int = 100,
    ) -> None:
        """Takes the arguments of `mbePredict`, where `predict_model` is one that decomposes."""
        self.mbePredict = mbePredict(
            models, predict_model, use_ray, n_workers, ray_address, wkr_chunk_size
        )
        self.nbody_orders = np.array([len(model.comp_ids) for model in models])
        self.models_md5 = np.array([getattr(model, "md5", "") for model in models])

    def prepare(self) -> None:
        """Predicts every fragment of every frame."""
        if self.mbePredict is None or self.n_R == 0 or np.size(self.entity_ids) == 0:
            raise ValueError("call load_models first, and load_dataset with frames and entity_ids")
        structure = self.Z, self.R, self.entity_ids, self.comp_ids
        E, F, entities, orders = self.mbePredict.predict_decomp(*structure)
        quantities: list[Sequence[Any]] = [E, F, entities]
        self.nbody_orders = sorted(set(orders))
        for order in self.nbody_orders:
            for name, by_model in zip(_part_names([order]), quantities, strict=True):
                own = [part for part, n in zip(by_model, orders, strict=True) if n == order]
                if len({part.shape[1:] for part in own}) > 1:
                    raise ValueError(f"the {order}-body models differ in size: use predict_decomp")
                setattr(self, name, np.concatenate(own))

    def asdict(self) -> dict[str, Any]:
        """The members of an npz file."""
        names = ("type", "Z", "R", *_TEXTS, *_ARRAYS)
        members = {name: getattr(self, name) for name in names} | {"version": _native.__version__}
        for order in self.nbody_orders:
            members |= zip(_part_names([order]), self._parts(order), strict=True)
        return {name: np.asarray(value) for name, value in members.items()}

    def nbody_predictions(
        self,
        nbody_orders: Sequence[int],
        use_ray: bool = False,
        n_workers: int = 1,
        ray_address: str = "auto",
    ) -> tuple[Floats, Floats]:
        """The energies (M) and forces (M × N × 3) that these orders add up to.

        As in mbGDML, a single order gives those of each fragment, with NaN where it does not count.
        """
        if len(nbody_orders) == 1:
            return self._parts(nbody_orders[0])[:2]
        E, F = np.zeros(self.n_R), np.zeros(self.R.shape)
        for energies, forces, entities in map(self._parts, nbody_orders):
            if len(energies) > 0:
                totals = decomp_to_total(energies, forces, self.entity_ids, entities)
                E, F = E + totals[0], F + totals[1]
        return E, F

    def _parts(self, order: int) -> tuple[Any, ...]:
        if not hasattr(self, f"E_{order}"):
            raise ValueError(
                f"there are no {order}-body predictions: load such a model and prepare"
            )
        return tuple(getattr(self, name) for name in _part_names([order]))


def _part_names(orders: Sequence[int]) -> list[str]:
    return [f"{part}_{order}" for order in orders for part in _PARTS]
