"""The PyTorch module, beside the native predictor and sGDML's module.

`cargo xtask test torch` runs this in an environment of its own.
"""

import pickle

import numpy as np
import pytest

from names import gaps, is_left_out
from support import close, require

require("torch")

import torch
from torch.autograd.functional import hessian, jacobian

import gdml
from gdml import _gpu
from gdml.predict import GDMLPredict
from gdml.torchtools import GDMLTorchPredict
from gdml.train import GDMLTrain
from gdml.utils.desc import Desc, pbc_diff, pbc_diff_torch

torch.set_num_threads(1)

# So small that some of ethanol's pairs are wrapped.
LATTICE = np.array([[6.0, 0.5, 0.2], [0.0, 6.5, 0.7], [0.0, 0.0, 7.0]])
KINDS = {
    "sgdml": {},
    "no symmetries": {"use_sym": False, "use_E": False},
    "constrained": {"use_E_cstr": True},
    "matern72": {"kernel": "matern72", "power": 0.5, "use_E_cstr": True},
    "cutoff": {"interact_cut_off": 3.0, "use_E": False},
    "periodic": {"use_E": False},
}


@pytest.fixture(scope="module")
def models(ethanol):
    trainer, models = GDMLTrain(), {}
    for kind, options in KINDS.items():
        task = trainer.create_task(ethanol, 30, ethanol, 5, sig=10, seed=0, **options)
        models[kind] = trainer.train(task | ({"lattice": LATTICE} if kind == "periodic" else {}))
    return models | {"local": gdml.fit(ethanol, n_train=12, quick=True)}


@pytest.fixture(params=[*KINDS, "local"])
def any_model(request, models):
    return models[request.param]


def test_forces_and_hessians_match_ours(any_model, ethanol):
    ours, module = GDMLPredict(any_model), GDMLTorchPredict(any_model, batch_size=4)
    # A training frame is at distance 0, where a careless root has no derivative.
    frames = ethanol["R"][[any_model["idxs_train"][0], *range(1495, 1500)]]
    E, F = ours.predict(frames)
    R = torch.tensor(frames, requires_grad=True)
    energies, forces = module(R)
    close(energies.detach(), E, 1e-4)
    close(forces.detach().flatten(1), F, 1e-5)
    close(-torch.autograd.grad(energies.sum(), R)[0].flatten(1), F, 1e-5)

    for frame, expected in zip(R[:2, None].detach(), ours.hessian(frames[:2]), strict=True):
        by_energy = hessian(lambda r: module(r)[0].sum(), frame, vectorize=True)
        by_forces = -jacobian(lambda r: module(r, False)[0], frame, vectorize=True)
        close(by_energy.reshape(27, 27), expected, 1e-4)
        close(by_forces.reshape(27, 27), expected, 1e-4)


def test_no_tensor_is_left_behind(any_model, ethanol):
    module = GDMLTorchPredict(any_model)
    module.set_R_d_desc(Desc(9).from_R(ethanol["R"][any_model["idxs_train"]])[1])
    module.to("meta")
    assert not [x for part in module.modules() for x in vars(part).values() if torch.is_tensor(x)]

    class OnlyMeta(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            assert all(x.is_meta for x in (*args, result) if torch.is_tensor(x)), function
            return result

    for given in (torch.empty(2, 9, 3, device="meta"), torch.arange(2, device="meta")):
        with OnlyMeta():
            E, F = module(given)
        assert E.is_meta and F.is_meta and (E.shape, F.shape) == ((2,), (2, 9, 3))


def test_the_published_models_give_sgdmls_stored_answers(real_data):
    answers = sorted((real_data / "expected/predict").glob("*.npz"))
    assert answers
    for path in answers:
        [file] = real_data.glob(f"m*/{path.name}")
        expected = np.load(path)
        R = torch.tensor(expected["R"]).reshape(len(expected["E"]), -1, 3)[:3]
        E, F = GDMLTorchPredict(file)(R)
        close(E, expected["E"][:3], float(expected["tol_E"]), path.name)
        close(F, expected["F"][:3].reshape(F.shape), float(expected["tol_F"]), path.name)


@pytest.mark.parametrize("kind", ["sgdml", "periodic"])
def test_it_answers_as_sgdmls_module_does(kind, models, ethanol):
    require("sgdml")
    from sgdml import torchtools

    model, answers = models[kind], []
    cell = GDMLPredict(model).lat_and_inv
    jacobians = Desc(9).from_R(ethanol["R"][model["idxs_train"]], cell)[1]
    alphas = np.random.default_rng(0).normal(size=30 * 27)
    for kind_of_module in (torchtools.GDMLTorchPredict, GDMLTorchPredict):
        module, R = kind_of_module(model, cell), torch.tensor(ethanol["R"][:3])
        answers.append([*module(R), *module(R, return_E=False)])
        module.set_R_d_desc(jacobians)
        module.set_alphas(alphas)
        answers[-1] += [*module(R), *module(torch.arange(3))]
    for theirs, ours in zip(*answers, strict=True):
        close(ours, theirs, 1e-5)


def test_the_manual_lists_what_is_lacking():
    require("sgdml")
    assert [name for name in gaps("sgdml.torchtools") if not is_left_out(name)] == []


def test_use_torch_predicts_on_the_device_that_is_found(models, ethanol, monkeypatch):
    monkeypatch.setattr(_gpu, "device", lambda: torch.device("cpu"))
    predictor = GDMLPredict(models["local"], use_torch=True)
    predictor.c += 5
    predictor, calls = pickle.loads(pickle.dumps(predictor)), []
    predictor.torch_predict.register_forward_hook(lambda *call: calls.append(call))
    E, F = predictor.predict(ethanol["R"][4::-1])
    expected = GDMLPredict(models["local"]).predict(ethanol["R"][4::-1])
    assert len(calls) == 1 and predictor.get_GPU_batch() > 1
    close(E, expected[0] + 5, 1e-5)
    close(F, expected[1], 1e-5)
    with pytest.raises(ValueError, match="frame 0"):
        predictor.predict(np.zeros(27))


def test_use_torch_says_when_there_is_no_gpu(models, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.warns(gdml.GDMLWarning, match="finds no GPU"):
        assert GDMLPredict(models["sgdml"], use_torch=True).torch_predict is None


def test_differences_wrap_as_arrays_do():
    vectors, cell = (
        np.random.default_rng(0).normal(0, 9, (20, 3)),
        (LATTICE, np.linalg.inv(LATTICE)),
    )
    for matrices in (cell, [torch.tensor(matrix) for matrix in cell]):
        close(pbc_diff_torch(torch.tensor(vectors), matrices), pbc_diff(vectors, cell), 1e-12)


def test_bad_input_is_refused(models):
    module = GDMLTorchPredict(models["sgdml"])
    with pytest.raises(ValueError, match="9 atoms"):
        module(torch.zeros(2, 8, 3))
    with pytest.raises(ValueError, match="set_R_d_desc"):
        module(torch.arange(2))
