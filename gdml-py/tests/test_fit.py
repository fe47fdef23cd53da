"""`gdml.fit`, and the rest of the package on its models."""

import multiprocessing
import os
import pickle

import numpy as np
import pytest

import gdml
from gdml.mbe import mbePredict
from gdml.models import gdmlModel
from gdml.predict import GDMLPredict
from gdml.predictors import predict_gdml
from gdml.train import GDMLTrain, LabelError
from gdml.utils.desc import Desc
from support import close, python, require


@pytest.fixture(scope="module")
def frames(ethanol):
    return ethanol | {key: ethanol[key][::5] for key in "REF"}


@pytest.fixture(scope="module")
def local(frames):
    return gdml.fit(frames, n_train=20, quick=True)


def test_the_function_does_what_the_command_does(local, frames, tmp_path):
    np.savez(tmp_path / "md.npz", **{key: x for key, x in frames.items() if key != "md5"})
    python("-m", "gdml", "fit", "md.npz", "--train=20", "--quick", "--out=model.npz", cwd=tmp_path)
    expected = GDMLPredict(tmp_path / "model.npz").predict(frames["R"])
    np.testing.assert_equal(GDMLPredict(local).predict(frames["R"]), expected)

    unseen = np.delete(np.arange(300), local["idxs_train"])
    error = np.abs(expected[1] - frames["F"].reshape(300, -1))[unseen].mean()
    assert local["n_test"] == 30 and local["f_err"]["mae"] == pytest.approx(error, rel=0.3)


def test_like_a_test_set_and_the_energy_options(local, frames, ethanol):
    test = ethanol | {key: ethanol[key][1::30] for key in "REF"}
    larger = gdml.fit(frames, n_train=60, like=local, test=test, use_E_cstr=False)
    assert larger["n_test"] == 50 and larger["f_err"]["mae"] < local["f_err"]["mae"]
    assert "alphas_E" in local and "alphas_E" not in larger and larger["use_E"]
    bare = gdml.fit(frames, n_train=10, like=local, holdout=0, use_E=False)
    assert bare["n_test"] == 0 and not bare["use_E"]


def test_a_stopped_fit_leaves_a_checkpoint_and_the_same_call_carries_on(frames, tmp_path):
    def stop(done, total, disp_str, sec_disp_str):
        if disp_str == "Learning" and done > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gdml.fit(frames, tmp_path / "model", n_train=40, quick=True, callback=stop)
    assert os.listdir(tmp_path) == ["_unconv_model.npz"]
    model = gdml.fit(frames, tmp_path / "model", n_train=40, quick=True)
    assert os.listdir(tmp_path) == ["model.npz"]
    np.testing.assert_equal(np.load(tmp_path / "model.npz")["alphas_F"], model["alphas_F"])


def test_bad_arguments_raise(local, model, frames, tmp_path):
    for arguments, error in [
        ({"holdout": 1.0}, ValueError),
        ({"n_train": 0}, ValueError),
        ({"n_train": 271}, ValueError),
        ({"like": model}, ValueError),
        ({"solver": "magic"}, ValueError),
        ({"max_memory": 0.001}, MemoryError),
        ({"out": tmp_path / "absent/model.npz"}, FileNotFoundError),
    ]:
        with pytest.raises(error):
            gdml.fit(frames, **arguments)
    np.savez(tmp_path / "md.npz", **frames)
    with pytest.raises(FileExistsError, match="never replaces a dataset"):
        gdml.fit(frames, tmp_path / "md.npz")
    with pytest.raises(LabelError, match="gradients"):
        gdml.fit(frames | {"F": -frames["F"]}, n_train=30, like=local)
    with pytest.warns(UserWarning, match="wrong sign"):
        gdml.fit(frames | {"F": -frames["F"]}, n_train=30, like=local, trust_labels=True)


def test_a_saved_or_pickled_model_predicts_the_same(local, frames, tmp_path):
    predictor = GDMLPredict(local)
    np.savez_compressed(tmp_path / "model.npz", **local)
    for copy in (
        GDMLPredict(np.load(tmp_path / "model.npz")),
        pickle.loads(pickle.dumps(predictor)),
    ):
        np.testing.assert_equal(copy.predict(frames["R"][:3]), predictor.predict(frames["R"][:3]))


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_single_frames_can_be_predicted_after_a_fork(local, frames):
    # A model this large shares one frame among the threads.
    predictor = GDMLPredict(gdml.fit(frames, n_train=200, like=local))
    expected = [predictor.predict(frame) for frame in frames["R"][:4]]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        np.testing.assert_equal(
            pool.map_async(predictor.predict, frames["R"][:4]).get(60), expected
        )


def test_sgdmls_classes_refit_it_and_replace_its_coefficients(local, frames):
    trainer, predictor, R = GDMLTrain(), GDMLPredict(local), frames["R"][:5]
    E, F = predictor.predict(R)
    refitted = GDMLPredict(trainer.train(trainer.create_task_from_model(local, frames)))
    close(refitted.predict(R)[1], F, 1e-3)

    descriptors, jacobians = Desc(9).from_R(R.reshape(5, -1))
    close(predictor.predict(R_desc=descriptors, R_d_desc=jacobians)[0], E, 1e-4)
    jacobians = Desc(9).from_R(frames["R"][local["idxs_train"]].reshape(20, -1))[1]
    predictor.set_alphas(2 * local["alphas_F"], 2 * local["alphas_E"], R_d_desc=jacobians)
    close(predictor.predict(R)[1], 2 * F, 1e-3)

    with pytest.raises(ValueError, match=r"gdml\.fit learns"):
        trainer.create_task(frames, 10, frames, 10, sig=10, kernel="local")


def test_it_is_a_term_of_an_expansion(local, frames):
    pair = np.concatenate([frames["R"][0], frames["R"][1] + 20])
    expansion = mbePredict([gdmlModel(local, comp_ids=["etoh"])], predict_gdml)
    E, F = expansion.predict(np.tile(frames["z"], 2), pair, np.repeat([0, 1], 9), ["etoh"] * 2)
    energies, forces = GDMLPredict(local).predict(frames["R"][:2])
    close(E, [energies.sum()], 1e-4)
    close(F.ravel(), forces.ravel(), 1e-4)


def test_ase_conserves_its_energy(local, frames):
    require("ase")
    from ase import Atoms, units
    from ase.md.verlet import VelocityVerlet

    from gdml.intf.ase_calc import SGDMLCalculator

    atoms = Atoms(frames["z"], frames["R"][local["idxs_train"][0]])
    atoms.calc = SGDMLCalculator(local)
    start = atoms.get_total_energy()
    VelocityVerlet(atoms, timestep=0.1 * units.fs).run(100)
    assert atoms.get_kinetic_energy() > 0.05
    assert atoms.get_total_energy() == pytest.approx(start, abs=1e-3)


def test_sgdml_refuses_it(local):
    require("sgdml")
    from sgdml.predict import GDMLPredict as Original

    with pytest.raises((KeyError, SystemExit)):
        Original(local)
