"""An ASE calculator for one model."""

from typing import Any

from gdml import _native, _records
from gdml._calculator import (
    KCAL_PER_MOL,
    Atoms,
    ForceFieldCalculator,
    Unstated,
    conversion,
    is_periodic,
)
from gdml._colored_log import ColoredLogger
from gdml._gpu import warn_of_cpu
from gdml._log import warn
from gdml._typing import Floats, Record
from gdml.predict import GDMLPredict

__all__ = ["SGDMLCalculator"]

_OWN_UNITS = Unstated(KCAL_PER_MOL)


class SGDMLCalculator(ForceFieldCalculator):
    """Energy, forces, stress, Hessian and novelty of a model: a path, a dict or an `np.load` result.

    It converts from the units that the model states, or else, with a warning, from kcal/mol and Å.
    `E_to_eV` and `F_to_eV_Ang` overrule that, and their ratio is the model's unit of length. The
    atoms may be in any order, since their bonds match them to the model's. A periodic model takes
    the atoms' cell if they are periodic, and else its own. It warns once when the atoms leave the
    training data.
    """

    log = ColoredLogger(__name__)

    # The elements that were matched, and the place of each of the model's atoms if that differs.
    _matched: bytes | None = None
    _order: list[int] | None = None

    def __init__(
        self,
        model_path: Record,
        E_to_eV: float = _OWN_UNITS,
        F_to_eV_Ang: float = _OWN_UNITS,
        use_torch: bool = False,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        if use_torch:
            warn_of_cpu("the calculator runs on the CPU, which also gives it the novelty")
        self.gdml_predict = GDMLPredict(model_path)
        model = self.gdml_predict._model
        self.E_to_eV, self.F_to_eV_Ang = conversion(
            model.units, E_to_eV, F_to_eV_Ang, "E_to_eV and F_to_eV_Ang"
        )
        self._doubts_units = model.units[1] is None and all(
            isinstance(factor, Unstated) for factor in (E_to_eV, F_to_eV_Ang)
        )

    @property
    def Ang_to_R(self) -> float:
        """The factor from Å to the model's unit of length."""
        return self.F_to_eV_Ang / self.E_to_eV

    def _factors(self) -> tuple[float, float]:
        return self.E_to_eV, self.F_to_eV_Ang

    def _evaluate(self, atoms: Atoms, length: float, virial: bool) -> tuple[Floats, ...]:
        positions, cell = self._geometry(atoms, length)
        follows_on, is_known = self._follows_on(atoms), self._matched == atoms.numbers.tobytes()
        if not is_known:
            self._match(atoms, positions, cell)
        results = self._force_field().evaluate(positions, cell, virial, True, None)
        # Matching costs more than a prediction, and atoms in the wrong places are never ordinary.
        if is_known and not follows_on and results[3].item() > 1:
            self._match(atoms, positions, cell)
            results = self._force_field().evaluate(positions, cell, virial, True, None)
        if self._doubts_units:
            self._doubts_units = False
            own = positions if self._order is None else positions[self._order]
            if apparent := self.gdml_predict._model.apparent_units(own):
                warn(
                    "THE UNITS LOOK WRONG: the model counts as kcal/mol, but the stiffness of its "
                    f"bonds is that of {apparent}. Pass E_to_eV and F_to_eV_Ang, or train it on a "
                    "dataset with e_unit and r_unit"
                )
        return results

    def _hessian(self, atoms: Atoms, length: float) -> Floats:
        geometry = self._geometry(atoms, length)
        return self._force_field().hessian(*geometry, self.gdml_predict.max_processes)

    def _match(self, atoms: Atoms, positions: Floats, cell: Floats | None) -> None:
        self._matched = None
        frame = {"z": atoms.numbers, "R": positions[None]}
        frame |= {} if cell is None else {"lattice": cell.T}
        self._order = self.gdml_predict._model.order_in(_records.pack(frame))
        self._force_field().check_elements(atoms.numbers)
        self._matched = atoms.numbers.tobytes()

    def _force_field(self) -> _native.ForceField:
        own = self.gdml_predict._force_field
        return own if self._order is None else own.reordered(self._order)

    def _geometry(self, atoms: Atoms, length: float) -> tuple[Floats, Floats | None]:
        has_cell = self.gdml_predict._model.cell is not None and is_periodic(atoms)
        return atoms.positions / length, atoms.cell.array / length if has_cell else None
