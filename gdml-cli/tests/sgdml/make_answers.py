"""Has sGDML fit the built-in example, and stores what it predicts."""

from pathlib import Path

import numpy as np
from sgdml.predict import GDMLPredict
from sgdml.train import GDMLTrain

HERE = Path(__file__).parent

if __name__ == "__main__":
    np.random.seed(0)
    data = np.load(HERE / "../../data/ethanol.npz")
    trainer = GDMLTrain(max_processes=1)
    task = trainer.create_task(data, 60, data, 10, sig=10, lam=1e-10)
    queries = task["idxs_valid"]
    answers = {"train": task["idxs_train"], "queries": queries, "perms": task["perms"], "sig": 10}
    for case in ("offset", "cstr"):
        model = trainer.train(task | {"use_E_cstr": case == "cstr"})
        found = GDMLPredict(model, max_processes=1).predict(data["R"][queries].reshape(10, -1))
        answers[f"E_{case}"], answers[f"F_{case}"] = found
    np.savez(HERE / "answers.npz", **answers)
