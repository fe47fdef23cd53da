"""Energies and forces from a trained model."""

import ctypes
import logging
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _layout, _native, _records
from gdml._log import warn_of_torch
from gdml._progress import thread_limit
from gdml._typing import Floats, LatticeAndInverse, Record
from gdml.utils.desc import Desc

__all__ = ["GDMLPredict", "share_array"]


def share_array(arr_np: ArrayLike) -> tuple[ctypes.Array[Any], tuple[int, ...]]:
    """A flat copy of an array of floats in shared memory, and its shape."""
    return _layout.share_array(arr_np, "d")


class GDMLPredict:
    """Evaluates a model of `gdml.fit`, GDML or sGDML, in the model's own units.

    `model` is a dict, the result of `np.load`, or a path. `max_processes` limits the threads that
    share a batch. `batch_size`, `num_workers` and `max_memory` have no effect, since the predictor
    picks its own tiling. A predictor can be pickled, and called from several threads at once.
    """

    def __init__(
        self,
        model: Record,
        batch_size: int | None = None,
        num_workers: int | None = None,
        max_memory: float | None = None,
        max_processes: int | None = None,
        use_torch: bool = False,
        log_level: int | None = None,
    ) -> None:
        if use_torch:
            warn_of_torch()
        if log_level is not None:
            logging.getLogger("gdml").setLevel(log_level)
        self.max_processes = thread_limit(max_processes)
        self.use_torch = False
        self._set_model(_native.Model(_records.pack(model)))
        self.z = self._model.atomic_numbers
        self.n_atoms = len(self.z)
        self.n_train = self._model.n_train
        self.std, self.c = self._model.scale_and_offset
        self.desc = Desc(self.n_atoms, max_processes)
        self.R_desc: ArrayLike | None = None
        self.R_d_desc: ArrayLike | None = None

    @property
    def lat_and_inv(self) -> LatticeAndInverse | None:
        """The model's cell vectors as columns, and the inverse. `None` if it is not periodic."""
        if self._model.cell is None:
            return None
        lattice = np.transpose(self._model.cell)
        return lattice, np.linalg.inv(lattice).astype(np.float64)

    def predict(
        self,
        R: ArrayLike | None = None,
        return_E: bool = True,
        *,
        R_desc: ArrayLike | None = None,
        R_d_desc: ArrayLike | None = None,
    ) -> tuple[Floats, ...]:
        """The energies (M) and forces (M × 3N) of M frames. Without `return_E`, `(forces,)`.

        `R` is 3N, N × 3, M × 3N or M × N × 3. Ready descriptors and their Jacobians can take its
        place. With neither, it predicts the training frames, for which `set_R_d_desc` must have
        been called.
        """
        if R is not None and (R_desc is None or R_d_desc is None):
            E, F = self._force_field.predict(R, self.max_processes)
        else:
            values = self.R_desc if R_desc is None else R_desc
            jacobians = self._jacobians(R_d_desc)
            E, F = self._model.predict_features(values, jacobians, self.max_processes)
        F = F.reshape(-1, 3 * self.n_atoms)
        return (E, F) if return_E else (F,)

    def hessian(self, R: ArrayLike) -> Floats:
        """The second derivatives of the energy, M × 3N × 3N, not mass-weighted."""
        size, frames = 3 * self.n_atoms, _layout.frames(R, self.n_atoms)
        hessians = [self._force_field.hessian(frame, None, self.max_processes) for frame in frames]
        return np.reshape(hessians, (-1, size, size))

    def novelty(self, R: ArrayLike) -> Floats:
        """How far each frame lies from the training data. Above 1, do not trust the model."""
        return self._force_field.evaluate(R, None, False, True, self.max_processes)[3]

    def set_R_desc(self, R_desc: ArrayLike | None) -> None:
        """Keeps the descriptors (M × D) that `predict` takes when it is given no frames."""
        self.R_desc = R_desc

    def set_R_d_desc(self, R_d_desc: ArrayLike | None) -> None:
        """Keeps the training frames' Jacobians (M × D × 3), for `set_alphas` and `predict`."""
        self.R_d_desc = R_d_desc

    def set_alphas(
        self,
        alphas_F: ArrayLike,
        alphas_E: ArrayLike | None = None,
        *,
        R_d_desc: ArrayLike | None = None,
    ) -> None:
        """Replaces the force coefficients (3NM), and the energy coefficients (M) if given."""
        jacobians = self._jacobians(R_d_desc)
        self._set_model(self._model.with_coefficients(jacobians, alphas_F, alphas_E))

    def prepare_parallel(
        self, n_bulk: int = 1, n_reps: int = 1, return_is_from_cache: bool = False
    ) -> float | tuple[float, bool]:
        """Measures the geometries per second in calls of `n_bulk`. There is nothing to tune."""
        if n_bulk < 1 or n_reps < 1:
            raise ValueError("n_bulk and n_reps must be at least 1")
        # The time does not depend on where the atoms are.
        frames = np.tile(np.arange(3.0 * self.n_atoms) ** 0.5, (n_bulk, 1))
        self.predict(frames[0])
        n_calls, start = 0, time.perf_counter()
        while n_calls < n_reps or time.perf_counter() - start < 0.05:
            self.predict(frames)
            n_calls += 1
        speed = n_calls * n_bulk / (time.perf_counter() - start)
        return (speed, False) if return_is_from_cache else speed

    def set_opt_num_workers_and_batch_size_fast(
        self, n_bulk: int = 1, n_reps: int = 1
    ) -> float | tuple[float, bool]:
        """The earlier name of `prepare_parallel`."""
        return self.prepare_parallel(n_bulk, n_reps)

    def get_GPU_batch(self) -> None:
        """`None`, as in sGDML on a CPU."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_force_field"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_model(self._model)

    def _set_model(self, model: _native.Model) -> None:
        self._model, self._force_field = model, model.force_field()

    def _jacobians(self, given: ArrayLike | None) -> ArrayLike:
        jacobians = self.R_d_desc if given is None else given
        if jacobians is None:
            raise ValueError("the training frames' Jacobians are needed: call set_R_d_desc first")
        return _layout.compressed(jacobians, self.n_atoms)
