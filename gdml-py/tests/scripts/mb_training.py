"""mbGDML's trainers on water dimers, with the frames given."""

import json
import os
import sys
from pathlib import Path

import numpy as np
from mbgdml._gdml import train
from mbgdml._gdml.sample import draw_strat_sample
from mbgdml.data import DataSet
from mbgdml.losses import loss_f_e_weighted_mse
from mbgdml.models import gdmlModel
from mbgdml.train import mbGDMLTrain

dataset = DataSet(str(Path(sys.argv[1], "datasets/water_dimer.npz")), Z_key="z")
dataset.R, dataset.E, dataset.F = dataset.R[::18], dataset.E[::18], dataset.F[::18]
dataset.entity_ids, dataset.comp_ids = np.repeat([0, 1], 3), np.array(["h2o", "h2o"])
members, training, validation = dataset.asdict(), np.arange(0, 300, 15), np.arange(5, 300, 15)
results = {"draw": len(set(draw_strat_sample(dataset.E, 30, training)) - set(training))}

plain = train.GDMLTrain(max_processes=1)
options = {"solver": "analytic", "idxs_train": training, "idxs_valid": validation}
task = plain.create_task(members, 20, members, 20, 10, **options)
model = plain.train(task)
for key in ("Z", "idxs_train", "idxs_valid", "md5_train", "md5_valid", "sig", "solver_name"):
    results[f"task's {key}"], results[f"model's {key}"] = task[key], model[key]
for constrain in (False, True):
    labels, deviation, mean = plain.train_labels(task["F_train"], True, constrain, task["E_train"])
    results[f"labels {constrain}"] = [*labels, deviation, mean or 0], 1e-9
results["unseen"] = sorted(train.get_test_idxs(model, members))
for index, value in enumerate(train.model_errors(model, members, True, max_processes=1)):
    results[f"errors {index}"] = value, 1e-3
errors, model = train.add_valid_errors(model, members, max_processes=1)
train.save_model(model, "plain")
results["validated"] = np.load("plain.npz", allow_pickle=True)["f_err"].item()["rmse"], 1e-4
results["errors of energies"] = errors["energy"], 1e-3
del plain

trainer = mbGDMLTrain(dataset.entity_ids, dataset.comp_ids, max_processes=1)
names = "sigma_grid sigma_bounds bayes_opt_params bayes_opt_n_check_rising keep_tasks solver"
results |= {name: [getattr(trainer, name)] for name in names.split()}
results["memory"] = trainer.min_memory_analytic(100, 6), 1e-9
trainer.sigma_grid = [1, 2, 4, 8, 16, 32, 64, 128, 256]
trainer.loss_func, trainer.loss_kwargs = loss_f_e_weighted_mse, {"rho": 0.01, "n_atoms": 6}
frames = {"train_idxs": training, "valid_idxs": validation}
trainer.keep_tasks = True
model = trainer.grid_search(dataset, "dimer", 20, 20, save_dir="grid", **frames)
trainer.keep_tasks = False
record = json.loads(Path("grid/training.json").read_text())
results["files"] = sorted(map(str, Path("grid").rglob("*")))
results["chosen"] = [model["sig"].item(), record["model"], model["comp_ids"], model["Z"]]
results["stored errors"] = [model[key].item()["rmse"] for key in ("f_err", "e_err")], 1e-4
results["test errors"] = [record["testing"][key]["mae"] for key in ("force", "energy")], 1e-4
results["tested"] = sorted(np.load("grid/test_idxs.npy"))
results["heading"] = Path("grid/valid.csv").read_text().splitlines()[0]
results["trials"] = np.loadtxt("grid/valid.csv", delimiter=",", skiprows=1), 1e-3

task = trainer.create_task(members, 20, members, 20, 10, **frames)
single = gdmlModel({key: np.array(x) for key, x in trainer.train_model(task).items()}, ["h2o"] * 2)
single, errors = trainer.test_model(single, members)
results["one model's test"] = errors["force"]["rmse"], 1e-4
os.mkdir("sets")
trainer.save_idxs(single, members, "sets", 7)
results["sets"] = {file.name: len(np.load(file)) for file in Path("sets").iterdir()}

# mbGDML's own default has keys that today's bayesian-optimization refuses.
trainer.bayes_opt_params = {"init_points": 10, "n_iter": 20, "alpha": 1e-7}
model, optimizer = trainer.bayes_opt(dataset, "dimer", 20, 20, save_dir="bayes", **frames)
results["Bayesian files"] = sorted(os.listdir("bayes"))
results["the best is returned"] = optimizer.max["params"]["sigma"] - model["sig"], 1e-9
results["at most: Bayesian loss"] = -optimizer.max["target"], 1e-4
record = json.loads(Path("bayes/training.json").read_text())
results["at most: Bayesian test error"] = record["testing"]["force"]["rmse"], 0.02


def quick_search(*arguments, save_dir, train_idxs, **options):
    """Stands in for another Bayesian search, which takes mbGDML half a minute."""
    return trainer.grid_search(*arguments[:4], 50, save_dir, train_idxs), None


trainer.bayes_opt, trainer.sigma_grid = quick_search, [10, 1000]
model = trainer.active_train(dataset, "dimer", 20, 30, 20, model, 10, 50, "active")
results["active files"] = sorted(os.listdir("active/train30"))
results["active frames"] = [len(set(model["idxs_train"])), set(training) < set(model["idxs_train"])]
