"""`gdml improve` from 200 to 400 frames, beside 400 stratified ones, for docs/benchmarks.md.

python improve.py GDML TEST_SET POOL...
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

GDML, TEST, *POOL = (Path(argument).resolve() for argument in sys.argv[1:])


def gdml(line: str, *files: Path) -> None:
    command = [str(GDML), *line.split(), *map(str, files), "-o"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def errors(model: str) -> str:
    """The force MAE, and the 99th percentile and the maximum of the frames' force RMSE."""
    gdml(f"predict {model} test.npz --out predicted.npz")
    misses = np.load("predicted.npz")["F"] - np.load("test.npz")["F"]
    by_frame = np.sqrt((misses**2).mean(axis=(1, 2)))
    return f"{abs(misses).mean():.3f} / {np.percentile(by_frame, 99):.2f} / {by_frame.max():.2f}"


with TemporaryDirectory() as scratch:
    os.chdir(scratch)
    gdml("convert --out pool.npz", *POOL)
    gdml("convert --out test.npz", TEST)
    for seed in range(3):
        common = f"-t test.npz --seed {seed}"
        for n_train in 200, 400:
            gdml(f"all pool.npz {n_train} 50 -s 10 --model_file {n_train}.npz {common}")
        gdml(f"improve 200.npz pool.npz --add 50 --rounds 4 --out improved.npz {common}")
        print(f"| {seed} |", " | ".join(map(errors, ["200.npz", "400.npz", "improved.npz"])), "|")
