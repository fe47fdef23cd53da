"""Each file in `scripts/` is written for sGDML or mbGDML, and runs with them and with gdml.

A script leaves a dict `results`. An entry `(value, tolerance)` may differ by that much, and any other
must be equal. One whose name starts with `at most` may also be any amount lower with gdml.
"""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from support import ETHANOL, close, python, require

SCRIPTS = Path(__file__).parent / "scripts"
RUNNER = """
import pickle, runpy
results = runpy.run_path("script.py", run_name="__main__")["results"]
with open("results.pickle", "wb") as file:
    pickle.dump(results, file)
"""


def run(source, folder, *arguments):
    folder.mkdir()
    (folder / "script.py").write_text(source)
    # sGDML forks a worker for each core, and their threads would fight.
    python("-c", RUNNER, *arguments, cwd=folder, OPENBLAS_NUM_THREADS="1")
    return pickle.loads((folder / "results.pickle").read_bytes())


def compare(name, folder, *arguments):
    original = (SCRIPTS / name).read_text()
    ported, n_imports = re.subn(
        r"^from (sgdml|mbgdml)\b", "from gdml", original, flags=re.MULTILINE
    )
    assert n_imports > 0
    theirs = run(original, folder / "theirs", *arguments)
    ours = run(ported, folder / "ours", *arguments)
    assert theirs and ours.keys() == theirs.keys()
    faults = []
    for key, expected in theirs.items():
        try:
            if key.startswith("at most"):
                assert ours[key][0] <= sum(expected), f"{key}: {ours[key][0]} > {expected[0]}"
            elif isinstance(expected, tuple):
                close(ours[key][0], *expected, key)
            else:
                np.testing.assert_equal(ours[key], expected, key)
        except AssertionError as error:
            faults.append(str(error))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "name", ["training.py", "descriptors.py", "symmetries.py", "terminal.py", "steps.py"]
)
def test_sgdml_scripts_give_the_same_numbers(name, tmp_path):
    require("sgdml")
    compare(name, tmp_path, ETHANOL)


@pytest.mark.parametrize("name", ["prediction.py", "files.py"])
def test_sgdml_scripts_give_the_same_numbers_with_our_model(name, model_path, tmp_path):
    require("sgdml", "ase")
    compare(name, tmp_path, ETHANOL, model_path)


@pytest.mark.parametrize("name", ["many_body.py", "datasets.py", "fragments.py", "mb_training.py"])
def test_mbgdml_scripts_give_the_same_numbers(name, real_data, tmp_path):
    require("mbgdml")
    compare(name, tmp_path, real_data)
