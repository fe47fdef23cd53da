"""A model's kernel in PyTorch, as a sum of terms. `docs/method.md` has the formulas.

sGDML's kernel is one term, whose coordinates are the descriptor itself.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from gdml import _native
from gdml._typing import Floats, Integers


class Training(NamedTuple):
    """The descriptors x (M × D), their weights w (M × D), and the energy coefficients β (M)."""

    descriptors: Tensor
    weights: Tensor
    betas: Tensor


class Matern(NamedTuple):
    """The kernel of smoothness `twice_order` / 2, which is 5/2 or 7/2."""

    twice_order: int
    length_scale: float

    def profile(self, squared: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """k, c1 and c2 at these squared distances."""
        rate = math.sqrt(self.twice_order) / self.length_scale
        t = rate * squared.clamp(min=1e-30).sqrt()
        decay = torch.exp(-t)
        linear = (1 + t) * decay
        quadratic = linear + t * t / 3 * decay
        if self.twice_order == 5:
            k, c1, c2 = quadratic, rate**2 / 3 * linear, rate**4 / 3 * decay
        else:
            k = quadratic + t * t / 15 * linear
            c1, c2 = rate**2 / 5 * quadratic, rate**4 / 15 * linear
        # At a training frame the root has no derivative, but k has a curvature. Its series keeps it.
        series = 1 - squared * (c1 / 2 + c2 * squared / 8)
        return torch.where(t < 1e-4, series, k), c1, c2


class InverseMultiquadric:
    """The kernel of a local term."""

    def profile(self, squared: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """k, c1 and c2 at these squared distances."""
        k = torch.rsqrt(1 + squared)
        return k, k**3, 3 * k**5


class Metric(nn.Module):
    """A local term's coordinates z = mixingᵀ (scales ∘ u), with u = (x^powers − 1) / powers."""

    def __init__(self, powers: Floats, scales: Floats, mixing: Floats) -> None:
        super().__init__()
        self.register_buffer("powers", torch.tensor(powers))
        self.register_buffer("scales", torch.tensor(scales))
        matrix = torch.tensor(mixing).reshape(len(scales), -1) if mixing.size else None
        self.register_buffer("mixing", matrix)

    def bend(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """u and du/dx. A power of 0 stands for the logarithm."""
        logarithm, is_zero = x.log(), self.powers == 0
        excess = torch.expm1(self.powers * logarithm)
        u = torch.where(is_zero, logarithm, excess / self.powers.masked_fill(is_zero, 1))
        return u, (1 + excess) / x

    def project(self, u: Tensor) -> Tensor:
        return u * self.scales if self.mixing is None else (u * self.scales) @ self.mixing

    def pull_back(self, by_z: Tensor) -> Tensor:
        """A gradient by z as one by u."""
        return self.scales * (by_z if self.mixing is None else by_z @ self.mixing.T)


class PlainMetric(nn.Module):
    """sGDML's coordinates, z = u = x."""

    def bend(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return x, torch.ones_like(x)

    def project(self, u: Tensor) -> Tensor:
        return u

    def pull_back(self, by_z: Tensor) -> Tensor:
        return by_z


class Term(nn.Module):
    """Compares each site of a frame, under each symmetry, with each site of each training frame.

    `sites` lists the molecule's pairs at each site, and `symmetries` permute one site's pairs.
    """

    def __init__(
        self,
        kernel: Matern | InverseMultiquadric,
        metric: Metric | PlainMetric,
        sites: Integers,
        symmetries: Integers,
        amplitude: float,
        training: Training,
    ) -> None:
        super().__init__()
        self.kernel, self.metric = kernel, metric
        # Permuting the query by the inverse stands for permuting all the training frames.
        inverses = torch.tensor(np.argsort(symmetries, axis=1))
        pairs = torch.tensor(sites)
        u, slopes = metric.bend(training.descriptors[:, pairs].flatten(0, 1))
        # Without a centre, |z|² + |z′|² − 2 z·z′ would lose too many digits.
        center = u.mean(0)[inverses].mean(0)
        weights = amplitude * slopes * training.weights[:, pairs].flatten(0, 1)
        self.register_buffer("queries", pairs[:, inverses].flatten(0, 1))
        self.register_buffer("center", center)
        self.register_buffer("points", metric.project(u - center))
        self.register_buffer("weights", metric.project(weights))
        self.register_buffer("betas", amplitude * training.betas.repeat_interleave(len(sites)))

    @property
    def n_comparisons(self) -> int:
        """Those that one frame takes."""
        return len(self.queries) * len(self.points)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The term's energies (B) and their gradients (B × D) at the descriptors x (B × D)."""
        u, slopes = self.metric.bend(x[:, self.queries])
        z, points, weights = self.metric.project(u - self.center), self.points, self.weights
        squared = z.square().sum(-1, keepdim=True) + points.square().sum(-1) - 2 * z @ points.T
        s = z @ weights.T - (points * weights).sum(-1)
        k, c1, c2 = self.kernel.profile(squared)
        energies = (c1 * s + k * self.betas).sum((1, 2))
        pull = c2 * s + c1 * self.betas
        by_z = c1 @ weights + pull @ points - pull.sum(-1, keepdim=True) * z
        by_x = self.metric.pull_back(by_z) * slopes
        return energies, torch.zeros_like(x).index_add(1, self.queries.flatten(), by_x.flatten(1))


def terms_of(parts: Mapping[str, Any], training: Training) -> Iterator[Term]:
    """The terms of a native model's `parts`."""
    if parts["kernel"] != "local":
        twice_order = {"matern52": 5, "matern72": 7}[parts["kernel"]]
        kernel = Matern(twice_order, parts["length_scale"])
        all_pairs = np.arange(training.descriptors.shape[1])[np.newaxis]
        yield Term(kernel, PlainMetric(), all_pairs, _on_pairs(parts["permutations"]), 1, training)
    for term in parts["terms"]:
        metric = Metric(term["powers"], term["scales"], term["mixing"])
        sites, symmetries = _pairs_at(np.array(term["sites"])), _on_pairs(term["symmetries"])
        yield Term(InverseMultiquadric(), metric, sites, symmetries, term["amplitude"], training)


def _on_pairs(permutations: list[list[int]]) -> Integers:
    return np.array([_native.pair_permutation(atoms) for atoms in permutations])


def _pairs_at(sites: Integers) -> Integers:
    """The place in the descriptor of each pair of each row of atoms."""
    first, second = (sites[:, places] for places in np.tril_indices(sites.shape[1], -1))
    later, earlier = np.maximum(first, second), np.minimum(first, second)
    return later * (later - 1) // 2 + earlier
