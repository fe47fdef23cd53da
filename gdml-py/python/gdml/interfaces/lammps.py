"""Forces for a LAMMPS run, through `fix external`."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from gdml import _native
from gdml._calculator import KCAL_PER_MOL, units
from gdml._guest import AnyModel, Guest, chosen
from gdml._typing import Floats, Integers

__all__ = ["add_fix"]

# Each style's unit of length in Å, and of energy in eV.
_UNIT_STYLES = {
    "real": (1.0, KCAL_PER_MOL),
    "metal": (1.0, 1.0),
    "electron": (units.Bohr, units.Hartree),
}

# LAMMPS orders a tensor xx, yy, zz, xy, xz, yz.
_FROM_VOIGT = [0, 1, 2, 5, 4, 3]

# Constants of LAMMPS's C interface.
_INT, _DOUBLE = 0, 1


def add_fix(
    lmp: Any,
    model: AnyModel,
    elements: Sequence[str],
    *,
    ids: Sequence[int] | None = None,
    fix_id: str = "gdml",
) -> None:
    """Adds a model's energy, forces and virial to a `lammps.lammps` that already has its atoms.

    `model` is a model, its path, an `mbePredict`, or one of gdml's ASE calculators. `elements` has
    the symbol of each atom type. The model acts on the atoms with the IDs `ids`, in that order, or
    else on all in the order of their IDs. The unit style must be real, metal or electron.

    If a prediction fails, the cause is printed, the energy is NaN, and a second fix,
    `<fix_id>_failed`, ends the run with an error. Call `add_fix` again before another run.
    """
    style = lmp.extract_global("units")
    if style not in _UNIT_STYLES:
        raise ValueError(f"the unit style must be one of {', '.join(_UNIT_STYLES)}, not {style}")
    if lmp.get_natoms() == 0:
        raise ValueError("LAMMPS has no atoms yet: create or read them first")
    n_types = lmp.extract_global("ntypes")
    if isinstance(elements, str) or len(elements) != n_types:
        raise ValueError(f"elements must list a symbol for each of {n_types} types: {elements!r}")

    rows = np.subtract(chosen(ids, range(1, lmp.get_natoms() + 1), "ids"), 1)
    types = _gather(lmp, "type", _INT, 1)[rows, 0]
    numbers = [_native.atomic_number(elements[kind - 1]) for kind in types]
    periodic = [bool(axis) for axis in lmp.extract_box()[5]]
    fix = _Fix(lmp, fix_id, Guest(model, numbers, periodic, *_UNIT_STYLES[style]), rows)
    # Outside a run, wrong atoms are an ordinary exception.
    fix.evaluate()
    lmp.command(f"fix {fix_id} all external pf/callback 1 1")
    lmp.command(f"fix_modify {fix_id} energy yes virial yes")
    lmp.set_fix_external_callback(fix_id, fix)
    lmp.command(f"variable {fix_id}_failed internal 0")
    lmp.command(f"fix {fix_id}_failed all halt 1 v_{fix_id}_failed > 0 error hard")


class _Fix:
    """The callback. Every rank evaluates all the atoms, and keeps the forces on its own."""

    def __init__(self, lmp: Any, fix_id: str, guest: Guest, rows: Integers) -> None:
        self.lmp, self.fix_id, self.guest, self.rows = lmp, fix_id, guest, rows
        self.n_atoms, self.periodic = lmp.get_natoms(), lmp.extract_box()[5]

    def evaluate(self) -> tuple[float, Floats, Floats]:
        """The energy, the forces on all atoms in the order of their IDs, and the virial."""
        low, high, xy, yz, xz, periodic, _ = self.lmp.extract_box()
        if (self.lmp.get_natoms(), periodic) != (self.n_atoms, self.periodic):
            raise ValueError("the number of atoms or the boundaries have changed since add_fix")
        x, y, z = np.subtract(high, low)
        box = np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]])
        # LAMMPS wraps each atom into the box, which would tear a molecule apart.
        positions = _gather(self.lmp, "x", _DOUBLE, 3) + _gather(self.lmp, "image", _INT, 3) @ box
        forces = np.zeros_like(positions)
        energy, forces[self.rows], virial = self.guest.evaluate(positions[self.rows], box, True)
        return energy, forces, virial[_FROM_VOIGT]

    def __call__(
        self, _caller: None, step: int, n_local: int, ids: Integers, _x: Floats, out: Floats
    ) -> None:
        try:
            energy, forces, virial = self.evaluate()
            if n_local > 0:
                out[:] = forces[np.ravel(ids) - 1]
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001
            # No exception passes through LAMMPS, so `fix halt` has to end the run.
            print(f"gdml: step {step}: {str(error) or type(error).__name__}", file=sys.stderr)
            self.lmp.set_internal_variable(f"{self.fix_id}_failed", 1)
            energy, virial = np.nan, np.zeros(6)
        self.lmp.fix_external_set_energy_global(self.fix_id, energy)
        self.lmp.fix_external_set_virial_global(self.fix_id, virial.tolist())


def _gather(lmp: Any, name: str, kind: int, width: int) -> Any:
    """A property of the atoms on all ranks, in the order of their IDs."""
    return np.ctypeslib.as_array(lmp.gather_atoms(name, kind, width)).reshape(-1, width)
