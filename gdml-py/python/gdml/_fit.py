"""From a dataset to a tested model with a learned kernel, in one call."""

import os
import tempfile
from pathlib import Path
from typing import Any

from gdml import _native, _records
from gdml._progress import report_done, watch
from gdml._training import LabelError, _check_memory, _count
from gdml._typing import Callback, FilePath, Record


def fit(
    dataset: Record,
    out: FilePath | None = None,
    *,
    n_train: int | None = None,
    holdout: float = 0.1,
    test: Record | None = None,
    quick: bool = False,
    like: Record | None = None,
    use_E: bool = True,
    use_E_cstr: bool = True,
    trust_labels: bool = False,
    seed: int = 0,
    solver: str | None = None,
    solver_tol: float | None = None,
    max_memory: float | None = None,
    max_processes: int | None = None,
    callback: Callback | None = None,
) -> dict[str, Any]:
    """Trains the most accurate model, as the command `gdml fit` does, and returns it as a dict.

    It holds the share `holdout` of the frames out for the test, or tests on the dataset `test`, and
    trains on `n_train` of the rest: by default all, up to 1,000. The model's `f_err` and `e_err` hold
    the `mae` and `rmse` on its `n_test` test frames.

    `quick` learns the kernel only briefly, and `like` takes that of an earlier model. Energies are
    fitted if the dataset has any: with `use_E_cstr=False` they fix only the constant, and with
    `use_E=False` they are ignored. `max_memory` caps the whole process, in GB.

    With `out`, the model is also written to that npz file, where it replaces any model but never a
    dataset. A checkpoint is then kept beside it, from which the same call carries on.

    Raises `MemoryError` if no solver fits in memory, and `LabelError` for labels that are certainly
    wrong. With `trust_labels` those are only a warning.
    """
    _check_memory(max_memory)
    if n_train is not None and n_train < 1:
        raise ValueError(f"n_train must be at least 1, not {n_train}")
    files = None if out is None else _Files(out)
    settings = {
        "n_train": n_train,
        "holdout": holdout,
        "test": None if test is None else _records.pack_dataset(test),
        "quick": bool(quick),
        "like": None if like is None else _records.pack(like),
        "earlier": None if files is None else files.earlier(),
        "use_energies": bool(use_E),
        "constrain": bool(use_E_cstr),
        "seed": _count("seed", seed),
        "solver": solver,
        "tolerance": solver_tol,
        "gigabytes": max_memory,
        "trust_labels": bool(trust_labels),
    }
    following = watch(max_processes, callback, None if files is None else files.save_checkpoint)
    packed, fault = _native.fit_local(_records.pack_dataset(dataset), settings, following)
    if files is not None:
        files.save_model(packed)
    model = _records.unpack(packed)
    if fault is not None:
        raise LabelError(fault, model)
    report_done(callback, "Training", f"{len(model['idxs_train'])} frames")
    return model


class _Files:
    """A model's file and its checkpoint, under the names that the command gives them."""

    def __init__(self, out: FilePath) -> None:
        name = os.fspath(out)
        self.model = Path(name if name.lower().endswith(".npz") else f"{name}.npz")
        self.checkpoint = self.model.with_name(f"_unconv_{self.model.name}")
        if not self.model.parent.is_dir():
            raise FileNotFoundError(f"{name}: there is no folder {self.model.parent}")
        for path in (self.model, self.checkpoint):
            if path.exists() and _native.record_kind(path) == "dataset":
                raise FileExistsError(f"{path} is no model, and a fit never replaces a dataset")
        try:
            tempfile.TemporaryFile(dir=self.model.parent).close()
        except OSError as error:
            raise OSError(error.errno, error.strerror, name) from None

    def earlier(self) -> str | None:
        return os.fspath(self.checkpoint) if self.checkpoint.exists() else None

    def save_checkpoint(self, packed: bytes) -> None:
        _native.write_file(self.checkpoint, packed)

    def save_model(self, packed: bytes) -> None:
        _native.write_file(self.model, packed)
        self.checkpoint.unlink(missing_ok=True)
