"""sGDML's trainer, which `gdml.train` exports and mbGDML's trainers build on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native, _records
from gdml._colored_log import ColoredLogger
from gdml._gpu import warn_of_cpu
from gdml._log import warn
from gdml._progress import report_done, thread_limit, watch
from gdml._typing import Callback, Integers, Record

# The keys of a task that say how to solve, by the native module's names for them.
_SOLVER_KEYS = {
    "solver": "solver_name",
    "tolerance": "solver_tol",
    "inducing": "n_inducing_pts_init",
    "start_f": "alphas0_F",
    "start_e": "alphas0_E",
}


class LabelError(ValueError):
    """The forces are gradients, or on another scale than the energies. `model` holds the fit."""

    __module__ = "gdml.train"

    def __init__(self, message: str, model: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.model = model


class GDMLTrain:
    """Makes tasks and fits them. Both tasks and models are dicts with sGDML's keys.

    `max_memory` caps the whole process during a fit, in GB; the default is the memory that is
    available. `max_processes` limits the threads.
    """

    __module__ = "gdml.train"

    log = ColoredLogger("gdml.train")

    def __init__(
        self,
        max_memory: float | None = None,
        max_processes: int | None = None,
        use_torch: bool = False,
    ) -> None:
        if use_torch:
            warn_of_cpu("gdml trains on the CPU")
        _check_memory(max_memory)
        self._max_memory = max_memory
        self._max_processes = thread_limit(max_processes)

    def create_task(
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
        callback: Callback | None = None,
        *,
        use_cprsn: bool = False,
        solver: str | None = None,
        solver_tol: float | None = None,
        n_inducing_pts_init: int | None = None,
        interact_cut_off: float | None = None,
        idxs_train: ArrayLike | None = None,
        idxs_valid: ArrayLike | None = None,
        power: float = 1.0,
        kernel: str = "matern52",
        seed: int | None = None,
    ) -> dict[str, Any]:
        """Draws training and validation frames that do not overlap, and finds their symmetries.

        `sig` is the kernel's length scale and `lam` the regularization. `perms`, or else a dataset's
        own `perms`, take the place of the search. `use_E=False` fits a model of forces only, and
        `use_E_cstr=True` fits the energies too. Without a `seed`, NumPy's global generator gives
        one, so `np.random.seed` makes a script repeatable. `idxs_train` and `idxs_valid` list frames
        in place of a draw.
        """
        settings = {
            "n_train": _count("n_train", n_train),
            "n_valid": _count("n_valid", n_valid),
            "idxs_train": _listed("train", idxs_train, n_train),
            "idxs_valid": _listed("valid", idxs_valid, n_valid),
            "seed": _seed(seed),
            "sig": sig,
            "lam": lam,
            "power": power,
            "kernel": kernel,
            "cutoff": interact_cut_off,
            "perms": perms,
            "use_symmetries": bool(use_sym),
            "use_energies": bool(use_E),
            "constrain": bool(use_E_cstr),
            "compress": bool(use_cprsn),
        }
        training = _records.pack_dataset(train_dataset)
        is_shared = valid_dataset is train_dataset
        validation = None if is_shared else _records.pack_dataset(valid_dataset)
        following = watch(self._max_processes, callback)
        task = _records.unpack(_native.create_task(training, validation, settings, following))
        solving = {"solver": solver, "tolerance": solver_tol, "inducing": n_inducing_pts_init}
        task |= {_SOLVER_KEYS[name]: value for name, value in solving.items() if value is not None}
        report_done(callback, "Creating the task", f"a group of {len(task['perms'])}")
        return task

    def create_task_from_model(self, model: Record, dataset: Record) -> dict[str, Any]:
        """The task that a model was fitted to. An iterative fit of it starts from that model."""
        packed = _native.task_from_model(_records.pack(model), _records.pack_dataset(dataset))
        members = _records.as_mapping(model)
        starts = {f"alphas0_{x}": members[f"alphas_{x}"] for x in "FE" if f"alphas_{x}" in members}
        return _records.unpack(packed) | starts

    def train(
        self,
        task: Record,
        save_progr_callback: Callable[[dict[str, Any]], object] | None = None,
        callback: Callback | None = None,
        *,
        cprsn_callback: Callable[[int, int], object] | None = None,
        trust_labels: bool = False,
        valid_dataset: Record | None = None,
    ) -> dict[str, Any]:
        """Fits a task's model.

        With `valid_dataset`, the source of the task's validation frames, it does what `gdml train`
        does: it validates the model, and if the task stands for a search, it searches. Without it,
        such a task is fitted only at its `sig`, with a warning.

        An iterative fit hands `save_progr_callback` a usable model every minute, and when Ctrl-C or
        an exception in a callback stops it. `cprsn_callback` hears how many atoms there are, and how
        many a compressed fit keeps.

        Raises `MemoryError` if no solver fits in memory, and `LabelError` for labels that are
        certainly wrong. With `trust_labels` those are only a warning.
        """
        members = _records.as_mapping(task)
        settings = {name: members.get(key) for name, key in _SOLVER_KEYS.items()}
        # mbGDML's files hold `None` where the solver is left open.
        solver = np.asarray(settings["solver"]).item()
        settings["solver"] = None if solver is None else _records.text(solver)
        if settings["solver"] == "analytic":
            settings["inducing"] = None
        settings["gigabytes"] = self._max_memory
        settings["trust_labels"] = bool(trust_labels)
        if cprsn_callback is not None and members.get("use_cprsn"):
            # The lowest image of an atom names its orbit.
            orbits = np.min(members["perms"], axis=0)
            cprsn_callback(len(orbits), len(set(orbits)))

        def checkpoint(model: bytes) -> None:
            if save_progr_callback is not None:
                save_progr_callback(_records.unpack(model))

        saving = None if save_progr_callback is None else checkpoint
        following = watch(self._max_processes, callback, saving)
        validation = None if valid_dataset is None else _records.pack_dataset(valid_dataset)
        packed, fault = _native.fit(_pack_task(task), validation, settings, following)
        model = _records.unpack(packed)
        if fault is not None:
            raise LabelError(fault, model)
        report_done(callback, "Training", f"{model['R_desc'].shape[1]} frames")
        return model

    def create_model(
        self,
        task: Record,
        solver: str,
        R_desc: ArrayLike,
        R_d_desc: ArrayLike,
        tril_perms_lin: ArrayLike,
        std: float,
        alphas_F: ArrayLike,
        alphas_E: ArrayLike | None = None,
        *,
        solver_resid: float | None = None,
        solver_iters: int | None = None,
        norm_y_train: float | None = None,
        inducing_pts_idxs: ArrayLike | None = None,
    ) -> dict[str, Any]:
        """The model of a task, from coefficients that were found elsewhere. Its `c` is 0."""
        members = _records.as_mapping(task)
        jacobians = _layout.compressed(R_d_desc, len(members["z" if "z" in members else "Z"]))
        packed = _native.assemble_model(
            _pack_task(task), R_desc, jacobians, std, alphas_F, alphas_E
        )
        facts = {
            "solver_name": solver,
            "tril_perms_lin": np.asarray(tril_perms_lin),
            "solver_resid": solver_resid,
            "solver_iters": solver_iters,
            "norm_y_train": norm_y_train,
            "inducing_pts_idxs": inducing_pts_idxs,
        }
        return _records.unpack(packed) | {key: x for key, x in facts.items() if x is not None}

    def draw_strat_sample(
        self, T: ArrayLike, n: int, excl_idxs: ArrayLike | None = None, *, seed: int | None = None
    ) -> Integers:
        """`n` indices into `T`, none of `excl_idxs`, whose values are spread like all of `T`."""
        excluded: ArrayLike = [] if excl_idxs is None else excl_idxs
        return _native.stratified_sample(T, _count("n", n), excluded, _seed(seed))


def _listed(name: str, frames: ArrayLike | None, count: int) -> ArrayLike | None:
    if frames is not None and np.size(frames) != count:
        warn(f"n_{name} is {count}, but the {np.size(frames)} frames that are listed are taken")
    return frames


def _check_memory(max_memory: float | None) -> None:
    if max_memory is not None and not max_memory > 0:
        raise ValueError(f"max_memory must be above 0 GB, not {max_memory}")


def _count(name: str, value: int) -> int:
    if value < 0:
        raise ValueError(f"{name} cannot be negative")
    return value


def _seed(given: int | None) -> int:
    return int(np.random.randint(2**31)) if given is None else _count("seed", given)


def _pack_task(task: Record) -> bytes | str:
    return _records.pack(task, without=_SOLVER_KEYS.values())
