"""`ProblematicStructures.find`, on a dataset with planted errors."""

import json

import numpy as np
import pytest

from gdml.analysis.problematic import ProblematicStructures
from gdml.data import DataSet
from gdml.losses import loss_f_e_weighted_mse
from gdml.models import gdmlModel
from gdml.predictors import predict_gdml
from support import ETHANOL, require

QUIET = {"write_json": False, "save_cl_plot": False}


@pytest.fixture
def search(model):
    return ProblematicStructures([gdmlModel(model, ["ethanol"])], predict_gdml)


@pytest.fixture
def planted(model):
    return np.setdiff1d(np.arange(1500), model["idxs_train"])[[100, 600, 1100]]


def test_it_finds_wrong_forces_but_not_in_training_frames(search, planted, model, tmp_path):
    require("matplotlib")
    dataset = DataSet(ETHANOL)
    dataset.F[[*planted, model["idxs_train"][0]]] += 50
    found = search.find(dataset, 20, image_dpi=50, save_dir=tmp_path)
    assert len(set(found)) == 20 and set(found[:3]) == set(planted)
    assert set(found).isdisjoint(model["idxs_train"])
    summary = json.loads((tmp_path / "find_problematic_indices.json").read_text())
    assert summary["add_training_indices"] == found.tolist()
    assert (tmp_path / "cl_losses.png").read_bytes().startswith(b"\x89PNG")


def test_another_loss_finds_wrong_energies(search, planted):
    dataset = DataSet(ETHANOL)
    dataset.E[planted] += 100
    search.loss_func, search.loss_func_kwargs = loss_f_e_weighted_mse, {"rho": 1, "n_atoms": 9}
    assert set(search.find(dataset, 20, **QUIET)[:3]) == set(planted)


def test_bad_requests_raise(search):
    dataset = DataSet(ETHANOL)
    with pytest.raises(ValueError, match="5000|5,000"):
        search.find(dataset, 5000, **QUIET)
    with pytest.raises(ValueError, match="9999"):
        search.find(dataset, 5, train_idxs=[9999], **QUIET)
    dataset.F = None
    with pytest.raises(ValueError, match="no forces"):
        search.find(dataset, 5, **QUIET)


def test_full_clusters_pass_their_share_to_the_worst_that_have_room():
    share = ProblematicStructures([], predict_gdml).n_cl_samples
    assert share(9, [0.8, 0.1, 0.1], [2, 50, 50], [3, 1, 2]).tolist() == [2, 3, 4]
    with pytest.raises(ValueError, match="hold 3"):
        share(4, [0.5, 0.5], [1, 2], [1, 1])
