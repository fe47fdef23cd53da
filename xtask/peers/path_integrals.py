"""Times path-integral dynamics in i-PI with its own sGDML force field, in seconds per step.

    python path_integrals.py MODEL.npz START.npz BEADS SECONDS

sGDML runs inside i-PI's process, at its fastest setting for one geometry a call.
"""

import json
import os
import sys
from tempfile import TemporaryDirectory

import numpy as np
from ase.data import chemical_symbols
from ipi.scripting import InteractiveSimulation
from predict import readable_by_sgdml, seconds_per_call, tune_sgdml

STEPS_PER_CALL = 10

INPUT = """
<simulation verbosity="quiet" threading="false" safe_stride="1000000">
  <ffsgdml name="sgdml" pbc="false"> <sGDML_model> model.npz </sGDML_model> </ffsgdml>
  <system>
    <initialize nbeads="{beads}">
      <file mode="xyz" units="angstrom"> start.xyz </file>
      <cell mode="abc" units="angstrom"> [100, 100, 100] </cell>
      <velocities mode="thermal" units="kelvin"> 300 </velocities>
    </initialize>
    <forces> <force forcefield="sgdml"/> </forces>
    <ensemble> <temperature units="kelvin"> 300 </temperature> </ensemble>
    <motion mode="dynamics">
      <dynamics mode="nvt">
        <timestep units="femtosecond"> 0.5 </timestep>
        <thermostat mode="pile_l"> <tau units="femtosecond"> 500 </tau> </thermostat>
      </dynamics>
    </motion>
  </system>
</simulation>
"""


def main() -> None:
    model_path, start_path, beads, duration = sys.argv[1:]
    model, start = readable_by_sgdml(model_path), dict(np.load(start_path))
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        np.savez("model.npz", **model)
        with open("start.xyz", "w") as file:
            print(len(start["z"]), end="\n\n", file=file)
            for z, position in zip(start["z"], start["R"][0], strict=True):
                print(chemical_symbols[z], *position, file=file)

        simulation = InteractiveSimulation(INPUT.format(beads=beads))
        predictor, positions = simulation.fflist["sgdml"].predictor, start["R"][0].ravel()
        seconds = float(duration)
        note = tune_sgdml(predictor, lambda: predictor.predict(positions), False, seconds / 16)
        seconds = seconds_per_call(lambda: simulation.run(STEPS_PER_CALL, False), seconds)
        print(json.dumps({"seconds": seconds / STEPS_PER_CALL, "note": note}))


if __name__ == "__main__":
    main()
