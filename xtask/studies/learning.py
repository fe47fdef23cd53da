"""`gdml learn` with GFN2-xTB at 500 K, by both ways of picking frames, for docs/benchmarks.md.

python learning.py GDML START BUDGET TEST_SET PICOSECONDS

The frames of TEST_SET are labelled anew, and their atoms must be in the order of START.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from ase import Atoms, units
from ase.io import write
from ase.neighborlist import natural_cutoffs, neighbor_list
from tblite.ase import TBLite

CALCULATOR = Path(__file__).resolve().parents[2] / "examples/calculators/gfn2_xtb.py"
KCAL_PER_MOL = units.kcal / units.mol


def gdml(*arguments: object) -> Any:
    command = [sys.argv[1], *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def relabel(source: str, target: Path) -> None:
    gdml("convert", source, "--r-unit", "Ang", "--out", target.with_suffix(".npz"))
    dataset = np.load(target.with_suffix(".npz"))
    frames = [Atoms(dataset["z"], positions) for positions in dataset["R"]]
    for frame in frames:
        frame.calc = TBLite(accuracy=0.1, verbosity=0)
        frame.get_forces()
    write(target, frames)


def largest_stretch(trajectory: Path) -> float:
    """The longest that any bond of the first frame gets, over its mean length."""
    run = np.load(trajectory)
    positions = run["R"]
    first = Atoms(run["z"], positions[0])
    i, j = neighbor_list("ij", first, natural_cutoffs(first, mult=1.2))
    lengths = np.linalg.norm(positions[:, i] - positions[:, j], axis=2)
    return float((lengths / lengths.mean(axis=0)).max())


def main() -> None:
    start, budget, test_set, picoseconds = sys.argv[2:]
    command = shlex.join([sys.executable, str(CALCULATOR), "{input}", "{output}"])
    with TemporaryDirectory() as name:
        test = Path(name, "test.xyz")
        relabel(test_set, test)
        for pick in ("uncertain", "even"):
            model, run = Path(name, f"{pick}.npz"), Path(name, f"{pick}-run.npz")
            flags = "--calculator", command, "--budget", budget, "--pick", pick, "--quick"
            learned = gdml("learn", start, *flags, "--temperature", 500, "--out", model)
            steps = round(2000 * float(picoseconds))
            gdml("md", model, start, "--temperature", 500, "--steps", steps, "--out", run)
            reported = learned["rounds"][-1]["force_mae"] / KCAL_PER_MOL
            tested = gdml("test", model, test)["test"]["forces"]["mae"] / KCAL_PER_MOL
            print(
                f"{pick}: force MAE {tested:.3f} kcal/mol/Å, reported {reported:.3f}; "
                f"largest stretch {largest_stretch(run):.2f}"
            )


if __name__ == "__main__":
    main()
