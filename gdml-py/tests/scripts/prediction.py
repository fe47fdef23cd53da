"""A model that gdml trained, by itself and in ASE."""

import sys

import numpy as np
from ase import Atoms, units
from ase.md.verlet import VelocityVerlet
from sgdml.intf.ase_calc import SGDMLCalculator
from sgdml.predict import GDMLPredict
from sgdml.utils.desc import Desc

dataset, model = np.load(sys.argv[1]), np.load(sys.argv[2], allow_pickle=True)
frames = dataset["R"][:20].reshape(20, -1)
predictor, results = GDMLPredict(model, max_processes=1), {}


def record(name, answer):
    for index, array in enumerate(answer):
        results[f"{name} {index}"] = array, 1e-5


record("batch", predictor.predict(frames))
record("one frame", predictor.predict(frames[0]))
record("forces only", predictor.predict(frames, return_E=False))

trained_on = dataset["R"][model["idxs_train"]].reshape(-1, 27)
descriptors, jacobians = Desc(9, max_processes=1).from_R(trained_on)
predictor.set_R_d_desc(jacobians)
predictor.set_alphas(np.random.default_rng(0).normal(size=trained_on.size))
record("other coefficients", predictor.predict(frames))
predictor.set_R_desc(descriptors)
record("training frames", predictor.predict())

predictor = GDMLPredict(model, max_processes=1)
predictor.log.info("Scripts log through the predictor.")
predictor._set_num_workers(0)
predictor._set_batch_size(7)
predictor._set_bulk_mp(False)
results["settings"] = [predictor.num_workers, predictor.chunk_size, predictor.bulk_mp]
predictor._set_chunk_size()
results["whole chunk"], results["symmetries"] = predictor.chunk_size, predictor.tril_perms_lin
predictor.c, predictor.std = 3.0, 2 * predictor.std
record("rescaled", predictor.predict(frames))
predictor.lat_and_inv = 5 * np.eye(3), np.eye(3) / 5
record("in a cell", predictor.predict(frames))

atoms = Atoms(dataset["z"], dataset["R"][0])
atoms.calc = SGDMLCalculator(sys.argv[2])
VelocityVerlet(atoms, 0.5 * units.fs).run(20)
record("dynamics", [atoms.positions, atoms.get_forces(), np.ravel(atoms.get_potential_energy())])
record("indexed", [atoms.get_potential_energy()[0]])
