"""Models in LAMMPS, through `fix external`."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hosts import SKEWED, periodic_water
from support import ETHANOL, close, lacking, require

require("ase", "lammps")
# LAMMPS starts MPI, which needs no network here.
os.environ.update(MPIR_CVAR_CH4_NETMOD="ucx", UCX_TLS="self,sm")
# PyPI's LAMMPS does not look for PyPI's MPICH where pip puts it.
if (MPICH := Path(sys.prefix, "lib/libmpi.so.12")).exists():
    ctypes.CDLL(str(MPICH))

from lammps import lammps

from gdml.interfaces.lammps import add_fix
from gdml.intf.ase_calc import SGDMLCalculator
from gdml.predict import GDMLPredict

pytestmark = pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")

ELEMENTS, TYPES = ["H", "C", "O"], {1: 1, 6: 2, 8: 3}
# Each style's units in Å and kcal/mol.
STYLES = {"real": (1, 1), "metal": (1, 23.060548), "electron": (0.52917721, 627.50947)}


def simulation(z, positions, units="real", box=SKEWED, boundary="p p p"):
    """LAMMPS with these atoms, in a box that has its corner at the origin if it is periodic."""
    lmp = lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    start = 0 if boundary == "p p p" else -0.5
    bounds = " ".join(f"{start * side} {(start + 1) * side}" for side in np.diag(box))
    lmp.commands_string(f"""
        units {units}
        boundary {boundary}
        region box prism {bounds} {box[1, 0]} {box[2, 0]} {box[2, 1]}
        create_box 3 box
        mass 1 1.008
        mass 2 12.011
        mass 3 15.999
        pair_style zero 2.0
        pair_coeff * *
        compute virial all pressure NULL virial
        thermo_style custom step pe ke etotal c_virial[*]
    """)
    for element, (x, y, z_) in zip(z, positions, strict=True):
        lmp.command(f"create_atoms {TYPES[element]} single {x} {y} {z_} remap yes units box")
    assert lmp.get_natoms() == len(z)
    return lmp


def molecule(ethanol, length=1, **settings):
    """Ethanol across the box's corner, with the image flags that make it whole."""
    positions = (ethanol["R"][0] - ethanol["R"][0].mean(axis=0)) / length
    lmp = simulation(ethanol["z"], positions, **settings)
    images = np.rint((positions - gathered(lmp, "x")) @ np.linalg.inv(SKEWED)).astype(int)
    for atom, image in enumerate(images, 1):
        lmp.command(f"set atom {atom} image {' '.join(map(str, image))}")
    return lmp


def gathered(lmp, name):
    return np.reshape(lmp.gather_atoms(name, 1, 3), (-1, 3))


def virial(lmp):
    """From the pressure, in the units `real`."""
    xx, yy, zz, xy, xz, yz = lmp.numpy.extract_compute("virial", 0, 1)
    factor = lmp.get_thermo("vol") / lmp.extract_global("nktv2p")
    return factor * np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


@pytest.mark.parametrize("units", STYLES)
@pytest.mark.parametrize("boundary", ["p p p", "f f p"])
def test_the_first_forces_are_ours(units, boundary, model, ethanol):
    (length, energy), ((E,), (F,)) = STYLES[units], GDMLPredict(model).predict(ethanol["R"][0])
    lmp = molecule(ethanol, length, units=units, boundary=boundary)
    add_fix(lmp, model, ELEMENTS)
    lmp.command("run 0")
    assert lmp.get_thermo("pe") * energy == pytest.approx(E, rel=1e-7)
    close(gathered(lmp, "f").ravel() * energy / length, F, 1e-4)


def test_a_run_through_the_walls_keeps_the_total_energy(model_path, ethanol):
    lmp = molecule(ethanol)
    add_fix(lmp, model_path, ELEMENTS)
    lmp.commands_list(["velocity all create 300 1 mom no", "timestep 0.2", "fix nve all nve"])
    energies, images = [], set()
    for _ in range(100):
        lmp.command("run 20")
        energies.append((lmp.get_thermo("etotal"), lmp.get_thermo("ke")))
        images.add(bytes(lmp.gather_atoms("image", 0, 3)))
    total, kinetic = np.ptp(energies, axis=0)
    print(f"total energy within {total:.4f} kcal/mol, kinetic within {kinetic:.1f}")
    assert len(images) > 1 and kinetic > 2
    assert total < 0.05


def test_a_model_acts_on_the_atoms_that_are_listed(model, ethanol):
    R = ethanol["R"][0] - ethanol["R"][0].mean(axis=0)
    lmp = simulation([*ethanol["z"][::-1], 8], [*R[::-1], [5, 5, 5]], boundary="f f f")
    add_fix(lmp, model, ELEMENTS, ids=range(9, 0, -1), fix_id="solute")
    lmp.command("run 0")
    F = GDMLPredict(model).predict(R)[1].reshape(9, 3)
    close(gathered(lmp, "f"), [*F[::-1], [0, 0, 0]], 1e-6)
    close(virial(lmp), R.T @ F, 1e-6)


def test_a_many_body_sum_takes_the_box_and_gives_its_virial(water_models, hexamers):
    water = periodic_water(water_models, hexamers)
    lmp = simulation(hexamers[0], water.positions)
    add_fix(lmp, water.expansion, ELEMENTS)
    lmp.command("run 0")
    close(lmp.get_thermo("pe"), water.energy, 0.02)
    close(gathered(lmp, "f"), water.forces, 0.02)
    close(virial(lmp), water.virial, 0.1)


def test_a_periodic_model_follows_the_box_and_needs_one(model, ethanol):
    periodic, R = model | {"lattice": 30 * np.eye(3)}, ethanol["R"][0]
    lmp = simulation(ethanol["z"], R - R.mean(axis=0))
    add_fix(lmp, periodic, ELEMENTS)
    lmp.command("run 0")
    close(gathered(lmp, "f").ravel(), GDMLPredict(model).predict(R)[1][0], 1e-6)
    with pytest.raises(ValueError, match="the model is periodic"):
        add_fix(molecule(ethanol, boundary="f f p"), periodic, ELEMENTS)


@pytest.mark.parametrize(
    ("units", "elements", "ids", "message"),
    [
        ("lj", ELEMENTS, None, "real, metal, electron, not lj"),
        ("real", ["H", "C"], None, "each of 3 types"),
        ("real", "HCO", None, "each of 3 types"),
        ("real", ["H", "C", "Q"], None, 'no element "Q"'),
        ("real", ["H", "O", "C"], None, "the model"),
        ("real", ELEMENTS, range(1, 9), "the model"),
        ("real", ELEMENTS, range(9), "ids has 0, but the atoms are 1 to 9"),
        ("real", ELEMENTS, [1, 2, 2], "ids has 2 twice"),
        ("real", ELEMENTS, [], "ids is empty"),
    ],
)
def test_wrong_atoms_and_units_are_refused(units, elements, ids, message, model, ethanol):
    lmp = molecule(ethanol, units=units)
    with pytest.raises(ValueError, match=message):
        add_fix(lmp, model, elements, ids=ids)
    assert not lmp.has_id("fix", "gdml")


def test_a_failure_in_a_run_ends_it_with_the_cause(model, ethanol, monkeypatch, capsys):
    lmp, calculator = molecule(ethanol), SGDMLCalculator(model)
    add_fix(lmp, calculator, ELEMENTS)
    calculate = calculator.calculate

    def fail_at_step_7(*arguments):
        if lmp.extract_global("ntimestep") == 7:
            raise KeyboardInterrupt
        calculate(*arguments)

    with monkeypatch.context() as patch, pytest.raises(Exception, match="gdml_failed.* step 7"):
        patch.setattr(calculator, "calculate", fail_at_step_7)
        lmp.command("run 100")
    assert "gdml: step 7: KeyboardInterrupt" in capsys.readouterr().err
    add_fix(lmp, calculator, ELEMENTS)
    lmp.command("run 3")
    assert lmp.extract_global("ntimestep") == 10

    lmp.command("create_atoms 1 single 9 9 9 units box")
    with pytest.raises(Exception, match="gdml_failed"):
        lmp.command("minimize 0 1e-4 100 100")
    assert "changed since add_fix" in capsys.readouterr().err


def test_a_minimisation_finds_where_the_forces_vanish(model, ethanol):
    lmp = molecule(ethanol, boundary="f f f")
    add_fix(lmp, model, ELEMENTS)
    lmp.command("minimize 0 1e-2 1000 5000")
    (E,), (F,) = GDMLPredict(model).predict(gathered(lmp, "x"))
    close(lmp.get_thermo("pe"), E, 1e-6)
    assert np.abs(F).max() < 0.05


def test_two_ranks_share_the_atoms(model_path, model, ethanol, tmp_path):
    launcher = Path(sys.executable).with_name("mpiexec.gforker")
    if not launcher.exists():
        lacking("PyPI's mpich")
    script = f"""
import numpy as np
from test_lammps import ELEMENTS, add_fix, gathered, molecule, virial
lmp = molecule(np.load({str(ETHANOL)!r}))
add_fix(lmp, {str(model_path)!r}, ELEMENTS)
lmp.command("run 0")
results = dict(E=lmp.get_thermo("pe"), F=gathered(lmp, "f"), W=virial(lmp))
np.savez(f"rank{{lmp.extract_setting('world_rank')}}", n=lmp.extract_setting("nlocal"), **results)
lmp.finalize()
"""
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
    command = [launcher, "-n", "2", sys.executable, "-c", script]
    # In a session of its own, a launcher that aborts cannot take pytest with it.
    subprocess.run(
        command, cwd=tmp_path, env=variables, timeout=300, check=True, start_new_session=True
    )
    R = ethanol["R"][0]
    (E,), (F,) = GDMLPredict(model).predict(R)
    for rank in (np.load(tmp_path / f"rank{k}.npz") for k in (0, 1)):
        assert 0 < rank["n"] < 9
        close(rank["E"], E, 1e-6)
        close(rank["F"].ravel(), F, 1e-6)
        close(rank["W"], R.T @ F.reshape(9, 3), 1e-5)
