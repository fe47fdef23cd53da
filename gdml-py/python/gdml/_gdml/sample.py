"""mbGDML's path to the stratified draw."""

from numpy.typing import ArrayLike

from gdml._typing import Integers
from gdml.train import GDMLTrain

__all__ = ["draw_strat_sample"]


def draw_strat_sample(T: ArrayLike, n: int, excl_idxs: ArrayLike | None = None) -> Integers:
    """`n` indices into `T`, none of `excl_idxs`, whose values are spread like all of `T`."""
    return GDMLTrain().draw_strat_sample(T, n, excl_idxs)
