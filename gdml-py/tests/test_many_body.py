"""`mbePredict` and its calculator, beyond what `scripts/many_body.py` compares with mbGDML."""

import pickle

import numpy as np
import pytest

from support import close, require

require("ase")

import ase.io
from ase import Atoms, units
from ase.calculators.fd import calculate_numerical_stress

from gdml.alchemy import mbeAlchemyScale
from gdml.descriptors import Criteria
from gdml.interfaces.ase import mbeCalculator
from gdml.mbe import mbePredict
from gdml.models import gdmlModel
from gdml.periodic import Cell
from gdml.predictors import predict_gdml
from gdml.stress import virial_finite_diff
from gdml.switching import linear_switching
from gdml.utils import get_comp_ids, get_entity_ids

KCAL = units.kcal / units.mol
pytestmark = pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")


def test_the_box_gives_mbgdmls_numbers(water_models, real_data):
    box = ase.io.read(real_data / "many-body/water64_box.xyz", 0)
    expected = np.load(real_data / "expected/many-body/water64_box.npz")
    cell = Cell(box.cell.array)
    expansion = mbePredict(water_models, predict_gdml, periodic_cell=cell, compute_stress=True)
    entities = get_entity_ids(3, 64), get_comp_ids("h2o", 64)
    E, F, stress = expansion.predict(box.numbers, box.positions, *entities)
    close(E, expected["E"], 0.05)
    close(F, expected["F"], 0.05)
    close(stress, expected["virial_over_volume"], 1e-3)


def test_the_calculator_finds_the_molecules_and_converts_units(water_models, hexamers, real_data):
    expected = np.load(real_data / "expected/many-body/water6.npz")
    order = np.arange(18).reshape(6, 3).T.ravel()
    atoms = Atoms(hexamers[0], hexamers[1][0])[order]
    atoms.calc = mbeCalculator(mbePredict(water_models, predict_gdml))
    close(atoms.get_potential_energy() / KCAL, expected["E"][0], 0.02)
    close(atoms.get_forces() / KCAL, expected["F"][0][order], 0.02)


def test_stress_and_hessian_are_derivatives(water_models, hexamers):
    water_models[1].criteria.switch_width = 2.0
    expansion = mbePredict(water_models[:2], predict_gdml)
    atoms = Atoms(hexamers[0], hexamers[1][0], cell=[18, 19, 20, 85, 90, 95], pbc=True)
    atoms.calc = mbeCalculator(expansion)
    stress = atoms.get_stress() * atoms.get_volume()
    assert np.abs(stress).max() > 0.5
    close(stress, calculate_numerical_stress(atoms, 2e-3) * atoms.get_volume(), 0.02)

    cell, direction = atoms.cell.array, np.random.default_rng(0).normal(size=(18, 3))
    strained = virial_finite_diff(
        hexamers[0], atoms.positions, *hexamers[2:], cell, expansion, 2e-3
    )
    close(-strained * KCAL * atoms.get_volume(), atoms.get_stress(False) * atoms.get_volume(), 0.02)

    slope = atoms.calc.get_hessian(atoms) @ direction.ravel()
    atoms.positions -= 1e-3 * direction
    behind = atoms.get_forces()
    atoms.positions += 2e-3 * direction
    close(slope, (behind - atoms.get_forces()).ravel() / 2e-3, 0.05)


def test_the_forms_of_the_stress(water_models, hexamers):
    cell = Cell(np.diag([18.0, 19.0, 20.0]))
    expansion = mbePredict(water_models[:2], predict_gdml, periodic_cell=cell, compute_stress=True)
    structure = hexamers[0], hexamers[1][0], *hexamers[2:]
    full = expansion.predict(*structure)[2][0]
    expansion.use_voigt = True
    close(expansion.predict(*structure)[2][0], full[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]], 1e-9)
    expansion.only_normal_stress = True
    close(expansion.predict(*structure)[2][0], [*np.diag(full), 0, 0, 0], 1e-12)
    expansion.box_scaling_type = "isotropic"
    close(expansion.predict(*structure)[2][0], [np.trace(full) / 3] * 3 + [0] * 3, 1e-12)

    # With a function of the user's, the strains are applied outside the native expansion.
    own = mbePredict(water_models[:2], lambda *arguments, **options: predict_gdml(*arguments))
    strained = virial_finite_diff(*structure, cell.cell_v, own, 2e-3)
    close(strained * cell.volume, full * cell.volume, 0.5)


def test_a_saved_model_keeps_the_components_it_was_given(model, tmp_path):
    given = gdmlModel(model, ["etoh"])
    given.add_modifications({"entity_ids": [0] * 9, "comp_ids": ["etoh"]})
    given.save(tmp_path / "named")
    loaded = gdmlModel(tmp_path / "named.npz")
    assert (loaded.comp_ids.tolist(), loaded.md5) == (["etoh"], given.md5)


def test_a_users_function_may_call_ours(water_models, hexamers):
    def doubled(*arguments, **options):
        return tuple(2 * x for x in predict_gdml(*arguments, **options))

    E, F = mbePredict(water_models, predict_gdml).predict(*hexamers)
    twice = mbePredict(water_models, doubled).predict(*hexamers)
    close(twice[0], 2 * E, 0.02)
    close(twice[1], 2 * F, 0.02)


def test_a_pickled_expansion_gives_the_same(water_models, hexamers):
    expansion = mbePredict(water_models, predict_gdml)
    copy = pickle.loads(pickle.dumps(expansion))
    np.testing.assert_equal(copy.predict(*hexamers), expansion.predict(*hexamers))


def test_bad_structures_raise(water_models, hexamers):
    Z, R, entity_ids, comp_ids = hexamers
    for bad in [
        (Z, R[:, :15], entity_ids, comp_ids),
        (Z, R * np.nan, entity_ids, comp_ids),
        (Z, R, entity_ids[:-1], comp_ids),
        (Z, R, entity_ids - 1, comp_ids),
        (Z, R, entity_ids, comp_ids[:-1]),
        (Z, R, entity_ids, ["meoh"] * 6),
        (Z[::-1], 3 * R[:, ::-1], entity_ids, comp_ids),
        (Z + 1, R, entity_ids, comp_ids),
        (Z + 300, R, entity_ids, comp_ids),
    ]:
        with pytest.raises(ValueError):
            mbePredict(water_models, predict_gdml).predict(*bad)


def test_bad_parts_raise(model):
    for make, words in [
        (lambda: gdmlModel(model), "comp_ids"),
        (lambda: gdmlModel(model, ["a", "b"]), "2 entities"),
        (lambda: Cell(np.zeros((3, 3))), "cell|lattice"),
        (lambda: Cell([1, 2, 3]), "3 × 3"),
        (lambda: Cell(np.eye(3), pbc=[True, True, False]), "periodic"),
        (lambda: Cell(np.eye(3)).r_mic(np.full((2, 3), np.nan)), "NaN"),
        (lambda: Criteria(len, {}, 1.0, "above"), "upper"),
    ]:
        with pytest.raises(ValueError, match=words):
            make()


def test_the_default_strain_stands_clear_of_the_round_off(water_models, hexamers):
    structure, cell = (hexamers[0], hexamers[1][0], *hexamers[2:]), Cell(14 * np.eye(3))
    expansion = mbePredict(water_models, predict_gdml, periodic_cell=cell, compute_stress=True)
    exact = expansion.predict(*structure)[2][0]
    tolerance = 0.01 * np.abs(exact).max()
    close(virial_finite_diff(*structure, cell.cell_v, expansion), exact, tolerance)
    expansion.virial_form = "finite_diff"
    close(expansion.predict(*structure)[2][0], exact, tolerance)


@pytest.mark.parametrize("route", ["native", "own measure", "own function"])
def test_entities_may_count_from_1(route, water_models, hexamers):
    def own_function(*arguments, **keywords):
        return predict_gdml(*arguments, **keywords)

    (Z, R, entity_ids, comp_ids), models = hexamers, water_models[:2]
    if route == "own measure":
        models[1].criteria = Criteria(lambda Z, R: np.abs(R[:, 0, 0] - R[:, 3, 0]), {}, 2.0)

    def answers(first, names):
        scalers = [mbeAlchemyScale(first + 2, 2, linear_switching, {"factor": 0.3})]
        function = own_function if route == "own function" else predict_gdml
        structure = Z, R[0], entity_ids + first, names
        total = mbePredict(models, function, alchemy_scalers=scalers).predict(*structure)
        E, F, pairs = mbePredict(models, predict_gdml).compute_nbody_decomp(*structure, models[1])
        return *total, E, F, pairs - first

    for names in (comp_ids, ["spare", *comp_ids]):
        np.testing.assert_equal(answers(1, names), answers(0, comp_ids))


def test_an_altered_constant_survives_pickling(water_models, hexamers):
    before = mbePredict(water_models[:1], predict_gdml).predict(*hexamers)[0]
    water_models[0].integ_c += 10
    copy = pickle.loads(pickle.dumps(water_models[0]))
    close(mbePredict([copy], predict_gdml).predict(*hexamers)[0], before + 60, 1e-6)
