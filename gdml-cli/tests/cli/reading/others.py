"""Files that ASE and NumPy write or ship, against what they read themselves."""

import gzip
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from common import FOLDER, converted, gdml, load, same, shown

truth = load(FOLDER / "truth.npz")
z, R, E, F = (truth[key] for key in "zREF")
cell = np.array([[9.0, 0, 0], [1, 8, 0], [2, 3, 7]])


def check(ours: dict, periodic: bool = False) -> None:
    for key in "zREF":
        same(ours[key], truth[key])
    assert ("lattice" in ours) == periodic
    if periodic:
        same(ours["lattice"].T, cell)


def remarks(*args: object, code: int = 0) -> str:
    return gdml("convert", *args, "--out", "out.npz", "-o", code=code).stderr


def labelled(atoms: Atoms, **results: object) -> Atoms:
    atoms.calc = SinglePointCalculator(atoms, **results)
    return atoms


# Trajectories, with all that ASE may put beside the labels.
extras = {"constraint": FixAtoms([0]), "info": {"a": np.nan, "b": 'NaN "'}}
frames = [
    labelled(
        Atoms(z, r, cell=cell, pbc=True, momenta=f[::-1], **extras),
        energy=e,
        free_energy=0.0,
        forces=f,
        energies=np.ones(3),
    )
    for r, e, f in zip(R, E, F)
]
ase.io.write("md.traj", frames)
Path("md.traj.gz").write_bytes(gzip.compress(Path("md.traj").read_bytes()))
ase.io.write("mixed.traj", [labelled(Atoms("H"), energy=-13.6), *frames, Atoms("HF", R[0, :2])])
for arguments in ["md.traj"], ["md.traj.gz"], ["mixed.traj", "--formula", "H2O"]:
    check(converted(*arguments), periodic=True)
frames[0].info["e_unit"] = "kcal/mol"
ase.io.write("copied.traj", frames)
assert "--override-units" in remarks("copied.traj")
check(load("out.npz"), periodic=True)

# The command that a refusal names gives a file that is read.
ase.io.write("frames.db", frames[1:3])
assert "ase convert -i db frames.db frames.traj" in remarks("frames.db", code=1)
ase.io.write("frames.traj", ase.io.read("frames.db", ":"))
same(converted("frames.traj")["F"], F[1:3])

# DeePMD's folders.
system = Path("systems/water")
for name, part in ("set.000", slice(25)), ("set.001", slice(25, None)):
    (system / name).mkdir(parents=True)
    for key, array in ("coord", R), ("force", F), ("box", np.tile(cell, (40, 1, 1))):
        np.save(system / name / key, array.reshape(40, 9)[part])
    np.save(system / name / "energy", E[part])
(system / "type.raw").write_text("2\n0\n0\n")
assert "--elements" in remarks(system, code=1)
check(converted(system, "--elements", "H,C,O,N"), periodic=True)
(system / "type_map.raw").write_text("H\nC\nO\n")
check(converted("systems"), periodic=True)
(system / "nopbc").touch()
check(converted(system))
assert (shown(system)["e_unit"], shown(system)["r_unit"]) == ("eV", "Ang")
np.save(system / "set.001/force", F.reshape(40, 9)[26:])
assert "set.001: forces" in remarks(system, code=1)


# Lists of arrays, in either memory order and of any length.
def objects(*arrays: object) -> np.ndarray:
    return np.array([*arrays, None], dtype=object)[:-1]


np.savez(
    "ragged.npz",
    Z=objects([1, 9], *[z] * 40),
    R=objects(R[0, :2], *map(np.asfortranarray, R)),
    E=np.append(0, E),
    F=objects(F[0, :2], *F.tolist()),
    step=np.arange(41),
)
assert "H2O (40 frames), FH (1 frame)" in remarks("ragged.npz", code=1)
check(converted("ragged.npz", "--formula", "H2O"))
same(load("converted.npz")["step"], np.arange(1, 41))

# Labels as arrays of their own, and a unit of force that must not be applied twice.
np.save("forces.npy", F)
np.save("energies.npy", E)
np.savez("bare.npz", z=z, R=R)
check(converted("bare.npz", "--forces-file", "forces.npy", "--energies-file", "energies.npy"))
np.savez("milli.npz", z=z, R=R, F=1000 * F, f_unit="meV/Ang", units={"energy": "eV"})
remarks("milli.npz")
np.testing.assert_allclose(converted("out.npz")["F"], F)

# A subset made in NumPy keeps the whole file's fingerprint.
whole = converted(FOLDER / "truth.npz")
np.savez("part.npz", **whole | {key: whole[key][:5] for key in "REF"})
assert "warning: the stored fingerprint" in remarks("part.npz")
assert (
    shown("part.npz")["fingerprint"]
    == shown("out.npz")["fingerprint"]
    != whole["md5"].item().decode()
)

# FHI-aims runs whose first forces are preliminary.
aims = Path(ase.__file__).parent / "test/testdata/aims"
for name, n_frames in ("md.out", 5), ("singlepoint.out", 1), ("socket.out", 6):
    ours = converted(aims / name)
    theirs = ase.io.read(aims / name, ":", format="aims-output")
    assert len(ours["E"]) == len(theirs) == n_frames, name
    np.testing.assert_allclose(ours["E"], [frame.get_potential_energy() for frame in theirs])
    np.testing.assert_allclose(ours["F"], [frame.get_forces() for frame in theirs])
    np.testing.assert_allclose(ours["R"], [frame.positions for frame in theirs])
assert abs(converted(aims / "singlepoint.out")["E"][0] + 2063.0207) < 1e-4
assert "constraints" in remarks(aims / "relax.out", "--frames", "0")
assert abs(load("out.npz")["E"][0] + 15747.6651) < 1e-4
assert abs(converted(aims / "DFPT_dielectric.out")["E"][0] + 7483.9985) < 1e-4
