"""The conversion scripts that sGDML installs, as they are and with their imports renamed."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from support import ETHANOL, require


@pytest.fixture
def convert(tmp_path):
    """Runs both versions of a script, and returns the files that each wrote, by name."""
    require("sgdml", "ase")

    def run(name, *arguments, answers=""):
        original = Path(sysconfig.get_path("scripts"), f"sgdml_{name}.py").read_text()
        renamed = re.sub(r"^from sgdml\b", "from gdml", original, flags=re.MULTILINE)
        assert renamed != original
        written = []
        for side, source in (("theirs", original), ("ours", renamed)):
            (folder := tmp_path / side).mkdir()
            command = [sys.executable, "-c", source, *map(str, arguments)]
            done = subprocess.run(
                command, cwd=folder, input=answers, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, side + done.stdout + done.stderr
            written.append({file.name: file for file in folder.iterdir()})
        assert written[0] and written[0].keys() == written[1].keys()
        return [(written[0][name], written[1][name]) for name in written[0]]

    return run


def same_arrays(files):
    for theirs, ours in ([dict(np.load(file)) for file in pair] for pair in files):
        assert theirs.keys() == ours.keys() >= {"z", "R", "E", "F", "md5"}
        for key in theirs.keys() - {"code_version"}:
            np.testing.assert_array_equal(ours[key], theirs[key], key, strict=True)


@pytest.fixture
def frames(ethanol, tmp_path):
    require("ase")
    from ase import Atoms
    from ase.calculators.singlepoint import SinglePointCalculator
    from ase.io import write

    images = [Atoms(ethanol["z"], R) for R in ethanol["R"][:5]]
    for atoms, E, F in zip(images, ethanol["E"], ethanol["F"], strict=False):
        atoms.calc = SinglePointCalculator(atoms, energy=E, forces=F)
    write(tmp_path / "md.xyz", images)
    return tmp_path / "md.xyz"


def test_from_extxyz(convert, frames):
    same_arrays(convert("dataset_from_extxyz", frames, answers="Ang\nkcal/mol\n"))


def test_via_ase(convert, frames):
    same_arrays(convert("dataset_via_ase", frames, answers="md\nxtb\n1\n1\nAng\nkcal/mol\n"))


def test_from_aims(convert, real_data):
    same_arrays(convert("dataset_from_aims", real_data / "formats/aims_md.out"))


def test_from_ipi(convert, real_data):
    files = (real_data / f"formats/ipi_water.{name}" for name in ("pos.xyz", "frc.xyz", "out"))
    same_arrays(convert("dataset_from_ipi", *files, 1, answers="0.529\n1185.8\n23.06\n"))


def test_datasets_from_model(convert, model_path):
    same_arrays(convert("datasets_from_model", model_path, ETHANOL))


def test_to_extxyz(convert, ethanol, tmp_path):
    from ase.io import read

    few = {key: ethanol[key][:5] for key in "REF"} | {"lattice": np.triu(np.full((3, 3), 20 / 3))}
    np.savez(tmp_path / "few.npz", **ethanol | few | {"md5": ""})
    [files] = convert("dataset_to_extxyz", tmp_path / "few.npz")
    theirs, ours = (read(file, ":") for file in files)
    assert len(theirs) == 5
    # sGDML rounds to six digits, and we write all.
    for a, b in zip(theirs, ours, strict=True):
        assert a.info.keys() == b.info.keys() and a.numbers.tolist() == b.numbers.tolist()
        numbers = [
            [x.info["Energy"], *np.vstack([x.positions, x.get_forces(), x.cell]).flat]
            for x in (a, b)
        ]
        np.testing.assert_allclose(*numbers, rtol=1e-5)
