"""The functions of `gdml.cli`, where sGDML has no answer to compare with."""

import numpy as np
import pytest

from gdml import cli
from gdml.train import GDMLTrain
from gdml.utils import io
from support import ETHANOL

RESOURCES = None, None, False


def test_resume_finishes_a_fit_in_its_file(task, tmp_path):
    rough = GDMLTrain().train(task | {"solver_name": "cg", "solver_tol": 0.1})
    np.savez(tmp_path / "m.npz", **rough | {"solver_tol": 1e-4, "gdml_converged": False})
    dataset = io.is_file_type(ETHANOL, "dataset")
    cli.resume(io.is_file_type(tmp_path / "m.npz", "model"), dataset, dataset, False, *RESOURCES)
    done = np.load(tmp_path / "m.npz")
    assert done["gdml_converged"] and done["solver_resid"] < rough["solver_resid"] / 100


def test_only_the_named_files_count_and_edits_in_memory_do(ethanol, tmp_path):
    edited = "given.npz", ethanol | {key: ethanol[key][::50] for key in "REF"}
    with pytest.raises(cli.AssistantError, match="^given.npz.* 30"):
        cli.create(edited, None, 31, 5, [10], True, True, False, False, tmp_path)
    cli.create(edited, None, 20, 5, range(10, 40, 10), True, True, False, False, tmp_path)
    names = io.filter_file_type(tmp_path, "task")
    cli.train((tmp_path, names[1:]), edited, False, False, *RESOURCES)
    assert io.filter_file_type(tmp_path, "model") == [n.replace("task", "model") for n in names[1:]]


def test_a_dataset_without_a_name_is_called_after_its_file(ethanol, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bare = "runs/md.npz", {key: ethanol[key] for key in "zREF"}
    assert cli.create(bare, None, 5, 5, [10], True, True, False, False).startswith("sgdml_cv_md-")
