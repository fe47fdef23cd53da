"""The calculator for one model, in ASE's own algorithms."""

import pickle
import warnings

import numpy as np
import pytest

from support import close, require

require("ase")

from ase import Atoms, units
from ase.calculators.calculator import PropertyNotImplementedError
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io import read
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGS
from ase.vibrations import Vibrations, VibrationsData

from gdml import GDMLWarning
from gdml.intf.ase_calc import SGDMLCalculator
from gdml.predict import GDMLPredict

KCAL = units.kcal / units.mol


@pytest.fixture
def atoms(model, ethanol):
    return Atoms(ethanol["z"], ethanol["R"][0], calculator=SGDMLCalculator(model))


@pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")
def test_verlet_keeps_the_total_energy(atoms):
    spread = np.sqrt(atoms.get_masses() * units.kB * 300)[:, None]
    atoms.set_momenta(spread * np.random.default_rng(0).normal(size=(9, 3)))
    dynamics, energies = VelocityVerlet(atoms, 0.2 * units.fs), []
    dynamics.attach(lambda: energies.append((atoms.get_total_energy(), atoms.get_kinetic_energy())))
    dynamics.run(5000)
    total, kinetic = np.ptp(energies, axis=0)
    print(f"total energy within {1000 * total:.2f} meV, kinetic within {1000 * kinetic:.0f} meV")
    assert len(energies) == 5001 and kinetic > 0.1
    assert total < 0.005


def test_the_optimiser_and_vibrations_agree_with_the_hessian(atoms, tmp_path):
    assert BFGS(atoms, logfile=None).run(fmax=1e-4, steps=500)
    hessian = atoms.calc.get_hessian(atoms)
    curvatures = np.linalg.eigvalsh(hessian)
    assert np.abs(curvatures[:6]).max() < 1e-3 and curvatures[6] > 0.02

    vibrations = Vibrations(atoms, name=tmp_path / "vib", delta=0.005, nfree=4)
    vibrations.run()
    numerical = vibrations.get_vibrations()
    ours = VibrationsData.from_2d(atoms, hessian).get_frequencies()[6:]
    print(f"frequencies within {np.abs(ours - numerical.get_frequencies()[6:]).max():.4f} cm^-1")
    close(hessian, numerical.get_hessian_2d(), 1e-3)
    close(ours, numerical.get_frequencies()[6:], 0.1)


def test_a_model_without_units_is_in_kcal_per_mol(model, atoms, ethanol):
    bare = {key: x for key, x in model.items() if key not in ("r_unit", "e_unit")}
    E, F = GDMLPredict(model).predict(ethanol["R"][0])
    with pytest.warns(GDMLWarning, match="assuming kcal/mol and Å"):
        atoms.calc = SGDMLCalculator(bare)
    with warnings.catch_warnings():
        warnings.simplefilter("error", GDMLWarning)
        close(atoms.get_potential_energy(), E[0] * KCAL, 1e-9)
    close(atoms.get_forces(), F.reshape(9, 3) * KCAL, 1e-9)


def test_a_silent_model_in_ev_is_told_by_its_bonds(model, atoms):
    expected = atoms.get_forces()
    in_ev = {key: x for key, x in model.items() if key not in ("r_unit", "e_unit")}
    in_ev["std"] = model["std"] * KCAL
    with pytest.warns(GDMLWarning, match="assuming"):
        atoms.calc = SGDMLCalculator(in_ev)
    with pytest.warns(GDMLWarning, match="that of eV and Å"):
        atoms.get_forces()
    with warnings.catch_warnings():
        warnings.simplefilter("error", GDMLWarning)
        atoms.calc = SGDMLCalculator(in_ev, 1.0, 1.0)
        close(atoms.get_forces(), expected, 1e-9)
        atoms.calc = SGDMLCalculator(in_ev | {"r_unit": "Ang", "e_unit": "meV"})
        close(1000 * atoms.get_forces(), expected, 1e-9)


def test_stated_units_are_converted_unless_factors_are_given(model, ethanol):
    E, F = GDMLPredict(model).predict(ethanol["R"][0])
    hessian = GDMLPredict(model).hessian(ethanol["R"][0])[0]
    atoms = Atoms(ethanol["z"], ethanol["R"][0] * units.Bohr)
    for calculator in (
        SGDMLCalculator(model | {"r_unit": "Bohr", "e_unit": "Hartree"}),
        SGDMLCalculator(model, units.Hartree, units.Hartree / units.Bohr),
    ):
        atoms.calc = calculator
        close(atoms.get_potential_energy() / units.Hartree, E[0], 1e-5)
        close(atoms.get_forces() * units.Bohr / units.Hartree, F.reshape(9, 3), 1e-5)
        close(calculator.get_hessian(atoms) * units.Bohr**2 / units.Hartree, hessian, 1e-4)


@pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")
def test_a_periodic_models_stress_is_the_strain_derivative(real_data):
    folder = real_data / "expected/train/periodic"
    frames, cell = np.load(folder / "predictions.npz"), np.load(folder / "model.npz")["lattice"].T
    atoms = Atoms(frames["z"], frames["R"][0], cell=cell, pbc=True)
    atoms.calc = SGDMLCalculator(folder / "model.npz", 1.0, 1.0)
    close(atoms.get_forces(), frames["F"][0], 1e-7)
    assert np.abs(atoms.get_stress()).max() > 1e-3
    close(atoms.get_stress(), calculate_numerical_stress(atoms, 1e-5), 1e-5)


def test_forces_follow_the_atoms(atoms):
    atoms.get_forces()
    atoms.positions[0, 0] += 0.02
    close(atoms.get_forces(), calculate_numerical_forces(atoms, 1e-3), 1e-3)


def test_it_warns_once_on_leaving_the_training_data(atoms):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        atoms.get_forces()
        assert not raised
        for _ in range(3):
            atoms.positions *= 1.3
            atoms.get_forces()
    assert [warning.category for warning in raised] == [GDMLWarning]
    assert atoms.calc.results["novelty"] > 1


def test_other_atoms_and_a_stress_without_a_cell_are_refused(atoms):
    with pytest.raises(PropertyNotImplementedError, match="cell"):
        atoms.get_stress()
    for other in (Atoms(atoms.numbers[::-1], atoms.positions), atoms[:8]):
        other.calc = atoms.calc
        with pytest.raises(ValueError, match="the model"):
            other.get_forces()


def test_it_can_be_pickled_and_written_to_a_trajectory(atoms, tmp_path):
    close(pickle.loads(pickle.dumps(atoms)).get_forces(), atoms.get_forces(), 0)
    with VelocityVerlet(atoms, 0.2 * units.fs, trajectory=str(tmp_path / "run.traj")) as dynamics:
        dynamics.run(3)
    close(read(tmp_path / "run.traj").get_forces(), atoms.get_forces(), 0)
    atoms.write(tmp_path / "last.xyz")
    close(read(tmp_path / "last.xyz").get_forces(), atoms.get_forces(), 1e-7)


def test_ase_takes_the_results_although_they_hold_more(atoms):
    hessian = atoms.calc.get_hessian(atoms)
    results = pickle.loads(pickle.dumps(atoms.calc.results)).copy()
    assert results["novelty"] == results.get("novelty") == atoms.calc.get_property("novelty") > 0
    close(results["hessian"], hessian, 0)
    close(SinglePointCalculator(atoms, **results).get_forces(), atoms.get_forces(), 0)
    assert atoms.get_properties(["energy"])["energy"] == results["energy"]


@pytest.mark.parametrize("suffix", ["traj", "xyz", "json", "db"])
def test_the_energy_is_a_float_that_can_be_indexed(suffix, atoms, tmp_path):
    energy = atoms.get_potential_energy()
    assert isinstance(energy, float) and energy[0] == energy and not np.iterable(energy)
    assert np.array([energy, energy]).shape == (2,)
    atoms.write(tmp_path / f"frame.{suffix}")
    assert read(tmp_path / f"frame.{suffix}").get_potential_energy() == energy
