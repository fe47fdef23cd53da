"""An ASE calculator for a many-body expansion."""

from typing import Any

import numpy as np

from gdml._calculator import (
    Atoms,
    ForceFieldCalculator,
    PropertyNotImplementedError,
    Unstated,
    conversion,
    is_periodic,
)
from gdml._expansion import Geometry, Structure, common_units, find_entities
from gdml._typing import Floats
from gdml.mbe import mbePredict
from gdml.models import gdmlModel
from gdml.periodic import Cell

__all__ = ["mbeCalculator"]

_OWN_UNITS = Unstated(1.0)


class mbeCalculator(ForceFieldCalculator):
    """Energy, forces, stress, Hessian and novelty of an `mbePredict`.

    `parameters`, keywords or `set` give `entity_ids` and `comp_ids`. Without them they come from the
    atoms' arrays and info, or else from the bonds of the first frame. Those bonds also match each
    molecule's atoms to the models'. A frame that is far from the last counts as a first one.

    It converts from the units that the models state, or else from kcal/mol and Å. `e_conv` and `f_conv`
    overrule that, and their ratio is the models' unit of length. The cell is that of the atoms, if they
    are periodic or `mbe_pred` has a `periodic_cell`. The stress has ASE's sign. It warns once when a
    fragment leaves the training data.
    """

    discard_results_on_any_change = True

    # The first frame of the present run.
    _geometry: Geometry | None = None

    def __init__(
        self,
        mbe_pred: mbePredict,
        parameters: dict[str, Any] | None = None,
        e_conv: float = _OWN_UNITS,
        f_conv: float = _OWN_UNITS,
        atoms: Atoms | None = None,
        **kwargs: Any,
    ) -> None:
        self.mbe_pred = mbe_pred
        # mbGDML converts nothing, which stays so for models whose units we cannot know.
        is_known = any(isinstance(model, gdmlModel) for model in mbe_pred.models)
        stated = common_units(mbe_pred.models) if is_known else ("Ang", "eV")
        self.e_conv, self.f_conv = conversion(stated, e_conv, f_conv, "e_conv and f_conv")
        self._found: dict[bytes, tuple[list[int], list[str]]] = {}
        super().__init__(atoms=atoms, **(parameters or {}), **kwargs)

    def todict(self, skip_default: bool = True) -> dict[str, Any]:
        """The parameters, with names as lists, since ASE's trajectories store no arrays of text."""
        parameters = super().todict(skip_default)
        if parameters.get("comp_ids") is not None:
            parameters["comp_ids"] = np.asarray(parameters["comp_ids"]).tolist()
        return parameters

    def _factors(self) -> tuple[float, float]:
        return self.e_conv, self.f_conv

    def _has_cheap_virial(self) -> bool:
        return self.mbe_pred.compute_stress

    def _evaluate(self, atoms: Atoms, length: float, virial: bool) -> tuple[Floats, ...]:
        frames = atoms.positions[np.newaxis] / length
        if not self._follows_on(atoms):
            self._geometry = None
        E, F, W, novelty = self.mbe_pred._evaluate(
            self._structure(atoms, length), frames, virial, True
        )
        return E, F, self.mbe_pred._reduced(W[0]) if virial else W, novelty

    def _hessian(self, atoms: Atoms, length: float) -> Floats:
        structure = self._structure(atoms, length)
        force_field = self.mbe_pred._native_sum(structure)
        if force_field is None:
            raise PropertyNotImplementedError(
                "there is no Hessian with your own predict_model, criteria or switching function"
            )
        return force_field.hessian(atoms.positions / length, structure.vectors, None)

    def _structure(self, atoms: Atoms, length: float) -> Structure:
        cell = self.mbe_pred.periodic_cell
        if is_periodic(atoms) or (cell is not None and atoms.cell.rank == 3):
            cell = Cell(atoms.cell.array / length)
        entity_ids = self.parameters.get("entity_ids", atoms.arrays.get("entity_ids"))
        comp_ids = self.parameters.get("comp_ids", atoms.info.get("comp_ids"))
        if entity_ids is None and comp_ids is None:
            entity_ids, comp_ids = self._molecules(atoms, atoms.positions / length, cell)
        elif entity_ids is None or comp_ids is None:
            raise ValueError("give both entity_ids and comp_ids, or neither")
        if isinstance(comp_ids, str):
            comp_ids = comp_ids.split()
        structure = Structure(atoms.numbers, entity_ids, comp_ids, cell, self._geometry)
        if self._geometry is None:
            structure = structure.matched_by(atoms.positions / length)
            self._geometry = structure.geometry
        return structure

    def _molecules(self, atoms: Atoms, R: Floats, cell: Cell | None) -> tuple[list[int], list[str]]:
        key = atoms.numbers.tobytes()
        if self._geometry is None or key not in self._found:
            try:
                self._found[key] = find_entities(self.mbe_pred.models, atoms.numbers, R, cell)
            except ValueError:
                # Molecules must stay what they are when a scan stretches a bond.
                if key not in self._found:
                    raise
        return self._found[key]
