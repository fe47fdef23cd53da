"""Atoms in another order than a model's, by every way into it."""

import numpy as np
import pytest

import gdml
from support import close, python, require

require("ase")

from ase import Atoms

from gdml.descriptors import Criteria
from gdml.interfaces.ase import mbeCalculator
from gdml.intf.ase_calc import SGDMLCalculator
from gdml.mbe import decomp_to_total, mbePredict
from gdml.models import gdmlModel
from gdml.predict import GDMLPredict
from gdml.predictors import predict_gdml, predict_gdml_decomp

# The first swaps hydrogens of two heavy atoms, so that only the bonds give it away.
ORDERS = [[0, 1, 2, 8, 4, 5, 6, 7, 3], [8, 3, 0, 5, 2, 7, 4, 1, 6]]
ENTITIES = [0] * 9 + [1] * 9, ["etoh", "etoh"]


@pytest.fixture(params=ORDERS, ids=["two hydrogens", "all atoms"])
def order(request):
    return np.array(request.param)


@pytest.fixture
def pair(model, ethanol, order):
    """Two ethanols far apart, the second in another order, and their energy and forces."""
    E, F = GDMLPredict(model).predict(ethanol["R"][[0, 700]])
    both = np.concatenate([np.arange(9), 9 + order])
    R = np.concatenate([ethanol["R"][0], ethanol["R"][700] + 10])
    return np.tile(ethanol["z"], 2)[both], R[both], E.sum(), F.reshape(18, 3)[both]


def own_function(*arguments, **keywords):
    return predict_gdml(*arguments, **keywords)


@pytest.mark.parametrize("route", ["native", "own measure", "own function"])
def test_a_sum_matches_atoms_by_their_bonds(route, model, pair):
    Z, R, E, F = pair
    criteria = Criteria(lambda Z, R: np.zeros(len(R)), {}, 1.0) if route == "own measure" else None
    function = own_function if route == "own function" else predict_gdml
    found = mbePredict([gdmlModel(model, ["etoh"], criteria)], function).predict(Z, R, *ENTITIES)
    close(found[0], [E], 1e-4)
    close(found[1], [F], 1e-4)


def test_the_command_agrees(model, model_path, pair, tmp_path):
    Z, R, _, _ = pair
    np.savez(tmp_path / "pair.npz", z=Z, R=R[None])
    line = ["mbe", "predict", "pair.npz", "--model", model_path, "--out", "out.npz"]
    python("-m", "gdml", *line, cwd=tmp_path)
    E = mbePredict([gdmlModel(model, ["etoh"])], predict_gdml).predict(Z, R, *ENTITIES)[0]
    close(E, np.load(tmp_path / "out.npz")["E"], 1e-4)


def test_a_decomposition_has_the_structures_order(model, pair):
    (Z, R, E, F), term = pair, gdmlModel(model, ["etoh"])
    parts = mbePredict([term], predict_gdml_decomp).predict_decomp(Z, R, *ENTITIES)
    totals = decomp_to_total(parts[0][0], parts[1][0], ENTITIES[0], parts[2][0])
    close(totals[0], [E], 1e-4)
    close(totals[1], [F], 1e-4)
    close(predict_gdml_decomp(Z, R, ENTITIES[0], [[1]], term)[1], [F[9:]], 1e-4)


@pytest.mark.parametrize("function", [predict_gdml, own_function])
def test_a_broken_bond_leaves_the_atoms_as_given(function, model, ethanol):
    R = ethanol["R"][0].copy()
    R[8] += 3
    expansion = mbePredict([gdmlModel(model, ["etoh"])], function)
    with pytest.warns(gdml.GDMLWarning, match="order given"):
        E = expansion.predict(ethanol["z"], R, [0] * 9, ["etoh"])[0]
    close(E, GDMLPredict(model).predict(R)[0], 1e-4)


@pytest.mark.parametrize("kind", ["single", "sum", "sum of given entities"])
def test_one_calculator_serves_one_order_after_another(kind, model, ethanol, order):
    given = {"entity_ids": [0] * 9, "comp_ids": ["etoh"]} if "given" in kind else {}
    expansion = mbePredict([gdmlModel(model, ["etoh"])], predict_gdml)
    calculator = SGDMLCalculator(model) if kind == "single" else mbeCalculator(expansion, given)
    atoms = Atoms(ethanol["z"], ethanol["R"][0], calculator=SGDMLCalculator(model))
    forces, hessian = atoms.get_forces(), atoms.calc.get_hessian(atoms)
    for places in (order, np.arange(9), order):
        rows = np.arange(27).reshape(9, 3)[places].ravel()
        close(calculator.get_forces(atoms[places]), forces[places], 1e-5)
        close(calculator.get_hessian(atoms[places]), hessian[np.ix_(rows, rows)], 1e-4)


@pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")
@pytest.mark.parametrize("kind", ["single", "sum"])
def test_atoms_keep_their_parts_while_a_bond_breaks(kind, model, ethanol, order):
    expansion = mbePredict([gdmlModel(model, ["etoh"])], predict_gdml)
    calculator = SGDMLCalculator(model) if kind == "single" else mbeCalculator(expansion)
    atoms = Atoms(ethanol["z"], ethanol["R"][0], calculator=SGDMLCalculator(model))
    for _ in range(12):
        close(calculator.get_forces(atoms[order]), atoms.get_forces()[order], 1e-5)
        atoms.positions[8] += 0.2


@pytest.mark.parametrize("kind", ["single", "sum"])
def test_dynamics_starts_from_any_order(kind, model, ethanol, order, tmp_path):
    atoms = Atoms(ethanol["z"], ethanol["R"][0])[order]
    given = model if kind == "single" else mbePredict([gdmlModel(model, ["etoh"])], predict_gdml)
    gdml.md(given, atoms, tmp_path / "run.npz", temperature=300, steps=10)
    expected = GDMLPredict(model).predict(ethanol["R"][0])[1].reshape(9, 3)
    close(np.load(tmp_path / "run.npz")["F"][0], expected[order], 1e-4)
