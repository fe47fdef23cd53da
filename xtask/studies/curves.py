"""Force error against training frames, for the README.

python curves.py GDML FOLDER OUT.png

FOLDER holds MOLECULE_train.npz and MOLECULE_test.npz of the revised MD17 dataset. Both models train
on the same first frames. `gdml all` validates on 200 test frames, and both are tested on the rest.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

SIZES = [50, 150, 400, 1000]
MEV_PER_KCAL_MOL = 43.364
# From 50 and from 1,000 frames, in meV/Å (Batatia et al. 2022).
MACE = {"ethanol": [32.6, 2.1], "aspirin": [43.9, 6.6]}


def errors(gdml: Path, folder: Path, molecule: str, size: int) -> list[float]:
    """The force MAE of `gdml fit` and of `gdml all`."""
    with TemporaryDirectory() as scratch:

        def run(*words: object) -> bytes:
            return subprocess.check_output([gdml, *map(str, words), "--json"], cwd=scratch)

        for source, frames, name in [
            ("train", f":{size}", "train"),
            ("test", ":200", "valid"),
            ("test", "200:", "test"),
        ]:
            path = folder / f"{molecule}_{source}.npz"
            run("convert", path, "--frames", frames, "--out", f"{name}.npz")
        reports = [
            run("fit", "train.npz", "-t", "test.npz", "--out", "local.npz"),
            run("all", "train.npz", size, 200, "-v", "valid.npz", "-t", "test.npz"),
        ]
    return [MEV_PER_KCAL_MOL * json.loads(report)["test"]["forces"]["mae"] for report in reports]


def main() -> None:
    gdml, folder, out = (Path(argument).resolve() for argument in sys.argv[1:])
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.3), sharey=True, layout="constrained")
    for panel, (molecule, published) in zip(panels, MACE.items(), strict=True):
        local, sgdml = zip(*(errors(gdml, folder, molecule, size) for size in SIZES), strict=True)
        print(molecule, local, sgdml)
        panel.loglog(SIZES, sgdml, "s-", color="tab:gray", label="sGDML's model")
        panel.loglog([50, 1000], published, "^", color="tab:orange", label="MACE, as published")
        panel.loglog(SIZES, local, "o-", color="tab:blue", label="gdml fit")
        panel.set(title=molecule.capitalize(), xlabel="Training frames")
        panel.set_xticks(SIZES, map(str, SIZES))
        panel.set_yticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Mean absolute force error (meV/Å)")
    panels[1].legend(loc="lower left")
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    main()
