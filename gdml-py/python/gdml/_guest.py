"""A model inside another simulation code, which has its own units."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from gdml._calculator import Atoms
from gdml._typing import Floats, Record
from gdml.interfaces.ase import mbeCalculator
from gdml.intf.ase_calc import SGDMLCalculator
from gdml.mbe import mbePredict

AnyModel: TypeAlias = Record | mbePredict | SGDMLCalculator | mbeCalculator


class Guest:
    """Takes and gives the host's units, which are `length` Å and `energy` eV.

    It goes through the ASE calculators, so that their rules on units, atoms, cells and novelty hold
    in every host. `periodic` tells which axes of the host's box are.
    """

    def __init__(
        self,
        model: AnyModel,
        atomic_numbers: Sequence[int],
        periodic: Sequence[bool],
        length: float,
        energy: float,
    ) -> None:
        if isinstance(model, mbePredict):
            model = mbeCalculator(model)
        elif not isinstance(model, SGDMLCalculator | mbeCalculator):
            model = SGDMLCalculator(model)
        if isinstance(model, mbeCalculator):
            needs_box = model.mbe_pred.periodic_cell is not None
            self.uses_box = any(periodic)
        else:
            self.uses_box = needs_box = model.gdml_predict.lat_and_inv is not None
        if needs_box and not all(periodic):
            raise ValueError("the model is periodic, so the box must be, along all three axes")
        self._calculator, self._length, self._energy = model, length, energy
        self._atoms = Atoms(numbers=atomic_numbers, pbc=periodic)

    def evaluate(
        self, positions: Floats, box: Floats | None, virial: bool = False
    ) -> tuple[float, Floats, Floats]:
        """The energy, the forces (N × 3), and Σ r ⊗ F as xx, yy, zz, yz, xz, xy.

        The rows of `box` are its vectors. Without `virial`, which needs a box, the last is empty.
        """
        atoms = self._atoms
        atoms.positions = positions * self._length
        if box is not None:
            atoms.cell = box * self._length
        self._calculator.calculate(atoms, ["forces", "stress"] if virial else ["forces"])
        results = self._calculator.results
        components = -results["stress"] * atoms.get_volume() if virial else np.empty(0)
        forces = results["forces"] * (self._length / self._energy)
        return results["energy"] / self._energy, forces, components / self._energy


def chosen(indices: Sequence[int] | None, among: range, name: str) -> list[int]:
    """The atoms that a model acts on: the argument `name`, or else all."""
    if indices is None:
        return list(among)
    seen: set[int] = set()
    for index in indices:
        if index not in among:
            raise ValueError(f"{name} has {index}, but the atoms are {among[0]} to {among[-1]}")
        if index in seen:
            raise ValueError(f"{name} has {index} twice")
        seen.add(index)
    if not seen:
        raise ValueError(f"{name} is empty: leave it out for all atoms")
    return [int(index) for index in indices]
