"""Labels a neutral, closed-shell molecule with GFN2-xTB, for `gdml learn`.

pip install tblite
gdml learn ethanol.xyz --calculator 'python gfn2_xtb.py {input} {output}' ...
"""

import os
import sys
from pathlib import Path

# A small molecule gains nothing from threads; use `--jobs`. This must precede the imports below.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from tblite.interface import Calculator, symbols_to_numbers

BOHR = 0.529177210903


def main(source: str, target: str) -> None:
    rows = [line.split() for line in Path(source).read_text().splitlines()[2:]]
    symbols = [row[0] for row in rows]
    positions = np.array([row[1:4] for row in rows], dtype=float) / BOHR

    calculator = Calculator("GFN2-xTB", np.array(symbols_to_numbers(symbols)), positions)
    calculator.set("accuracy", 0.1)
    result = calculator.singlepoint()

    with open(target, "w") as file:
        columns = "Properties=species:S:1:pos:R:3:forces:R:3"
        print(len(rows), file=file)
        print(f"{columns} energy={result.get('energy')} r_unit=bohr e_unit=hartree", file=file)
        for symbol, position, gradient in zip(
            symbols, positions, result.get("gradient"), strict=True
        ):
            print(symbol, *position, *-gradient, file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
