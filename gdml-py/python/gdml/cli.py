"""The `gdml` command, and its steps as sGDML's functions.

A file is a pair from `io.is_file_type`, a dict or a path. A folder is a pair from
`io.is_dir_with_file_type`, or a path. Each function does what the command of its name does, and
raises `AssistantError` where that fails. `command` and unknown keywords have no effect.
"""

import os
import shutil
import signal
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native, _records
from gdml._command import AssistantError, Opened, command_line, log
from gdml._gpu import warn_of_cpu
from gdml._typing import FilePath
from gdml.utils import chunk_array, io, ui

__all__ = [
    "PACKAGE_NAME",
    "AssistantError",
    "all",
    "create",
    "log",
    "main",
    "reset",
    "resume",
    "select",
    "show",
    "test",
    "train",
    "validate",
]

PACKAGE_NAME = "gdml"

_Folder: TypeAlias = tuple[FilePath, Sequence[str]] | FilePath


def main() -> NoReturn:
    """Runs the command line of this process, and exits with its code."""
    # Python's own handler would put Ctrl-C off until the command has finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_command(["gdml", *sys.argv[1:]]))


def all(
    dataset: Opened,
    valid_dataset: Opened | None,
    test_dataset: Opened | None,
    n_train: int,
    n_valid: int,
    n_test: int | None,
    sigs: Iterable[float] | None,
    gdml: bool,
    use_E: bool,
    use_E_cstr: bool,
    lazy_training: bool,
    overwrite: bool,
    max_memory: float | None,
    max_processes: int | None,
    use_torch: bool,
    task_dir: FilePath | None = None,
    model_file: FilePath | None = None,
    perms_from_arg: Opened | None = None,
    **kwargs: Any,
) -> None:
    """Creates the tasks, trains them, and writes and tests the best model."""
    with command_line() as line:
        options = {
            "validation-dataset": line.file(valid_dataset),
            "test-dataset": line.file(test_dataset),
            "perms-from": line.file(perms_from_arg),
            "model-file": model_file,
            "lazy": bool(lazy_training),
            **_task_options(sigs, gdml, use_E, use_E_cstr, task_dir),
            **_run_options(overwrite, max_memory, max_processes, use_torch),
        }
        line.run("all", [line.file(dataset), n_train, n_valid, n_test or None], options)


def create(
    dataset: Opened,
    valid_dataset: Opened | None,
    n_train: int,
    n_valid: int,
    sigs: Iterable[float] | None,
    gdml: bool,
    use_E: bool,
    use_E_cstr: bool,
    overwrite: bool,
    task_dir: FilePath | None = None,
    perms_from_arg: Opened | None = None,
    command: str | None = None,
    **kwargs: Any,
) -> str:
    """Writes a task for each of `sigs`, or with `None` one for a search. Returns their folder."""
    with command_line() as line:
        options = {
            "validation-dataset": line.file(valid_dataset),
            "perms-from": line.file(perms_from_arg),
            "overwrite": bool(overwrite),
            "json": True,
            **_task_options(sigs, gdml, use_E, use_E_cstr, task_dir),
        }
        report = line.run("create", [line.file(dataset), n_train, n_valid], options)
    log.done("Tasks: %s", ", ".join(report["tasks"]))
    return report["task_dir"]


def train(
    task_dir: _Folder,
    valid_dataset: Opened,
    lazy_training: bool,
    overwrite: bool,
    max_memory: float | None,
    max_processes: int | None,
    use_torch: bool,
    command: str | None = None,
    **kwargs: Any,
) -> str:
    """Fits and validates tasks. Returns the model's path if there is one fit, and else the folder."""
    options = _run_options(overwrite, max_memory, max_processes, use_torch)
    options["lazy"] = bool(lazy_training)
    with command_line() as line:
        for path in _paths(task_dir, "task"):
            line.run("train", [path, line.file(valid_dataset)], options)
    if not isinstance(task_dir, tuple):
        task_dir = io.is_dir_with_file_type(task_dir, "task", or_file=True)
    folder, names = task_dir
    first = os.path.join(folder, names[0])
    if len(names) > 1 or _native.is_search(first):
        return os.fspath(folder)
    return os.path.join(folder, io.model_file_name(_records.members(first)))


def resume(
    model: Opened,
    dataset: Opened,
    valid_dataset: Opened | None,
    overwrite: bool,
    max_memory: float | None,
    max_processes: int | None,
    use_torch: bool,
    command: str | None = None,
    **kwargs: Any,
) -> None:
    """Carries on with the unfinished fit in a model's file, and replaces that."""
    path = model[0] if isinstance(model, tuple) else model
    if isinstance(path, Mapping):
        raise TypeError("resume replaces the model's file, so it needs its path")
    options = _run_options(overwrite, max_memory, max_processes, use_torch)
    with command_line() as line:
        line.run("resume", [path, line.file(dataset), line.file(valid_dataset or dataset)], options)


def validate(
    model_dir: _Folder,
    valid_dataset: Opened,
    overwrite: bool,
    max_memory: float | None,
    max_processes: int | None,
    use_torch: bool,
    command: str | None = None,
    **kwargs: Any,
) -> None:
    """Measures models on their own validation frames."""
    options = _run_options(overwrite, max_memory, max_processes, use_torch)
    _measure("validate", model_dir, valid_dataset, None, options)


def test(
    model_dir: _Folder,
    test_dataset: Opened,
    n_test: int | None,
    overwrite: bool,
    max_memory: float | None,
    max_processes: int | None,
    use_torch: bool,
    command: str | None = None,
    **kwargs: Any,
) -> list[float]:
    """The force RMSE of each model on `n_test` frames that it has not seen.

    `None` or 0 stands for all of them, and a negative number for the validation frames.
    """
    options = _run_options(overwrite, max_memory, max_processes, use_torch)
    if n_test is not None and n_test < 0:
        return _measure("validate", model_dir, test_dataset, None, options)
    return _measure("test", model_dir, test_dataset, n_test or None, options)


def select(
    model_dir: _Folder,
    overwrite: bool,
    model_file: FilePath | None = None,
    command: str | None = None,
    **kwargs: Any,
) -> str:
    """Copies out the model with the least validation error, and returns the path of the copy."""
    paths = _paths(model_dir, "model")
    options = {"model-file": model_file, "overwrite": bool(overwrite), "json": True}
    with command_line() as line:
        if len(paths) > 1:
            for path in paths:
                shutil.copy(path, line.scratch)
        best = line.run("select", paths if len(paths) == 1 else [line.scratch], options)["model"]
    log.done("Model: %s", best["file"])
    return best["file"]


def show(file: Opened, command: str | None = None, **kwargs: Any) -> None:
    """Prints what a dataset, task or model holds."""
    with command_line() as line:
        line.run("show", [line.file(file)], {})


def reset(command: str | None = None, **kwargs: Any) -> None:
    """Says that there are no caches to clear."""
    with command_line() as line:
        line.run("reset", [], {})


def _run_options(
    overwrite: bool, max_memory: float | None, max_processes: int | None, use_torch: bool
) -> dict[str, object]:
    if use_torch:
        warn_of_cpu("the commands run on the CPU")
    return {"overwrite": bool(overwrite), "max-memory": max_memory, "max-processes": max_processes}


def _task_options(
    sigs: Any, gdml: bool, use_E: bool, use_E_cstr: bool, task_dir: FilePath | None
) -> dict[str, object]:
    return {
        "sig": None if sigs is None else list(sigs if np.iterable(sigs) else [sigs]),
        "gdml": bool(gdml),
        "no-E": not use_E,
        "E-cstr": bool(use_E and use_E_cstr),
        "task-dir": task_dir,
    }


def _paths(given: _Folder, kind: str) -> list[str]:
    """The folder itself if all its files of that kind are meant, or else those that are."""
    if not isinstance(given, tuple):
        return [os.fspath(given)]
    folder, names = os.fspath(given[0]) or ".", given[1]
    if not names:
        raise AssistantError(f"no {kind} in {folder} is named")
    if len(names) > 1 and sorted(names) == io.filter_file_type(folder, kind):
        return [folder]
    return [os.path.join(folder, name) for name in names]


def _measure(
    name: str, models: _Folder, dataset: Opened, n_frames: int | None, options: dict[str, object]
) -> list[float]:
    with command_line() as line:
        reports = [
            line.run(name, [path, line.file(dataset), n_frames], options | {"json": True})
            for path in _paths(models, "model")
        ]
    force_errors = []
    for measured in (measured for report in reports for measured in report["models"]):
        errors = measured["test" if name == "test" else "validation"]
        quantities = (
            "{} MAE {mae:.4g}, RMSE {rmse:.4g}".format(quantity, **errors[quantity])
            for quantity in ("forces", "energy")
            if errors[quantity]
        )
        print(f"{measured['model']['file']}, {errors['n_frames']} frames: {'; '.join(quantities)}")
        force_errors.append(errors["forces"]["rmse"])
    return force_errors


# These are private in sGDML too, but other packages import them, MLatom among them.


def _print_model_properties(model: Opened, title_str: str = "Model properties") -> None:
    print(ui.color_str(title_str, bold=True))
    show(model)


def _print_dataset_properties(dataset: Opened, title_str: str = "Dataset properties") -> None:
    _print_model_properties(dataset, title_str)


def _batch(iterable: Sequence[Any], n: int = 1) -> Iterable[Any]:
    return chunk_array(iterable, n)


def _online_err(
    err: ArrayLike, size: int, n: int, mae_n_sum: float, rmse_n_sum: float
) -> tuple[Any, Any, Any, Any]:
    """Adds errors, `size` to a frame, to two sums. Returns the MAE and RMSE of `n` frames so far,
    each followed by its sum.
    """
    absolute = mae_n_sum + np.abs(err).sum() / size
    square = rmse_n_sum + np.square(err).sum() / size
    return absolute / n, absolute, np.sqrt(square / n), square
