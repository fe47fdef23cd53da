"""What the two ASE calculators share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

try:
    from ase import Atoms, units
    from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes
except ImportError as error:
    raise ImportError("the calculators need ASE: pip install 'gdml-rs[ase]'") from error

from gdml._log import warn
from gdml._typing import Floats
from gdml.stress import to_voigt

KCAL_PER_MOL = units.kcal / units.mol

# In Å along an axis: more than a step of dynamics or of a relaxation, less than two atoms swapping.
_JUMP = 0.4

# ASE's own constants, so that results agree with a script's conversions to the last digit.
_IN_ASE_UNITS = {
    "Ang": 1.0,
    "bohr": units.Bohr,
    "nm": units.nm,
    "pm": 0.01,
    "kcal/mol": KCAL_PER_MOL,
    "kJ/mol": units.kJ / units.mol,
    "eV": 1.0,
    "hartree": units.Hartree,
    "meV": 1e-3,
    "Ry": units.Rydberg,
    "K": units.kB,
    "cm-1": units.invcm,
}


class Unstated(float):
    """The default of a conversion factor. The model's own units take its place."""


class Energy(float):
    """A true float that also answers `[0]`, since sGDML's calculator gives an array of one."""

    def __getitem__(self, index: int) -> float:
        return (float(self),)[index]

    # Without this, `__getitem__` would make it pass for a sequence.
    __iter__ = None

    def __reduce__(self) -> tuple[type, tuple[float]]:
        """Whoever reads a pickle of results need not have gdml."""
        return float, (float(self),)


class Results(dict[str, Any]):
    """ASE refuses a dict of results with names that it does not know.

    So those in `extras` can be looked up like the others, but are not listed.
    """

    def __init__(self) -> None:
        self.extras: dict[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        return self.extras[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.extras

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(name, self.extras.get(name, default))

    def clear(self) -> None:
        super().clear()
        self.extras.clear()

    def copy(self) -> "Results":
        twin = Results()
        twin.update(self)
        twin.extras.update(self.extras)
        return twin


def conversion(
    stated: tuple[str | None, str | None], energy: float, force: float, arguments: str
) -> tuple[float, float]:
    """The factors to eV and eV/Å: those given, or else those of the stated units.

    A warning of units that have to be assumed names the `arguments` that give the factors.
    """
    assumed = [
        unit
        for unit, name, factor in (("kcal/mol", stated[1], energy), ("Å", stated[0], force))
        if name is None and isinstance(factor, Unstated)
    ]
    if assumed:
        warn(
            f"the model does not state its units: assuming {' and '.join(assumed)}. "
            f"{arguments} give others; both are 1 for eV and Å"
        )
    if isinstance(energy, Unstated):
        energy = _IN_ASE_UNITS[stated[1] or "kcal/mol"]
    if isinstance(force, Unstated):
        force = energy / _IN_ASE_UNITS[stated[0] or "Ang"]
    return energy, force


def is_periodic(atoms: Atoms) -> bool:
    if atoms.pbc.any() and not atoms.pbc.all():
        raise ValueError(f"atoms must be periodic along all axes or none, but pbc is {atoms.pbc}")
    return bool(atoms.pbc.all())


class ForceFieldCalculator(Calculator):
    """Converts between ASE and a force field, which subclasses evaluate in its own units."""

    implemented_properties = ("energy", "free_energy", "forces", "stress", "hessian", "novelty")

    # The elements and positions of the last call.
    _last: tuple[bytes, Floats] | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._has_warned = False
        super().__init__(*args, **kwargs)

    def get_hessian(self, atoms: Atoms | None = None) -> Floats:
        """The analytic Hessian in eV/Å², 3N × 3N, not mass-weighted."""
        return self.get_property("hessian", atoms)

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        """What has changed, of what the results depend on.

        ASE's own comparison takes longer than a prediction.
        """
        if self.atoms is None:
            return list(all_changes)
        before, after = _state(self.atoms), _state(atoms)
        return [name for name in before if before[name] != after[name]]

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        """Fills `results` with energy and forces, and what else is asked for."""
        self.results = Results()
        super().calculate(atoms, properties, system_changes)
        atoms, wanted = self.atoms, properties or ()
        energy, force = self._factors()
        length = energy / force
        has_volume = (atoms.pbc.all() or "stress" in wanted) and atoms.cell.rank == 3
        if "stress" in wanted and not has_volume:
            raise PropertyNotImplementedError("a stress needs a cell")
        wants_stress = "stress" in wanted or (has_volume and self._has_cheap_virial())

        E, F, W, novelty = self._evaluate(atoms, length, wants_stress)
        self.results["energy"] = self.results["free_energy"] = Energy(E.item() * energy)
        self.results["forces"] = F.reshape(-1, 3) * force
        self.results.extras["novelty"] = score = novelty.item()
        if wants_stress:
            self.results["stress"] = to_voigt(W) * (-energy / atoms.get_volume())
        if "hessian" in wanted:
            hessian = self._hessian(atoms, length).reshape(3 * len(atoms), -1)
            self.results.extras["hessian"] = hessian * (force / length)
        if score > 1 and not self._has_warned:
            self._has_warned = True
            warn(
                f"the atoms have left the training data (novelty {score:.1f}, where up to 1 is "
                "ordinary), so energies and forces may be wrong. This is said only once"
            )

    def _follows_on(self, atoms: Atoms) -> bool:
        """Whether these are the atoms of the last call, a step further. It remembers them.

        Such atoms keep the parts that they play in the models, however far a bond has stretched.
        """
        last, self._last = self._last, (atoms.numbers.tobytes(), atoms.positions.copy())
        if last is None or last[0] != self._last[0]:
            return False
        steps = atoms.positions - last[1]
        if np.abs(steps).max(initial=0) > _JUMP and atoms.cell.rank == 3:
            steps -= np.round(atoms.cell.scaled_positions(steps)) @ atoms.cell.array
        return bool(np.abs(steps).max(initial=0) <= _JUMP)

    def _factors(self) -> tuple[float, float]:
        """From the force field's units to eV and to eV/Å."""
        raise NotImplementedError

    def _has_cheap_virial(self) -> bool:
        return True

    def _evaluate(self, atoms: Atoms, length: float, virial: bool) -> tuple[Floats, ...]:
        """Energy, forces, virial and novelty. `length` is the force field's unit in Å."""
        raise NotImplementedError

    def _hessian(self, atoms: Atoms, length: float) -> Floats:
        raise NotImplementedError


def _state(atoms: Atoms) -> dict[str, bytes]:
    return {
        "positions": atoms.positions.tobytes(),
        "numbers": atoms.numbers.tobytes(),
        "cell": atoms.cell.array.tobytes(),
        "pbc": atoms.pbc.tobytes(),
    }
