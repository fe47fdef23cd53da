"""The package as it is installed: its command, its needs, and the examples."""

import re
import subprocess
import sys
from importlib import metadata

import numpy as np

import gdml
from gdml.predict import GDMLPredict
from support import ETHANOL, ROOT, close, python, require


def test_the_command_predicts_as_the_package_does(model_path, ethanol, tmp_path):
    assert gdml.__version__ in python("-m", "gdml", "--version", cwd=tmp_path)
    python("-m", "gdml", "predict", model_path, ETHANOL, "--out", "out.npz", cwd=tmp_path)
    E = GDMLPredict(model_path).predict(ethanol["R"])[0]
    close(np.load(tmp_path / "out.npz")["E"], E, 1e-6)


def test_the_command_fails_with_a_code_and_no_traceback(tmp_path):
    command = [sys.executable, "-m", "gdml", "show", "absent.npz"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 1 and "absent.npz" in run.stderr and "Traceback" not in run.stderr


def test_all_but_the_calculators_need_only_numpy(tmp_path):
    script = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(["ase", "matplotlib", "ray", "scipy", "torch", "typing_extensions"]))
import gdml
for module in pkgutil.walk_packages(gdml.__path__, "gdml."):
    try:
        importlib.import_module(module.name)
    except ImportError as error:
        if "torch" not in module.name:
            assert "gdml-rs[ase]" in str(error), error
            print(module.name)
"""
    failed = python("-c", script, cwd=tmp_path).split()
    hosts = [f"gdml.interfaces.{name}" for name in ("ase", "lammps", "openmm")]
    assert failed == ["gdml._calculator", "gdml._guest", *hosts, "gdml.intf.ase_calc"]


def test_the_examples_train_a_model_and_run_dynamics_with_it(tmp_path):
    require("ase")
    printed = python(ROOT / "examples/train.py", cwd=tmp_path)
    assert float(re.search(r"force MAE (\S+)", printed)[1]) < 1.5
    printed = python(ROOT / "examples/ase_dynamics.py", cwd=tmp_path)
    assert float(re.search(r"within (\S+) meV", printed)[1]) < 5
    assert (tmp_path / "run.traj").exists()


def test_the_distribution_is_not_named_like_the_unrelated_one():
    assert metadata.version("gdml-rs") == gdml.__version__
