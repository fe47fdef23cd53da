"""The models that a many-body expansion sums."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native, _records
from gdml._typing import FilePath, Integers, LatticeAndInverse, Record
from gdml.descriptors import Criteria

__all__ = ["Model", "gdmlModel"]

# A Ray worker is sent the same models with every call.
_load = functools.lru_cache(maxsize=16)(_native.Model)


class Model:
    """The base of a user's own model, which also needs `comp_ids`: one name for each entity."""

    comp_ids: Any

    def __init__(self, criteria: Criteria | None = None) -> None:
        self.criteria = criteria


class gdmlModel(Model):
    """A GDML model of the n-body energy of one kind of fragment.

    `model` is a dict, the result of `np.load`, or a path. `comp_ids` names the component of each
    entity, if the model does not. As in mbGDML, every fragment counts unless `criteria` are given.
    `fragment_cutoff` is the limit on `com_distance_sum` that the model's file states, if any.
    """

    def __init__(
        self,
        model: Record,
        comp_ids: ArrayLike | None = None,
        criteria: Criteria | None = None,
        for_predict: bool = True,
    ) -> None:
        super().__init__(criteria)
        self.type = "gdml"
        packed = _records.pack(model)
        self._model = _native.Model(packed)
        self._packed = packed if isinstance(packed, bytes) else Path(packed).read_bytes()
        self.model_dict = dict(model) if type(model) is dict else _records.members(self._packed)
        self.Z = self._model.atomic_numbers
        self.n_atoms = len(self.Z)
        self.n_train = self._model.n_train
        self.r_unit = _records.text(self.model_dict.get("r_unit", "Angstrom"))
        self.fragment_cutoff = self._model.fragment_cutoff

        stated = self._model.components
        if comp_ids is None and stated is None:
            name = "the model" if isinstance(model, Mapping) else os.fspath(model)
            raise ValueError(f"{name} does not name its components: pass comp_ids")
        self.comp_ids = np.array(stated if comp_ids is None else comp_ids, dtype=str, ndmin=1)
        self.nbody_order = len(self.comp_ids)
        self.entity_ids = np.array(self._find_entities())

    @property
    def integ_c(self) -> float:
        """The constant that is added to energies. It can be set, like `stdev`."""
        return self._model.scale_and_offset[1]

    @integ_c.setter
    def integ_c(self, value: float) -> None:
        self._rescale(self.stdev, float(value))

    @property
    def stdev(self) -> float:
        """The factor on energies and forces."""
        return self._model.scale_and_offset[0]

    @stdev.setter
    def stdev(self, value: float) -> None:
        self._rescale(float(value), self.integ_c)

    @property
    def sig(self) -> float:
        """The kernel's length scale."""
        return self._model.parts()["length_scale"]

    @property
    def n_perms(self) -> int:
        """The number of symmetries."""
        return len(self._model.parts()["permutations"])

    @property
    def tril_perms_lin(self) -> Integers:
        """The symmetries, as one permutation of a descriptor that is repeated for each."""
        return _layout.pair_permutations(self._model)

    @property
    def lat_and_inv(self) -> LatticeAndInverse | None:
        """The model's cell vectors as columns, and the inverse. `None` if it is not periodic."""
        return _layout.lattice_and_inverse(self._model.cell)

    @property
    def code_version(self) -> str:
        """The version of the program that wrote the model."""
        return _records.text(self.model_dict.get("code_version", "unknown"))

    @property
    def md5(self) -> str:
        """A fingerprint of the model's elements, descriptors and coefficients."""
        elements = "Z" if "Z" in self.model_dict else "z"
        keys = sorted(key for key in self.model_dict if key == elements or "_desc" in key)
        return _records.digest(self.model_dict[key] for key in keys)

    def add_modifications(self, dset: Mapping[str, Any]) -> None:
        """Copies a dataset's `entity_ids` and `comp_ids` into `model_dict`, for `save`."""
        self.model_dict |= {key: np.asarray(dset[key]) for key in ("entity_ids", "comp_ids")}

    def save(self, path: FilePath) -> None:
        """Writes `model_dict` as an npz file."""
        _records.save(path, self.model_dict)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._model = _load(self._packed)

    def _rescale(self, scale: float, offset: float) -> None:
        self._model = self._model.altered(scale, offset, self._model.cell)
        self._packed = self._model.to_bytes()

    def _find_entities(self) -> ArrayLike:
        """The entity of each atom. A model that sGDML trained does not state it."""
        order, size = self.nbody_order, self.n_atoms // max(self.nbody_order, 1)
        repeats = np.array_equal(np.tile(self.Z[:size], order), self.Z)
        blocks = np.repeat(range(order), size) if repeats and len(set(self.comp_ids)) == 1 else None
        measured = getattr(self.criteria, "desc_kwargs", {}).get("entity_ids")
        for entity_ids in (self._model.entity_ids, blocks, measured, self._model.molecules()):
            if entity_ids is not None and len(set(entity_ids)) == order:
                return np.unique(entity_ids, return_inverse=True)[1]
        raise ValueError(
            f"the model's atoms do not form the {order} entities {self.comp_ids.tolist()}. "
            "If the names are right, give the model an `entity_ids` member"
        )
