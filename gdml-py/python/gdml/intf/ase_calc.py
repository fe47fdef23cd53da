"""An ASE calculator for one model."""

from typing import Any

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
    atoms must be the model's, in its order. A periodic model takes the atoms' cell if they are
    periodic, and else its own. It warns once when the atoms leave the training data.
    """

    log = ColoredLogger(__name__)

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
        force_field = self.gdml_predict._force_field
        force_field.check_elements(atoms.numbers)
        results = force_field.evaluate(*self._geometry(atoms, length), virial, True, None)
        if self._doubts_units:
            self._doubts_units = False
            if apparent := self.gdml_predict._model.apparent_units(atoms.positions / length):
                warn(
                    "THE UNITS LOOK WRONG: the model counts as kcal/mol, but the stiffness of its "
                    f"bonds is that of {apparent}. Pass E_to_eV and F_to_eV_Ang, or train it on a "
                    "dataset with e_unit and r_unit"
                )
        return results

    def _hessian(self, atoms: Atoms, length: float) -> Floats:
        predictor = self.gdml_predict
        geometry = self._geometry(atoms, length)
        return predictor._force_field.hessian(*geometry, predictor.max_processes)

    def _geometry(self, atoms: Atoms, length: float) -> tuple[Floats, Floats | None]:
        has_cell = self.gdml_predict._model.cell is not None and is_periodic(atoms)
        return atoms.positions / length, atoms.cell.array / length if has_cell else None
