"""Energies and forces from a trained model."""

import ctypes
import logging
import os
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _gpu, _layout, _native, _records
from gdml._colored_log import ColoredLogger
from gdml._progress import thread_limit
from gdml._typing import Floats, Integers, LatticeAndInverse, Record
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

    With `use_torch`, `predict` runs on PyTorch's GPU, and warns if there is none.
    """

    log = ColoredLogger(__name__)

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
        if log_level is not None:
            logging.getLogger("gdml").setLevel(log_level)
            self.log.setLevel(log_level)
        self.max_memory, self.max_processes = max_memory, thread_limit(max_processes)
        self.use_torch = bool(use_torch)
        self._set_model(_native.Model(_records.pack(model)))
        self.z = self._model.atomic_numbers
        self.n_atoms = len(self.z)
        self.n_train = self._model.n_train
        self.desc = Desc(self.n_atoms, max_processes)
        self.R_desc: ArrayLike | None = None
        self.R_d_desc: ArrayLike | None = None
        self._set_num_workers(num_workers)
        self._set_chunk_size(batch_size)
        self._set_bulk_mp()

    @property
    def std(self) -> float:
        """The factor on energies and forces. It can be set, like `c` and `lat_and_inv`."""
        return self._model.scale_and_offset[0]

    @std.setter
    def std(self, value: float) -> None:
        self._set_model(self._model.altered(float(value), self.c, self._model.cell))

    @property
    def c(self) -> float:
        """The constant that is added to energies."""
        return self._model.scale_and_offset[1]

    @c.setter
    def c(self, value: float) -> None:
        self._set_model(self._model.altered(self.std, float(value), self._model.cell))

    @property
    def lat_and_inv(self) -> LatticeAndInverse | None:
        """The model's cell vectors as columns, and the inverse. `None` if it is not periodic."""
        return _layout.lattice_and_inverse(self._model.cell)

    @lat_and_inv.setter
    def lat_and_inv(self, value: LatticeAndInverse | None) -> None:
        self._set_model(self._model.altered(self.std, self.c, _layout.cell_of(value)))

    @property
    def tril_perms_lin(self) -> Integers:
        """The symmetries, as one permutation of a descriptor that is repeated for each."""
        return _layout.pair_permutations(self._model)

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
            on_gpu = None if self.torch_predict is None else self._predict_with_torch(R)
            E, F = on_gpu or self._force_field.predict(R, self.max_processes)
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

    def get_GPU_batch(self) -> int | None:
        """The frames that go through the GPU at a time, or `None` on the CPU."""
        return None if self.torch_predict is None else self.torch_predict.batch_size

    # sGDML documents these, and scripts read back what they set. None changes a prediction.

    def _set_num_workers(self, num_workers: int | None = None, force_reset: bool = False) -> None:
        most = self.max_processes or os.cpu_count() or 1
        self.num_workers = most if num_workers is None else num_workers

    def _set_chunk_size(self, chunk_size: int | None = None) -> None:
        self.chunk_size = self.n_train if chunk_size is None else chunk_size

    def _set_batch_size(self, batch_size: int | None = None) -> None:
        self._set_chunk_size(batch_size)

    def _set_bulk_mp(self, bulk_mp: bool = False) -> None:
        self.bulk_mp = bool(bulk_mp)

    def __getstate__(self) -> dict[str, Any]:
        derived = "_force_field", "torch_predict"
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_model(self._model)

    def _set_model(self, model: _native.Model) -> None:
        self._model, self._force_field = model, model.force_field()
        device = _gpu.device() if self.use_torch else None
        self.use_torch = device is not None
        self.torch_predict: Any = None
        if self.use_torch:
            from gdml.torchtools import GDMLTorchPredict

            self.torch_predict = GDMLTorchPredict(model, max_memory=self.max_memory).to(device)

    def _predict_with_torch(self, R: ArrayLike) -> tuple[Floats, Floats] | None:
        """`None` if a result is not finite, so that the native module can say which frame is bad."""
        import torch

        frames = np.ascontiguousarray(_layout.frames(R, self.n_atoms))
        with torch.no_grad():
            results = self.torch_predict(self.torch_predict.R_desc.new_tensor(frames))
        E, F = (result.cpu().numpy() for result in results)
        return (E, F) if np.isfinite(F).all() else None

    def _jacobians(self, given: ArrayLike | None) -> ArrayLike:
        jacobians = self.R_d_desc if given is None else given
        if jacobians is None:
            raise ValueError("the training frames' Jacobians are needed: call set_R_d_desc first")
        return _layout.compressed(jacobians, self.n_atoms)
