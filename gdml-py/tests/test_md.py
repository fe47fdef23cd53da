"""`gdml.md`, against ASE and against the command."""

import numpy as np
import pytest

import gdml
from support import close, python, require

require("ase")

from ase import Atoms, units
from ase.io import read
from ase.md.verlet import VelocityVerlet

from gdml.intf.ase_calc import SGDMLCalculator

KCAL_PER_MOL = units.kcal / units.mol


@pytest.fixture
def atoms(ethanol):
    return Atoms(ethanol["z"], ethanol["R"][0])


def test_constant_energy_follows_ase(model_path, atoms, tmp_path):
    out = tmp_path / "run.xyz"
    settings = {"temperature": 300, "steps": 400, "every": 40, "thermostat": "none"}
    gdml.md(model_path, atoms, out, masses={3: 2.014}, **settings)
    frames = read(out, ":")
    assert [frame.info["time"] for frame in frames] == [20.0 * k for k in range(11)]

    atoms.set_masses([2.014 if k == 3 else None for k in range(9)])
    atoms.set_velocities(frames[0].arrays["velocities"] / units.fs)
    atoms.calc = SGDMLCalculator(model_path)
    verlet = VelocityVerlet(atoms, 0.5 * units.fs)
    for frame in frames:
        close(frame.positions, atoms.positions, 1e-5)
        close(frame.arrays["velocities"], atoms.get_velocities() * units.fs, 1e-6)
        close(frame.info["E_kin"], atoms.get_kinetic_energy() / KCAL_PER_MOL, 1e-3)
        verlet.run(40)
    totals = [frame.get_potential_energy() + frame.info["E_kin"] for frame in frames]
    assert np.ptp(totals) < 0.15


def test_a_run_that_is_stopped_and_carried_on_equals_the_commands(model_path, atoms, tmp_path):
    atoms.write(tmp_path / "start.xyz")
    start, out = tmp_path / "start.xyz", tmp_path / "own.npz"

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    settings = {"temperature": 300, "beads": 2, "replicas": 2, "seed": 5}
    with pytest.raises(KeyboardInterrupt):
        gdml.md(model_path, start, out, steps=10**9, callback=interrupt, **settings)
    steps = int(np.load(out)["time"][-1] / 0.5) + 500
    summary = gdml.md(model_path, start, out, steps=steps, **settings)
    assert 0 < summary["first_step"] < summary["steps"] == steps
    assert summary["spectrum"].shape == (1024, 2)

    flags = [f"--{name}={value}" for name, value in (settings | {"steps": steps}).items()]
    python("-m", "gdml", "md", model_path, start, "--out=whole.npz", *flags, cwd=tmp_path)
    own, whole = np.load(out), np.load(tmp_path / "whole.npz")
    for name in ("z", "R", "V", "E", "F", "E_kin", "time", "novelty"):
        np.testing.assert_array_equal(own[name], whole[name], name)


def test_many_body_models_move_a_cluster(water_models, hexamers, tmp_path):
    from gdml.mbe import mbePredict
    from gdml.predictors import predict_gdml

    z, R, entity_ids, comp_ids = hexamers
    expansion = mbePredict(water_models[:2], predict_gdml)
    gdml.md(expansion, {"z": z, "R": R[:1]}, tmp_path / "run.npz", temperature=100, steps=10)
    run = np.load(tmp_path / "run.npz")
    close(run["F"], expansion.predict(z, run["R"], entity_ids, comp_ids)[1], 1e-6)
    assert np.abs(run["R"][1] - run["R"][0]).max() > 0.01


def test_faults_are_exceptions(model_path, atoms, tmp_path):
    out, settings = tmp_path / "run.xyz", {"temperature": 300, "steps": 200}
    with pytest.raises(RuntimeError, match="flew off"):
        gdml.md(model_path, atoms, out, dt=20, **settings)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        gdml.md(model_path, atoms, out, **settings)
    with pytest.raises(ValueError, match="langevin or none"):
        gdml.md(model_path, atoms, out, thermostat="nose", **settings)
    with pytest.raises(ValueError, match="another order"):
        gdml.md(model_path, Atoms(atoms.numbers[::-1], atoms.positions), out, **settings)
