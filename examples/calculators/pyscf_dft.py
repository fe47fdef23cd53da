"""Labels a neutral, closed-shell molecule with PBE/def2-SVP in PySCF, for `gdml learn`.

pip install ase pyscf
gdml learn ethanol.xyz --calculator 'python pyscf_dft.py {input} {output}' ...
"""

import sys

from ase import units
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io import read, write
from pyscf import dft, gto


def main(source: str, target: str) -> None:
    atoms = read(source)
    molecule = gto.M(atom=list(zip(atoms.symbols, atoms.positions, strict=True)), basis="def2-svp")
    method = dft.RKS(molecule, xc="pbe")
    energy = method.kernel()
    if not method.converged:
        sys.exit("the SCF did not converge")
    gradient = method.nuc_grad_method()
    # The grid moves with the atoms. Without this the forces are not quite the energy's gradient.
    gradient.grid_response = True
    forces = -gradient.kernel() * units.Hartree / units.Bohr

    atoms.calc = SinglePointCalculator(atoms, energy=energy * units.Hartree, forces=forces)
    write(target, atoms, format="extxyz")


if __name__ == "__main__":
    main(*sys.argv[1:])
