"""Times one search of `mbGDMLTrain`, ours or mbGDML's.

    python mb_train.py PACKAGE SEARCH WATER.npz N_TRAIN

Both packages get the same frames, and test on all that are neither trained nor validated on.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter

import numpy as np

N_VALID = 200


def main() -> None:
    package, search, path, count = sys.argv[1:]
    dataset = import_module(f"{package}.data").DataSet(path, Z_key="z")
    entity_ids, comp_ids = np.arange(dataset.n_Z) // 3, np.array(["h2o"] * (dataset.n_Z // 3))
    dataset.entity_ids, dataset.comp_ids = entity_ids, comp_ids
    trainer = import_module(f"{package}.train").mbGDMLTrain(entity_ids, comp_ids)
    # mbGDML's own default has keys that today's bayesian-optimization refuses.
    trainer.bayes_opt_params = {"init_points": 10, "n_iter": 20, "alpha": 1e-7}
    order, n_train = np.random.default_rng(0).permutation(dataset.n_R), int(count)
    options = {
        "train_idxs": order[:n_train],
        "valid_idxs": order[n_train : n_train + N_VALID],
        "save_dir": f"{package}-search",
        "overwrite": True,
        **({"plot_bo": False} if search == "bayes_opt" else {}),
    }

    start = perf_counter()
    getattr(trainer, search)(dataset, "water", n_train, N_VALID, **options)
    seconds = perf_counter() - start

    record = json.loads(Path(f"{package}-search", "training.json").read_text())
    error, n_fits = record["testing"]["force"]["mae"], len(record["validation"]["sigmas"])
    note = f"{n_fits} fits, force MAE {error:.4g}"
    print(json.dumps({"seconds": seconds, "force_mae": error, "note": note}))


if __name__ == "__main__":
    main()
