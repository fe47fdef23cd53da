"""What several test files share."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
ETHANOL = ROOT / "gdml-cli/data/ethanol.npz"


def lacking(what):
    if os.environ.get("GDML_TEST_STRICT") == "1":
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}", allow_module_level=True)


def require(*packages):
    for package in packages:
        if find_spec(package) is None:
            lacking(f"the package {package}")


def close(actual, expected, tolerance, name=""):
    """Equal shapes, NaN in the same places, and no difference above `tolerance`."""
    assert np.shape(actual) == np.shape(expected), name
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, err_msg=name)


def python(*arguments, cwd, **variables):
    """Runs another interpreter, which must succeed, and returns what it printed."""
    command = [sys.executable, *map(str, arguments)]
    settings = {"capture_output": True, "text": True, "timeout": 300}
    run = subprocess.run(command, cwd=cwd, env=os.environ | variables, check=False, **settings)
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    return run.stdout
