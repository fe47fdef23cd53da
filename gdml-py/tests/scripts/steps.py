"""The command's steps as functions. Each dataset has just the frames that are drawn from it."""

import os
import sys

import numpy as np
from sgdml import cli
from sgdml.predict import GDMLPredict
from sgdml.utils import io

whole = dict(np.load(sys.argv[1]))


def dataset(name, frames):
    members = whole | {key: whole[key][frames] for key in "REF"}
    np.savez(name, **members | {"md5": io.dataset_md5(members)})
    return io.is_file_type(name, "dataset")


def record(name, path):
    model = np.load(path, allow_pickle=True)
    results[f"{name}: facts"] = [model["sig"], model["n_test"]]
    results[f"{name}: errors"] = model["f_err"].item()["rmse"], 1e-4
    forces = GDMLPredict(model, max_processes=1).predict(whole["R"][-1].ravel())[1]
    results[f"{name}: forces"] = forces, 1e-3


def failure(step, *arguments):
    try:
        step(*arguments)
    except cli.AssistantError:
        return "refused"


training = dataset("train.npz", slice(0, 1200, 60))
validation = dataset("valid.npz", slice(1300, 1310))
testing = dataset("test.npz", slice(1400, 1410))
resources, results = (None, 1, False), {}

folder = cli.create(training, validation, 20, 10, [5, 20], False, True, False, False, unknown=1)
tasks = io.is_dir_with_file_type(folder, "task")
results["tasks"] = [folder, *tasks[1]]
results["trained"] = cli.train(tasks, validation, False, False, *resources, command="all")
models = io.is_dir_with_file_type(folder, "model")
results["validated"] = cli.validate(models, validation, True, *resources)
results["selected"] = best = cli.select(models, False)
record("selected", best)
models = io.is_dir_with_file_type(best, "model", or_file=True)
results["tested"] = cli.test(models, testing, 10, False, *resources), 1e-4
record("tested", best)
results["shown"] = cli.show(io.is_valid_file_type(best))

folder = cli.create(training, validation, 20, 10, [10], True, False, False, False, "alone")
tasks = io.is_dir_with_file_type(folder, "task")
results["one model"] = path = cli.train(tasks, validation, False, False, *resources)
results["is there"] = os.path.isfile(path)

sets, choices = (training, validation, testing, 20, 10, 10), ([10], True, True, True, False, False)
results["all"] = cli.all(*sets, *choices, *resources, model_file="all.npz")
record("all", "all.npz")

too_many = training, validation, 21, 10, [10], True, True, False, False, "none"
results["too many frames"] = failure(cli.create, *too_many)

cli.log.done("MLatom imports the following.")
cli._print_model_properties(np.load(best, allow_pickle=True))
cli._print_dataset_properties(training[1])
results["batches"] = list(cli._batch(list(range(5)), 2))
results["running errors"] = cli._online_err(np.array([[1.0, -2], [3, 4]]), 2, 4, 1.0, 9.0), 1e-12
