"""Makes the frames of a flexible peptide: Ace-Ala-Gly-Ala-Ser-Ala-NMe, of 60 atoms.

Its five methyl groups give it a large symmetry group. The frames come from Langevin dynamics at
500 K with the cheap force field MMFF94, and their energies and forces from GFN2-xTB (Bannwarth,
Ehlert and Grimme 2019) as implemented in tblite. The trajectory is seeded but chaotic, so another
machine gives other frames from the same distribution.

    pip install ase rdkit tblite
    python make_peptide.py peptide.xyz 250
"""

import sys
from collections.abc import Iterator

import numpy as np
from ase import Atoms, units
from ase.io import write
from rdkit import Chem
from rdkit.Chem import rdDistGeom, rdForceFieldHelpers
from tblite.ase import TBLite

SMILES = "CC(=O)N[C@@H](C)C(=O)NCC(=O)N[C@@H](C)C(=O)N[C@@H](CO)C(=O)N[C@@H](C)C(=O)NC"
SEED = 1
KELVIN = 500
TIME_STEP = 1.0 * units.fs
FRICTION = 0.002 / units.fs
WARM_UP_STEPS = 3000
STEPS_PER_FRAME = 300
KCAL_PER_MOL = units.kcal / units.mol


def trajectory(n_frames: int) -> Iterator[Atoms]:
    """Integrates by the BAOAB splitting, with neighbouring half kicks joined."""
    molecule = Chem.AddHs(Chem.MolFromSmiles(SMILES))
    rdDistGeom.EmbedMolecule(molecule, randomSeed=SEED)
    rdForceFieldHelpers.MMFFOptimizeMolecule(molecule)
    properties = rdForceFieldHelpers.MMFFGetMoleculeProperties(molecule)
    mmff = rdForceFieldHelpers.MMFFGetMoleculeForceField(molecule, properties)

    numbers = [atom.GetAtomicNum() for atom in molecule.GetAtoms()]
    masses = np.repeat(Atoms(numbers).get_masses(), 3)
    thermal_speeds = np.sqrt(units.kB * KELVIN / masses)
    kept = np.exp(-FRICTION * TIME_STEP)
    rng = np.random.default_rng(SEED)
    positions = molecule.GetConformer().GetPositions().ravel()
    velocities = rng.normal(scale=thermal_speeds)
    for step in range(1 - WARM_UP_STEPS, n_frames * STEPS_PER_FRAME + 1):
        # RDKit keeps the distances of the last geometry whose energy it was asked for.
        mmff.CalcEnergy(positions.tolist())
        gradient = KCAL_PER_MOL * np.array(mmff.CalcGrad(positions.tolist()))
        velocities -= TIME_STEP * gradient / masses
        positions += TIME_STEP / 2 * velocities
        velocities = kept * velocities + np.sqrt(1 - kept**2) * rng.normal(scale=thermal_speeds)
        positions += TIME_STEP / 2 * velocities
        if step > 0 and step % STEPS_PER_FRAME == 0:
            yield Atoms(numbers, positions.reshape(-1, 3))


def labelled(atoms: Atoms) -> Atoms:
    atoms.positions -= atoms.get_center_of_mass()
    atoms.calc = TBLite(method="GFN2-xTB", accuracy=0.1, verbosity=0)
    frame = Atoms(atoms.numbers, atoms.positions)
    frame.arrays["forces"] = atoms.get_forces()
    frame.info = {"energy": atoms.get_potential_energy(), "r_unit": "Ang", "e_unit": "eV"}
    frame.info |= {"name": "peptide", "theory": "GFN2-xTB"}
    return frame


def main() -> None:
    path, n_frames = sys.argv[1:]
    write(path, [labelled(atoms) for atoms in trajectory(int(n_frames))], format="extxyz")


if __name__ == "__main__":
    main()
