"""`gdml.learn`, with GFN2-xTB as an ASE calculator and as a command."""

import shlex
import sys

import numpy as np
import pytest

import gdml
from support import ROOT, close, require

require("ase", "tblite")

from ase.build import molecule
from ase.io import read
from tblite.ase import TBLite

from gdml.predict import GDMLPredict

SETTINGS = {"temperature": 300, "quick": True}


class Counting(TBLite):
    """It fails in the calls whose numbers are among `failures`."""

    def __init__(self, failures=()):
        super().__init__(accuracy=0.1, verbosity=0)
        self.failures, self.n_calls = failures, 0

    def calculate(self, *args, **kwargs):
        self.n_calls += 1
        if self.n_calls in self.failures:
            raise ArithmeticError("no convergence")
        super().calculate(*args, **kwargs)


def test_an_ase_calculator_teaches_water_and_is_never_asked_twice(tmp_path):
    water, calculator, out = molecule("H2O"), Counting(), tmp_path / "water.npz"

    def interrupt(done, *_, **__):
        if done >= 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gdml.learn(water, calculator, out, budget=30, callback=interrupt, **SETTINGS)
    calculator.failures = [calculator.n_calls + 2]
    with pytest.warns(gdml.GDMLWarning, match="ArithmeticError: no convergence"):
        result = gdml.learn(water, calculator, out, budget=30, **SETTINGS)
    labels = read(result["labels"], ":")
    assert (len(labels), calculator.n_calls) == (29, 30)
    assert result["rounds"][-1]["force_mae"] < 0.02

    water.rattle(0.02, seed=1)
    forces = GDMLPredict(result["model"]).predict(water.positions)[1]
    close(forces.reshape(-1, 3), Counting().get_forces(water), 0.01)


def test_the_example_command_gives_the_labels_of_ase(tmp_path):
    script = ROOT / "examples/calculators/gfn2_xtb.py"
    command = shlex.join([sys.executable, str(script), "{input}", "{output}"])
    result = gdml.learn(molecule("H2O"), command, tmp_path / "water", budget=12, jobs=2, **SETTINGS)
    for frame in read(result["labels"], "::4"):
        close(frame.get_forces(), Counting().get_forces(frame), 1e-4)
        close(frame.get_potential_energy(), Counting().get_potential_energy(frame), 1e-4)
    assert np.load(tmp_path / "water.npz")["e_unit"] == "eV"


@pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")
def test_faults_are_exceptions(tmp_path):
    water, out = molecule("H2O"), tmp_path / "water.npz"
    with pytest.raises(RuntimeError, match="5 calculations failed in a row"):
        gdml.learn(water, Counting(failures=range(99)), out, budget=12, **SETTINGS)
    with pytest.raises(ValueError, match="no jobs"):
        gdml.learn(water, Counting(), out, budget=12, jobs=2, **SETTINGS)
    with pytest.raises(FileExistsError, match="another start"):
        gdml.learn(molecule("NH3"), Counting(), out, budget=12, **SETTINGS)
