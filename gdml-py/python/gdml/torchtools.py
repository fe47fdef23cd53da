"""Any model as a differentiable PyTorch module."""

import logging
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    import torch
    from torch import Tensor, nn
except ImportError as error:
    raise ImportError("gdml.torchtools needs PyTorch: pip install 'gdml-rs[torch]'") from error

from gdml import _layout, _native, _records
from gdml._torch_kernels import Training, terms_of
from gdml._typing import LatticeAndInverse, Record
from gdml.utils.desc import pbc_diff_torch

__all__ = ["GDMLTorchPredict"]

# How sharply pairs fade out around a cutoff, as in `gdml-desc`.
_STEEPNESS = 10.0

# The numbers that a term holds at once for each comparison of two sites.
_NUMBERS_PER_COMPARISON = 14


class GDMLTorchPredict(nn.Module):
    """Energies and forces of a model of `gdml.fit`, GDML or sGDML, in the model's own units.

    `model` is a dict, the result of `np.load`, or a path. `lat_and_inv` replaces its cell. Its numbers
    are buffers in double precision, which `to` moves. In single precision they cancel to noise.

    Frames go through `batch_size` at a time: by default as many as fit in `max_memory` GB, or in 1.
    `n_perm_batches` and `max_processes` have no effect.
    """

    def __init__(
        self,
        model: Record | _native.Model,
        lat_and_inv: LatticeAndInverse | None = None,
        batch_size: int | None = None,
        n_perm_batches: int = 1,
        max_memory: float | None = None,
        max_processes: int | None = None,
        log_level: int | None = None,
    ) -> None:
        super().__init__()
        if (batch_size is not None and batch_size < 1) or (
            max_memory is not None and max_memory <= 0
        ):
            raise ValueError("batch_size and max_memory must be above 0")
        if log_level is not None:
            logging.getLogger("gdml").setLevel(log_level)
        if not isinstance(model, _native.Model):
            model = _native.Model(_records.pack(model))
        if lat_and_inv is not None:
            model = model.altered(
                *model.scale_and_offset, _layout.cell_of((_array(lat_and_inv[0]),))
            )
        self.n_atoms, self.n_train = len(model.atomic_numbers), model.n_train
        self.std, self.c = model.scale_and_offset
        lattice = _layout.lattice_and_inverse(model.cell)
        self.register_buffer("cell", None if lattice is None else torch.tensor(np.array(lattice)))
        self.register_buffer("pairs", torch.tensor(np.array(np.tril_indices(self.n_atoms, -1))))
        self.register_buffer("R_d_desc", None, persistent=False)
        self._set_model(model)
        fitting = int(1e9 * (max_memory or 1) / self.est_mem_requirement()[1])
        self.batch_size = batch_size or max(fitting, 1)

    def forward(self, Rs_or_train_idxs: Tensor, return_E: bool = True) -> tuple[Tensor, ...]:
        """The energies (M) and forces (M × N × 3) of M frames. Without `return_E`, `(forces,)`.

        It takes positions, M × N × 3, or after `set_R_d_desc` the indices of training frames. As in
        sGDML, the forces of those are divided by `std`, like the labels of a fit.
        """
        given = Rs_or_train_idxs
        if given.dim() == 1 and not given.is_floating_point():
            describe, scale = self._recall, 1.0
        elif given.shape[1:] == (self.n_atoms, 3):
            describe, scale = self._describe, self.std
        else:
            shape = tuple(given.shape)
            raise ValueError(
                f"positions of shape {shape} are not frames × {self.n_atoms} atoms × 3"
            )
        batches = [self._predict(*describe(batch)) for batch in given.split(self.batch_size)]
        E, F = (torch.cat(quantity) for quantity in zip(*batches, strict=True))
        return (self.std * E + self.c, scale * F) if return_E else (scale * F,)

    def set_R_d_desc(self, R_d_desc: ArrayLike | Tensor) -> None:
        """Keeps the training frames' Jacobians (M × D × 3), for `set_alphas` and `forward`."""
        jacobians = np.asarray(_layout.compressed(_array(R_d_desc), self.n_atoms))
        self.R_d_desc = self.R_desc.new_tensor(jacobians.reshape(*self.R_desc.shape, 3))

    def set_alphas(
        self, alphas: ArrayLike | Tensor, alphas_E: ArrayLike | Tensor | None = None
    ) -> None:
        """Replaces the force coefficients (3NM), and the energy coefficients (M) if given."""
        betas, before = None if alphas_E is None else _array(alphas_E), self.R_desc
        self._set_model(
            self._model.with_coefficients(_array(self._jacobians()), _array(alphas), betas)
        )
        self.to(before.device, before.dtype)

    def est_mem_requirement(self, return_min: bool = False) -> tuple[int, int]:
        """The bytes of the buffers, and about those that each frame takes without autograd."""
        held = sum(buffer.numel() * buffer.element_size() for buffer in self.buffers())
        largest = max(term.n_comparisons + term.queries.numel() for term in self.terms)
        return held, _NUMBERS_PER_COMPARISON * largest * self.R_desc.element_size()

    def _set_model(self, model: _native.Model) -> None:
        parts = model.parts()
        self._model, self._power, self._cutoff = model, parts["power"], parts["cutoff"]
        training = Training(
            torch.tensor(parts["descriptors"]).reshape(self.n_train, -1),
            torch.tensor(parts["weights"]).reshape(self.n_train, -1),
            torch.tensor(parts["alphas_e"] or [0] * self.n_train, dtype=torch.float64),
        )
        self.register_buffer("R_desc", training.descriptors)
        self.terms = nn.ModuleList(terms_of(parts, training))

    def _jacobians(self) -> Tensor:
        if self.R_d_desc is None:
            raise ValueError("the training frames' Jacobians are needed: call set_R_d_desc first")
        return self.R_d_desc

    def _recall(self, indices: Tensor, /) -> tuple[Tensor, Tensor]:
        return self.R_desc[indices], self._jacobians()[indices]

    def _describe(self, positions: Tensor, /) -> tuple[Tensor, Tensor]:
        """Descriptors, and their gradients by the position of each pair's earlier atom."""
        positions, (later, earlier) = positions.to(self.R_desc.dtype), self.pairs
        differences = positions[:, later] - positions[:, earlier]
        if self.cell is not None:
            differences = pbc_diff_torch(differences, self.cell)
        r = differences.square().sum(-1).sqrt()
        # The decline is -d(ln x)/dr.
        x, decline = r**-self._power, self._power / r
        if self._cutoff is not None:
            fade = torch.sigmoid(_STEEPNESS * (self._cutoff - r))
            x, decline = x * fade, decline + _STEEPNESS * (1 - fade)
        return x, (x * decline / r).unsqueeze(-1) * differences

    def _predict(self, x: Tensor, jacobians: Tensor) -> tuple[Tensor, Tensor]:
        energies, gradients = x.new_zeros(len(x)), torch.zeros_like(x)
        for term in self.terms:
            energy, gradient = term(x)
            energies, gradients = energies + energy, gradients + gradient
        pulls, (later, earlier) = gradients.unsqueeze(-1) * jacobians, self.pairs
        forces = x.new_zeros(len(x), self.n_atoms, 3)
        forces = forces.index_add(1, later, pulls).index_add(1, earlier, -pulls)
        return energies, forces


def _array(values: Any) -> Any:
    return values.detach().cpu().numpy() if torch.is_tensor(values) else values
