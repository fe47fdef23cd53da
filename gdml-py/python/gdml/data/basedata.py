"""What datasets and predict sets share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _records
from gdml._typing import FilePath, Floats

__all__ = ["mbGDMLData"]


class mbGDMLData:
    """M frames of N atoms: the elements `Z` (N), and the positions `R` in `r_unit`."""

    def __init__(self) -> None:
        self.Z: Any = np.zeros(0, dtype=np.int64)
        self.R = np.zeros((1, 1, 0))
        self.r_unit = "Angstrom"

    @property
    def R(self) -> Floats:
        """The positions, M × N × 3. One frame may be set as N × 3."""
        return self._R

    @R.setter
    def R(self, positions: ArrayLike) -> None:
        self._R = np.array(positions, ndmin=3)

    @property
    def n_Z(self) -> int:
        """The number of atoms."""
        return len(self.Z)

    @property
    def n_R(self) -> int:
        """The number of frames."""
        return len(self.R) if self.R.size else 0

    def save(self, file_path: FilePath, data: Mapping[str, Any]) -> None:
        """Writes `data`, which is usually `asdict()`, as an npz file."""
        _records.save(file_path, data)
