"""The fits of one task at several length scales."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gdml import losses
from gdml._log import GDMLWarning, note, warn
from gdml._training import LabelError

Members = dict[str, Any]


class Fit(NamedTuple):
    """A trial's model, and what its fit had to say."""

    loss: float
    model: Members
    doubts: list[Warning]
    fault: LabelError | None


class Trials:
    """Keeps each trial's errors, and the best fit.

    A bad length scale can look like bad labels, so only what the best fit says of them counts.
    """

    def __init__(
        self,
        task: Members,
        train: Callable[[Members], Members],
        measure: Callable[[Members], Members],
        loss: Callable[[Members], float],
    ) -> None:
        self.task, self._train, self._measure, self._loss = task, train, measure, loss
        self.sigmas: list[float] = []
        self.losses: list[float] = []
        self.errors: list[Members] = []
        self._best: Fit | None = None

    def run(self, sigma: float) -> float:
        """Fits and validates, and returns the loss."""
        fault = None
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", GDMLWarning)
            try:
                model = self._train(self.task | {"sig": sigma})
            except LabelError as error:
                model, fault = error.model or {}, error
        errors = self._measure(model)
        loss = float(self._loss(errors))
        if not math.isfinite(loss):
            raise ValueError(f"the loss at sigma {sigma:g} is {loss}")
        note(f"sigma {sigma:g}: validation loss {loss:.6g}")
        self.sigmas.append(sigma)
        self.losses.append(loss)
        self.errors.append(summary(errors))
        if self._best is None or loss < self._best.loss:
            doubts = [w.message for w in raised if isinstance(w.message, Warning)]
            self._best = Fit(loss, model, doubts, fault)
        return loss

    def scan(self, grid: list[float], patience: int) -> None:
        """Goes up a grid, until `patience` trials in a row have not beaten the best."""
        for sigma in grid:
            self.run(sigma)
            if len(self.losses) - 1 - self.losses.index(min(self.losses)) >= patience:
                return

    def best(self, check_labels: bool) -> Members:
        """The model with the least loss. Its warnings, and a fault of the labels, are raised now."""
        if self._best is None:
            raise ValueError("there is no sigma to try")
        for doubt in self._best.doubts:
            warnings.warn(doubt, stacklevel=4)
        if self._best.fault is not None:
            message = str(self._best.fault).replace("trust_labels=True", "check_energy_pred=False")
            if check_labels:
                raise LabelError(message, self._best.model)
            warn(message)
        return self._best.model

    def record(self) -> Members:
        """The part `validation` of mbGDML's `training.json`."""
        record: Members = {"sigmas": self.sigmas, "losses": self.losses}
        for quantity, first in self.errors[0].items():
            record[quantity] = {key: [x[quantity][key] for x in self.errors] for key in first}
        return record | {"idxs": self.task["idxs_valid"]}


def summary(errors: Mapping[str, Any]) -> Members:
    """The MAE and RMSE of each quantity, or `None` for one that was not measured."""
    return {
        quantity: {
            measure.__name__: None if values is None else measure(values)
            for measure in (losses.mae, losses.rmse)
        }
        for quantity, values in errors.items()
    }
