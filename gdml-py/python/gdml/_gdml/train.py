"""mbGDML's variant of sGDML's trainer, and its measures of a model.

Its tasks and models hold the elements under both names, `Z` and `z`, and fingerprints as text.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native, _records, _training
from gdml._typing import FilePath, Floats, Integers, Record
from gdml.predict import GDMLPredict
from gdml.utils import md5_data

__all__ = ["GDMLTrain", "add_valid_errors", "get_test_idxs", "model_errors", "save_model"]


class GDMLTrain(_training.GDMLTrain):
    """`gdml.train.GDMLTrain` with mbGDML's arguments."""

    def create_task(  # type: ignore[override]
        self,
        train_dataset: Record,
        n_train: int,
        valid_dataset: Record,
        n_valid: int,
        sig: float,
        lam: float = 1e-10,
        perms: ArrayLike | None = None,
        use_sym: bool = True,
        use_E: bool = True,
        use_E_cstr: bool = False,
        use_cprsn: bool = False,
        solver: str | None = None,
        solver_tol: float = 1e-4,
        idxs_train: ArrayLike | None = None,
        idxs_valid: ArrayLike | None = None,
    ) -> dict[str, Any]:
        """A task on the frames that are listed, or else drawn. `solver` may be `analytic` or
        `iterative`, and by default is chosen by the size.
        """
        task = super().create_task(
            train_dataset,
            n_train,
            valid_dataset,
            n_valid,
            sig,
            lam,
            perms,
            use_sym,
            use_E,
            use_E_cstr,
            use_cprsn=use_cprsn,
            solver=solver,
            solver_tol=solver_tol,
            idxs_train=idxs_train,
            idxs_valid=idxs_valid,
        )
        for key, dataset in (("md5_train", train_dataset), ("md5_valid", valid_dataset)):
            if isinstance(dataset, Mapping) and {"Z", "R", "F"} <= set(dataset):
                task[key] = md5_data(dataset, set("ZREF") & set(dataset))
        return _in_own_style(task)

    def train(  # type: ignore[override]
        self, task: Record, require_E_eval: bool = False
    ) -> dict[str, Any]:
        """Fits a task's model. Its energies always get their constant."""
        return _in_own_style(super().train(task))

    def train_labels(
        self, F: ArrayLike, use_E: bool, use_E_cstr: bool, E: ArrayLike | None = None
    ) -> tuple[Floats, float, float | None]:
        """The labels over their standard deviation, that deviation, and the mean energy.

        They are the forces, and with energy constraints also the mean less each energy.
        """
        labels, mean = np.ravel(F), None
        if use_E and use_E_cstr:
            if E is None:
                raise ValueError("energy constraints need the energies E")
            mean = float(np.ravel(E).mean())
            labels = np.append(labels, mean - np.ravel(E))
        return labels / labels.std(), labels.std(), mean


def get_test_idxs(model: Record, dataset: Record, n_test: int | None = None) -> Integers:
    """`n_test` frames that the model was neither trained nor validated on, or all of those."""
    count = None if n_test is None else _training._count("n_test", n_test)
    packed = _records.pack(model), _records.pack_dataset(dataset)
    return _native.test_frames(*packed, count, _training._seed(None))


def model_errors(
    model: Record,
    dataset: Mapping[str, Any],
    is_valid: bool = False,
    n_test: int | None = None,
    max_processes: int | None = None,
    use_torch: bool = False,
) -> tuple[int, Floats | None, Floats]:
    """The number of test or validation frames, and the predicted less the true energies and forces.

    A model of forces only has `None` for the energies.
    """
    members = _records.as_mapping(model)
    if is_valid:
        packed, source = _records.pack_dataset(dataset), members.get("md5_valid")
        if not _native.has_fingerprint(packed, _records.text(source)):
            raise ValueError("the model's validation frames are not from this dataset")
    frames = members["idxs_valid"] if is_valid else get_test_idxs(model, dataset, n_test)
    errors = errors_on(members, dataset, frames, max_processes, use_torch)
    return len(frames), errors["energy"], errors["force"]


def add_valid_errors(
    model: dict[str, Any],
    dataset: Mapping[str, Any],
    overwrite: bool = False,
    max_processes: int | None = None,
    use_torch: bool = False,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The validation errors under `force` and `energy`, and the model.

    That gets their MAE and RMSE, unless it has some and `overwrite` is not set.
    """
    _, energies, forces = model_errors(model, dataset, True, None, max_processes, use_torch)
    if overwrite or np.isnan(np.asarray(model["f_err"]).item()["rmse"]):
        packed = _native.validated(_records.pack(model), _records.pack_dataset(dataset))
        model.update(_in_own_style(_records.unpack(packed)))
    return {"force": forces, "energy": energies}, model


def save_model(model: Mapping[str, Any], model_path: FilePath) -> None:
    """Writes a model as an npz file."""
    _records.save(model_path, model)


def errors_on(
    model: Mapping[str, Any],
    dataset: Mapping[str, Any],
    frames: Integers,
    max_processes: int | None,
    use_torch: bool,
) -> dict[str, Any]:
    """The errors on these frames, as the functions of `gdml.losses` take them."""
    if len(frames) == 0:
        raise ValueError("there are no frames to measure the model on")
    predictor = GDMLPredict(model, max_processes=max_processes, use_torch=use_torch)
    E, F = predictor.predict(np.asarray(dataset["R"])[frames])
    has_energies = model.get("use_E", True) and "E" in dataset
    return {
        "force": F.reshape(len(E), -1, 3) - np.asarray(dataset["F"])[frames].reshape(len(E), -1, 3),
        "energy": E - np.ravel(dataset["E"])[frames] if has_energies else None,
    }


def _in_own_style(record: dict[str, Any]) -> dict[str, Any]:
    fingerprints = {key: x.decode() for key, x in record.items() if isinstance(x, bytes)}
    return record | fingerprints | {"Z": record["z"]}
