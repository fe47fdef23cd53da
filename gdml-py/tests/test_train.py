"""`GDMLTrain`, beyond what `scripts/training.py` compares with sGDML."""

import json

import numpy as np
import pytest

from gdml import GDMLWarning
from gdml.predict import GDMLPredict
from gdml.train import GDMLTrain, LabelError
from gdml.utils.desc import Desc
from support import ETHANOL, close, python


@pytest.fixture(scope="module")
def small_task(ethanol):
    return GDMLTrain().create_task(ethanol, 40, ethanol, 10, sig=10, seed=1)


@pytest.mark.parametrize("case", ["sgdml", "gdml", "no_E", "E_cstr", "periodic"])
def test_sgdmls_tasks_give_its_predictions(case, real_data):
    folder = real_data / "expected/train" / case
    expected = np.load(folder / "predictions.npz")
    E, F = GDMLPredict(GDMLTrain().train(folder / "task.npz")).predict(expected["R"])
    close(E, expected["E"], 1e-3)
    close(F.reshape(expected["F"].shape), expected["F"], 1e-3)


def test_a_task_holds_the_frames_that_it_names(task, ethanol):
    assert len({*task["idxs_train"], *task["idxs_valid"]}) == 200
    for key in "REF":
        np.testing.assert_equal(task[f"{key}_train"], ethanol[key][task["idxs_train"]])


def test_numpys_seed_makes_a_draw_repeatable():
    def draw(seed):
        np.random.seed(seed)
        return GDMLTrain().create_task(ETHANOL, 20, ETHANOL, 5, 10, use_sym=False)["idxs_train"]

    assert list(draw(1)) == list(draw(1)) != list(draw(2))


def test_a_sample_avoids_the_excluded(ethanol):
    sample = GDMLTrain().draw_strat_sample(ethanol["E"], 100, np.arange(700))
    assert len(set(sample)) == 100 and sample.min() >= 700


def test_callbacks_hear_of_progress_and_of_the_end(ethanol):
    heard = []

    def callback(current, total=1, disp_str="", sec_disp_str=None):
        heard.append((current, total))

    task = GDMLTrain().create_task(ethanol, 40, ethanol, 10, 10, callback=callback)
    n_of_task = len(heard)
    GDMLTrain().train(task, callback=callback)
    for reports in (heard[:n_of_task], heard[n_of_task:]):
        assert len(reports) > 1 and reports[-1] == (1, 1)
        assert all(0 <= current <= total for current, total in reports)


def test_the_keywords_of_sgdml_0_4_choose_the_iterative_solver(small_task, ethanol):
    options = {"solver": "cg", "solver_tol": 1e-8, "n_inducing_pts_init": 15, "use_cprsn": False}
    task = GDMLTrain().create_task(ethanol, 40, ethanol, 10, 10, seed=1, **options)
    iterative, exact = GDMLTrain().train(task), GDMLTrain().train(small_task)
    assert (iterative["solver_name"], exact["solver_name"]) == ("cg", "analytic")
    forces = [GDMLPredict(model).predict(ethanol["R"][:20])[1] for model in (iterative, exact)]
    close(*forces, 0.01)


def test_an_exception_in_a_callback_stops_a_fit_which_can_be_resumed(task, model, ethanol):
    def impatient(current, total, disp_str, sec_disp_str):
        if disp_str == "Iterating":
            raise TimeoutError

    saved, slow = [], {"solver_name": "cg", "n_inducing_pts_init": 2, "solver_tol": 1e-9}
    with pytest.raises(TimeoutError):
        GDMLTrain().train(task | slow, saved.append, impatient)
    resumed = GDMLTrain().create_task_from_model(saved[-1], ethanol)
    finished = GDMLTrain().train(resumed | {"solver_name": "cg", "n_inducing_pts_init": 60})
    forces = [GDMLPredict(fit).predict(ethanol["R"][:20])[1] for fit in (finished, model)]
    close(*forces, 0.2)


def test_a_model_can_be_assembled_from_its_coefficients(task, model, ethanol):
    descriptors = Desc(9).from_R(task["R_train"])
    parts = model["tril_perms_lin"], model["std"], model["alphas_F"]
    assembled = GDMLTrain().create_model(task, "analytic", *descriptors, *parts)
    forces = [GDMLPredict(fit).predict(ethanol["R"][:5])[1] for fit in (assembled, model)]
    close(*forces, 1e-5)


def test_gradients_for_forces_are_an_error_that_keeps_the_fit(task):
    with pytest.raises(LabelError, match="gradient") as caught:
        GDMLTrain().train(task | {"F_train": -task["F_train"]})
    assert caught.value.model["R_desc"].shape == (36, 150)


def test_trusted_labels_and_outliers_are_warnings(small_task, ethanol):
    with pytest.warns(UserWarning, match="wrong sign"):
        GDMLTrain().train(small_task | {"F_train": -small_task["F_train"]}, trust_labels=True)
    forces = ethanol["F"].copy()
    forces[7, 2, 0] = 1000
    spoilt = {key: ethanol[key] for key in "zRE"} | {"F": forces}
    with pytest.warns(UserWarning, match="atom 2 of frame 7"):
        GDMLTrain().create_task(spoilt, 5, spoilt, 5, sig=10, use_sym=False)


def test_two_wells_are_no_error():
    wells = dict(np.load(ETHANOL.parent.parent / "tests/cases/two_basins.npz"))
    trainer = GDMLTrain()
    with pytest.warns(UserWarning, match="not connected"):
        trainer.train(trainer.create_task(wells, 60, wells, 40, sig=10))


def test_too_little_memory_raises(task):
    with pytest.raises(MemoryError):
        GDMLTrain(max_memory=1e-4).train(task)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"n_train": 2000}, "1500|1,500"),
        ({"n_train": 0}, "no frames"),
        ({"n_valid": -1}, "negative"),
        ({"sig": -1}, "-1"),
        ({"lam": float("nan")}, "NaN"),
        ({"kernel": "cubic"}, "cubic"),
        ({"perms": [[-1] * 9]}, "perms: -1"),
        ({"perms": [[0, 1]]}, "perm"),
        ({"perms": [[0] * 9]}, "perm"),
    ],
)
def test_bad_settings_raise(change, words, ethanol):
    settings = {"n_train": 10, "n_valid": 5, "sig": 10} | change
    with pytest.raises(ValueError, match=words):
        GDMLTrain().create_task(train_dataset=ethanol, valid_dataset=ethanol, **settings)


def test_bad_datasets_raise(ethanol):
    for bad in (
        ethanol | {"F": ethanol["F"][:7]},
        ethanol | {"R": ethanol["R"] * np.nan},
        {key: x for key, x in ethanol.items() if key != "F"},
        {},
    ):
        with pytest.raises(ValueError):
            GDMLTrain().create_task(bad, 10, bad, 5, 10)


def test_a_search_task_is_searched_as_by_the_command_or_else_warns(tmp_path):
    python("-m", "gdml", "create", ETHANOL, 30, 20, "--task_dir", "tasks", cwd=tmp_path)
    (path,) = (tmp_path / "tasks").glob("task-*.npz")
    report = json.loads(python("-m", "gdml", "train", path, ETHANOL, "--json", cwd=tmp_path))
    assert report["model"]["sig"] != 20
    for task in (path, np.load(path)):
        assert GDMLTrain().train(task, valid_dataset=ETHANOL)["sig"] == report["model"]["sig"]
        with pytest.warns(GDMLWarning, match="stands for a search.*sigma 20"):
            GDMLTrain().train(task)


def test_a_datasets_own_perms_count_in_a_file_as_in_a_dict(ethanol, tmp_path):
    dataset = ethanol | {"perms": [list(range(9))]}
    np.savez(tmp_path / "own.npz", **dataset)
    for given in (dataset, tmp_path / "own.npz"):
        assert len(GDMLTrain().create_task(given, 100, given, 5, 10, seed=0)["perms"]) == 1
    assert len(GDMLTrain().create_task(ethanol, 100, ethanol, 5, 10, seed=0)["perms"]) > 1
