"""mbGDML's container for a dataset."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from gdml import _native, _records
from gdml._typing import FilePath, Record
from gdml._xyz import plain_frame
from gdml.data.basedata import mbGDMLData
from gdml.utils import convert_forces, md5_data

__all__ = ["DataSet"]

# The members that are kept as they come, with the values that stand for a missing one.
_TEXTS = {"name": "dataset", "theory": "n/a", "r_unit": "Angstrom", "e_unit": "n/a"}
_ARRAYS = ("entity_ids", "comp_ids", "r_prov_specs", "mb_dsets_md5", "mb_models_md5")
_STATISTICS = ("min", "max", "mean", "var")


def _statistic(quantity: str, name: str) -> Any:
    def get(dataset: "DataSet") -> float:
        return float(getattr(np, name)(getattr(dataset, quantity)))

    return property(get, doc=f"The {name} of `{quantity}`.")


class DataSet(mbGDMLData):
    """M frames of N atoms: `Z` (N), `R` and `F` (M × N × 3), and `E` (M).

    `entity_ids` is the molecule of each atom, and `comp_ids` the component of each molecule.
    `dset_path` may be in any format that the `gdml` command reads. The keys name an npz file's arrays;
    where it has none under the defaults, they are found by their usual names. Frames without
    energies or forces have `None` for those, and whatever else a dataset lacks is an empty array.
    """

    E: Any
    F: Any
    e_unit: str
    _others: dict[str, Any]

    E_min, E_max, E_mean, E_var = (_statistic("E", name) for name in _STATISTICS)
    F_min, F_max, F_mean, F_var = (_statistic("F", name) for name in _STATISTICS)

    def __init__(
        self,
        dset_path: Record | None = None,
        Z_key: str = "Z",
        R_key: str = "R",
        E_key: str = "E",
        F_key: str = "F",
    ) -> None:
        super().__init__()
        self.type = "d"
        self.Z_key, self.R_key, self.E_key, self.F_key = Z_key, R_key, E_key, F_key
        self._take({})
        if dset_path is not None:
            self.load(dset_path)

    @property
    def md5(self) -> str:
        """mbGDML's fingerprint of the arrays."""
        arrays = self._arrays()
        return md5_data(arrays, arrays)

    def load(self, dataset_path: Record) -> None:
        """Replaces the contents with those of a file, or of a dict of its members."""
        keys = {"Z": self.Z_key, "R": self.R_key, "E": self.E_key, "F": self.F_key}
        chosen = {name: key for name, key in keys.items() if key not in (name, name.lower())}
        if not chosen and not isinstance(dataset_path, Mapping):
            members = _records.dataset_members(dataset_path)
        else:
            is_dict = isinstance(dataset_path, Mapping)
            source = "the dataset" if is_dict else dataset_path
            stored = _records.members(_records.pack(dataset_path))
            if missing := [key for key in chosen.values() if key not in stored]:
                raise ValueError(f"{source} has no {missing}, only {[*stored]}")
            renamed = {name.replace("Z", "z"): stored.pop(key) for name, key in chosen.items()}
            members = _records.members(
                _native.read_dataset(_records.pack_dataset(stored | renamed), True)
            )
        self._take(members)

    def asdict(self, gdml_keys: bool = True) -> dict[str, Any]:
        """The members of an npz file, under `Z R E F` or else under this dataset's own keys."""
        arrays = self._arrays()
        members: dict[str, Any] = {"type": self.type, "md5": self.md5, **self._others}
        members |= {name: getattr(self, name) for name in (*_TEXTS, "r_prov_ids")}
        members |= {name: getattr(self, name) for name in _ARRAYS if np.size(getattr(self, name))}
        members |= {} if self.mb is None else {"mb": self.mb}
        for name, array in arrays.items():
            members[name if gdml_keys else getattr(self, f"{name}_key")] = array
            if name in "EF":
                members |= {f"{name}_{s}": getattr(self, f"{name}_{s}") for s in _STATISTICS}
        return {name: np.asarray(value) for name, value in members.items()}

    def print(self) -> None:
        """Prints each frame with its labels, and where it came from if that is known."""
        has_origins = np.size(self.r_prov_specs) > 0
        for index in range(self.n_R):
            lines = [f"-----Configuration {index}-----"]
            if has_origins:
                origin = self.r_prov_specs[index]
                lines += [f"r_prov_id: {origin[0]}     Structure index: {origin[1]}"]
                lines += [f"Molecule indices: {origin[2:]}"]
            lines += [f"Coordinates:\n{self.R[index]}"]
            lines += [f"Energy: {self.E[index]}"] if self._has("E") else []
            lines += [f"Forces:\n{self.F[index]}"] if self._has("F") else []
            print(*lines, sep="\n", end="\n\n")

    def write_xyz(self, save_dir: FilePath) -> None:
        """Writes the positions to the file `name`.xyz in a folder."""
        name = os.path.basename(self.name.replace("\\", "/"))
        text = "".join(plain_frame(self.Z, frame) for frame in self.R[: self.n_R])
        _native.write_file(os.path.join(save_dir, f"{name}.xyz"), text.encode())

    def convertE(self, E_units: str) -> None:
        """Converts the energies, but not the forces."""
        self.E = np.multiply(self.E, _native.energy_factor(self.e_unit, E_units))
        self.e_unit = E_units

    def convertR(self, R_units: str) -> None:
        """Converts the positions and the cell, but not the forces."""
        factor = _native.length_factor(self.r_unit, R_units)
        self.R, self.r_unit = self.R * factor, R_units
        for name in {"lattice", "cutoff"} & set(self._others):
            self._others[name] = self._others[name] * factor

    def convertF(self, force_e_units: str, force_r_units: str, e_units: str, r_units: str) -> None:
        """Converts the forces from the first pair of units to the second."""
        self.F = convert_forces(self.F, force_e_units, force_r_units, e_units, r_units)

    def _has(self, name: str) -> bool:
        return getattr(self, name) is not None and np.size(getattr(self, name)) > 0

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in "ZREF" if name in "ZR" or self._has(name)}

    def _take(self, members: dict[str, Any]) -> None:
        self.Z = members.get("z", np.zeros(0, dtype=np.int64))
        self.R = members.get("R", np.zeros((1, 1, 0)))
        self.E = members.get("E", None if "R" in members else np.zeros(0))
        self.F = members.get("F", None if "R" in members else np.zeros((1, 1, 0)))
        self.name, self.theory, self.r_unit, self.e_unit = (
            _records.text(members.get(name, missing)) for name, missing in _TEXTS.items()
        )
        self.r_unit = {"Ang": "Angstrom"}.get(self.r_unit, self.r_unit)
        self.entity_ids, self.comp_ids, self.mb_dsets_md5, self.mb_models_md5 = (
            members.get(name, np.array([])) for name in _ARRAYS if name != "r_prov_specs"
        )
        self.r_prov_specs = members.get("r_prov_specs", np.zeros((1, 0), dtype=np.int64))
        self.r_prov_ids = np.asarray(members.get("r_prov_ids", {})).tolist()
        self.mb = members["mb"].item() if "mb" in members else None
        kept = ("lattice", "cutoff", "criteria")
        self._others = {name: members[name] for name in kept if name in members}
