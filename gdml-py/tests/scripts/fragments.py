"""mbGDML's helpers, predict sets, and sums over computed fragments."""

import contextlib
import io
import itertools
import json
import sys
from pathlib import Path

import numpy as np
from mbgdml import utils
from mbgdml._gdml.desc import Desc, _from_r
from mbgdml.analysis.problematic import ProblematicStructures
from mbgdml.data import DataSet, PredictSet
from mbgdml.descriptors import Criteria, com_distance_sum
from mbgdml.logger import set_log_level
from mbgdml.mbe import gen_r_entity_combs, gen_r_idxs_worker, mbe_contrib, mbe_worker, mbePredict
from mbgdml.models import gdmlModel
from mbgdml.predictors import predict_gdml, predict_gdml_decomp

set_log_level(40)
folder, random = Path(sys.argv[1], "many-body"), np.random.default_rng(0)
dataset, empty = DataSet(str(folder / "water6.npz"), Z_key="z"), DataSet()
Z, R, F = dataset.Z, dataset.R, dataset.F
with contextlib.redirect_stdout(io.StringIO()) as printed:
    dataset.print()

Path("xyz/deep").mkdir(parents=True)
utils.write_xyz("xyz/a.b.xyz", Z, R[:2], ["one", "two"], 6)
utils.save_json("xyz/deep/a.json", {"array": np.eye(2), "number": np.float64(1.5)})
results = {
    "printed": printed.getvalue(),
    "empty": [getattr(empty, key).shape for key in ("Z", "R", "E", "F", "r_prov_specs")],
    "xyz": Path("xyz/a.b.xyz").read_text(),
    "parsed": list(utils.parse_xyz("xyz/a.b.xyz")),
    "lines": utils.string_xyz_arrays(Z, R[0], F[0], precision=3),
    "json": json.loads(Path("xyz/deep/a.json").read_text()),
    "files": [sorted(utils.get_files("xyz", "a.", recursive)) for recursive in (True, False)],
    "name": utils.get_filename("xyz/a.b.xyz"),
    "elements": [utils.atoms_by_element(Z), utils.atoms_by_number(["Cl", "H"])],
    "md5": utils.md5_data({"R": R, "Z": Z, "F": F}, ["Z", "R"]),
    "chunks": [list(utils.chunk_iterable(range(5), 2)), list(utils.chunk_array(Z, 4))],
    "converted": (utils.convert_forces(F, "kcal/mol", "Angstrom", "hartree", "bohr"), 1e-9),
    "centred": (utils.center_structures(Z, R + 1), 1e-8),
    "one centred": (utils.center_structures(Z, R[0] + 1), 1e-8),
    "descriptor": (np.column_stack(_from_r(R[0])), 1e-12),
    "descriptors": (Desc(18, 1).from_R(R.reshape(8, -1))[0], 1e-12),
}

models = [gdmlModel(str(folder / f"water_{order}body.npz")) for order in (1, 2)]
models[1].criteria = Criteria(com_distance_sum, {"entity_ids": np.repeat([0, 1], 3)}, 4.5)
predicted = PredictSet()
predicted.load_dataset(str(folder / "water6.npz"), Z_key="z")
predicted.load_models(models, predict_gdml_decomp)
predicted.prepare()
predicted.save("predicted", predicted.asdict())
for key, value in np.load("predicted.npz").items():
    results[f"member {key}"] = (value, 0.02) if value.dtype == float else value
del results["member version"], results["member models_md5"]
for orders in ([1, 2], [2]):
    for index, array in enumerate(PredictSet("predicted.npz").nbody_predictions(orders)):
        results[f"orders {orders}: {index}"] = array, 0.02

monomer = models[0]
results["model"] = [monomer.sig, monomer.n_perms, monomer.tril_perms_lin, monomer.lat_and_inv]
monomer.integ_c, monomer.stdev = monomer.integ_c + 7, monomer.stdev * 1.5
altered = mbePredict([monomer], predict_gdml).predict(Z, R, dataset.entity_ids, dataset.comp_ids)
from_one = predict_gdml(Z, R[0], dataset.entity_ids + 1, [(1, 2), (2, 6)], models[1], None)
for index in (0, 1):
    results[f"altered {index}"] = altered[index], 0.02
    results[f"entities from 1: {index}"] = from_one[index], 0.02

trimers, pair_ids = np.array([[0, 4, 7, 2, 5], [1, 0, 1, 2, 3]]), np.repeat([0, 1], 3)
pairs = np.array([[*t[:2], *pair] for t in trimers for pair in itertools.combinations(t[2:], 2)])
sources, trimer_ids = {0: "a", 1: "b"}, np.repeat([0, 1, 2], 3)
lower = random.normal(size=6), random.normal(size=(6, 6, 3)), pair_ids
own_pairs = np.array([[0, k, *pair] for k in (0, 1) for pair in ((0, 1), (0, 2), (1, 2))])
sums = {
    "removed": mbe_contrib(
        np.ones(2), F[:2, :9].copy(), trimer_ids, sources, trimers, *lower, sources, pairs
    ),
    "added": mbe_contrib(
        np.ones(2), F[:2, :9].copy(), trimer_ids, None, None, *lower, {0: "a"}, own_pairs, "add"
    ),
    "by a worker": mbe_worker((9, 3), trimer_ids, trimers, [1], *lower, pairs),
}
results |= {f"{name} {k}": (x, 1e-12) for name, all in sums.items() for k, x in enumerate(all)}
results["combinations"] = list(gen_r_entity_combs(trimers[0], pair_ids))
results["workers"] = [list(gen_r_idxs_worker(pairs, ids, 2)) for ids in (sources, {1: "b"})]

search, weights = ProblematicStructures(models, predict_gdml), np.array([0.26, 0.26, 0.26, 0.22])
for losses in itertools.permutations([1.0, 2, 3, 4]):
    shares = search.n_cl_samples(10, weights, np.full(4, 9), np.array(losses))
    results[f"shares for {losses}"] = shares
