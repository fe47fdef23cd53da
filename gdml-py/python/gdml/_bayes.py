"""Bayesian optimisation of one positive number, the length scale."""

import math
from typing import Any

import numpy as np

from gdml._typing import Floats

# Trials that differ by less than this share of σ tell nothing new.
_RESOLUTION = 1e-3

_N_CANDIDATES = 2000

_erf = np.vectorize(math.erf)


class Optimizer:
    """A Gaussian process of the loss over ln σ, which proposes the next σ to try.

    `res` and `max` are those of `bayes_opt.BayesianOptimization`: a `target` is minus a loss. `alpha`
    is the noise of the process. `acq` is `ucb`, which explores by `kappa`, or `ei` or `poi`, which do
    by `xi`.
    """

    def __init__(
        self, acq: str = "ucb", alpha: float = 1e-7, kappa: float = 1.5, xi: float = 0.01
    ) -> None:
        if acq not in ("ucb", "ei", "poi"):
            raise ValueError(f"acq is 'ucb', 'ei' or 'poi', not {acq!r}")
        self.acq, self.alpha, self.kappa, self.xi = acq, alpha, kappa, xi
        self.res: list[dict[str, Any]] = []

    @property
    def max(self) -> dict[str, Any]:
        """The best trial."""
        return max(self.res, key=lambda trial: trial["target"])

    @property
    def trials(self) -> tuple[Floats, Floats]:
        """The length scales so far, and their losses."""
        pairs = np.array([(trial["params"]["sigma"], -trial["target"]) for trial in self.res])
        return pairs[:, 0], pairs[:, 1]

    def register(self, sigma: float, loss: float) -> None:
        """Notes a trial."""
        self.res.append({"target": -loss, "params": {"sigma": sigma}})

    def is_new(self, sigma: Any) -> Any:
        """Whether no trial so far has nearly this σ."""
        tried = np.log([trial["params"]["sigma"] for trial in self.res])
        return np.all(np.abs(np.log(sigma)[..., np.newaxis] - tried) > _RESOLUTION, axis=-1)

    def suggest(self, lower: float, upper: float) -> float | None:
        """The most promising σ in a range, or `None` if that has been tried."""
        candidates = np.geomspace(lower, upper, _N_CANDIDATES)
        mean, deviation = self.predict(candidates)
        if self.acq == "ucb":
            promise = self.kappa * deviation - mean
        else:
            gain = self._heights().min() - mean - self.xi
            z = gain / deviation
            chance, density = (1 + _erf(z / 2**0.5)) / 2, np.exp(-z * z / 2) / math.tau**0.5
            promise = chance if self.acq == "poi" else gain * chance + deviation * density
        best = candidates[np.argmax(promise)]
        return float(best) if self.is_new(best) else None

    def predict(self, sigmas: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the loss, on the scale of `heights`."""
        known, heights = np.log(self.trials[0]), self._heights()
        offset, labels = heights.mean(), heights - heights.mean()
        noise = max(self.alpha, 1e-10) * np.eye(len(known))

        def fit(width: float) -> tuple[float, float, float, Floats]:
            """Minus the log likelihood, the width, the best variance for it, and the matrix."""
            matrix = _covariance(known, known, width) + noise
            variance = max(labels @ np.linalg.solve(matrix, labels) / len(labels), 1e-30)
            cost = len(labels) * math.log(variance) + np.linalg.slogdet(matrix)[1]
            return cost, width, variance, matrix

        _, width, variance, matrix = min(map(fit, np.geomspace(0.3, 10, 8)), key=lambda x: x[0])
        cross = _covariance(known, np.log(sigmas), width)
        shares = np.linalg.solve(matrix, cross)
        unexplained = np.maximum(1 - np.sum(shares * cross, axis=0), 1e-16)
        return offset + labels @ shares, np.sqrt(variance * unexplained)

    @property
    def is_logarithmic(self) -> bool:
        """Losses span decades, so their logarithms are modelled, unless one is not positive."""
        return bool(np.all(self.trials[1] > 0))

    def _heights(self) -> Floats:
        return np.log(self.trials[1]) if self.is_logarithmic else self.trials[1]


def _covariance(a: Floats, b: Floats, width: float) -> Floats:
    """Matérn 5/2."""
    t = 5**0.5 * np.abs(a[:, np.newaxis] - b) / width
    return (1 + t + t * t / 3) * np.exp(-t)
