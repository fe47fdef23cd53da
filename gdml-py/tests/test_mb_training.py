"""mbGDML's trainer and sums, where the original has no answer to compare with."""

import json

import numpy as np
import pytest

from gdml import GDMLWarning
from gdml._bayes import Optimizer
from gdml._gdml.train import GDMLTrain, get_test_idxs, model_errors
from gdml.data import DataSet, PredictSet
from gdml.mbe import mbe_contrib
from gdml.predict import GDMLPredict
from gdml.train import LabelError, mbGDMLTrain
from support import ETHANOL, close


@pytest.fixture
def trainer():
    trainer = mbGDMLTrain([0] * 9, ["etoh"])
    trainer.sigma_grid = [5, 20]
    trainer.bayes_opt_params = {"init_points": 1, "n_iter": 1}
    return trainer


@pytest.mark.parametrize(("acq", "xi"), [("ucb", 0), ("ei", 0.01), ("poi", 0.2)])
def test_the_optimizer_finds_a_planted_minimum(acq, xi):
    optimizer = Optimizer(acq, xi=xi)
    for step in range(20):
        sigma = [2, 10, 300, 1000][step] if step < 4 else optimizer.suggest(2, 1000)
        if sigma is not None:
            optimizer.register(sigma, 1 + np.log(sigma / 37) ** 2)
    # A search looks for no gain below xi.
    assert -optimizer.max["target"] < 1.001 + xi


def test_a_search_without_a_grid_keeps_its_bounds(trainer, tmp_path):
    trainer.sigma_grid, trainer.sigma_bounds, trainer.use_E = None, (50, 90), False
    _, optimizer = trainer.bayes_opt(DataSet(ETHANOL), "m", 20, 10, 10, tmp_path, plot_bo=False)
    assert all(50 <= trial["params"]["sigma"] <= 90 for trial in optimizer.res)
    assert json.loads((tmp_path / "training.json").read_text())["testing"]["energy"]["mae"] is None


def test_active_training_adds_bad_frames_up_to_the_final_size(trainer, ethanol, tmp_path):
    last = trainer.active_train(DataSet(ETHANOL), "m", 20, 35, 10, None, 10, 10, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["train20", "train30", "train35"]
    assert len(set(last["idxs_train"])) == 35 and not {*last["idxs_train"]} & {*last["idxs_valid"]}
    forces = GDMLPredict(tmp_path / "train20/m-train20.npz").predict(ethanol["R"])[1]
    errors = np.mean((forces - ethanol["F"].reshape(forces.shape)) ** 2, axis=1)
    assert errors[last["idxs_train"][20:30]].min() > np.median(errors)


def test_a_search_replaces_no_file_unasked_and_stops_at_gradients(trainer, tmp_path):
    dataset = DataSet(ETHANOL)
    dataset.save(tmp_path / "taken", dataset.asdict())
    for overwrite, words in ((False, "overwrite=True"), (True, "never replaces a dataset")):
        with pytest.raises(FileExistsError, match=words):
            trainer.grid_search(dataset, "taken", 30, 10, 10, tmp_path, overwrite=overwrite)
    dataset.F = -dataset.F
    with pytest.raises(LabelError, match="gradients.*check_energy_pred"):
        trainer.grid_search(dataset, "m", 50, 10, 10, tmp_path)


def test_drawn_frames_avoid_the_listed_ones(ethanol):
    few = ethanol | {key: ethanol[key][:30] for key in "REF"}
    for listed, drawn in (("idxs_train", "idxs_valid"), ("idxs_valid", "idxs_train")):
        task = GDMLTrain().create_task(few, 15, few, 15, 10, **{listed: np.arange(15)})
        assert sorted(task[drawn]) == list(range(15, 30))
    with pytest.raises(ValueError, match="30"):
        GDMLTrain().create_task(few, 1, few, 1, 10, idxs_train=[30])
    with pytest.warns(GDMLWarning, match="n_train is 5"):
        GDMLTrain().create_task(few, 5, few, 1, 10, idxs_train=[0, 1])


def test_the_iterative_solver_and_models_that_name_their_elements_Z(ethanol):
    trainer = GDMLTrain()
    model = trainer.train(trainer.create_task(ethanol, 30, ethanol, 10, 10, solver="iterative"))
    assert model["solver_name"] == "cg"
    expected = GDMLPredict(model).predict(ethanol["R"][0])
    del model["z"]
    np.testing.assert_equal(GDMLPredict(model).predict(ethanol["R"][0]), expected)
    assert len(get_test_idxs(model, ethanol)) == 1500 - 40
    with pytest.raises(ValueError, match="not from this dataset"):
        model_errors(model, ethanol | {"E": ethanol["E"] + 1}, is_valid=True)


def test_fragments_count_in_any_order_and_missing_ones_are_named():
    whole = np.zeros(1), np.zeros((1, 3, 3)), [0, 1, 2], None, None
    lower = np.array([1.0]), np.array([[[2.0] * 3, [3.0] * 3]]), [0, 1], {0: "a"}, [[0, 0, 2, 0]]
    with pytest.warns(GDMLWarning, match=r"lower ones \(2\)"):
        E, F = mbe_contrib(*whole, *lower)
    close([*E, *F[0, :, 0]], [-1, -3, 0, -2], 0)
    with pytest.raises(ValueError, match="source 0 is b here"):
        mbe_contrib(*whole[:3], {0: "b"}, [[0, 0, 0, 1, 2]], *lower)


def test_a_predict_set_says_what_it_lacks():
    with pytest.raises(ValueError, match="load_models"):
        PredictSet().prepare()
    with pytest.raises(ValueError, match="no 2-body predictions"):
        PredictSet().nbody_predictions([2])
    with pytest.raises(ValueError, match="no predict set"):
        PredictSet(ETHANOL)
