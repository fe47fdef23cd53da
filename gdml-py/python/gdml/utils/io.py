"""sGDML's file names, fingerprints, xyz text and checks of command-line arguments."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native, _records
from gdml._typing import FilePath, Floats, Integers, Record
from gdml._xyz import atom_lines, plain_frame
from gdml.utils._arguments import (
    filter_file_type,
    is_dir_with_file_type,
    is_file_type,
    is_strict_pos_int,
    is_task_dir_resumeable,
    is_valid_file_type,
    parse_list_or_range,
)

__all__ = [
    "dataset_md5",
    "filter_file_type",
    "generate_xyz_str",
    "is_dir_with_file_type",
    "is_file_type",
    "is_strict_pos_int",
    "is_task_dir_resumeable",
    "is_valid_file_type",
    "lattice_vec_to_par",
    "model_file_name",
    "parse_list_or_range",
    "read_xyz",
    "task_file_name",
    "train_dir_name",
    "write_geometry",
    "z_str_to_z",
    "z_to_z_str",
]

# sGDML's own conversion scripts read this.
_z_str_to_z_dict = {symbol: z for z, symbol in enumerate(_native.symbols(np.arange(1, 119)), 1)}


def z_str_to_z(z_str: Iterable[str]) -> Integers:
    """The atomic numbers of element symbols."""
    return np.array([_native.atomic_number(symbol) for symbol in z_str], dtype=np.int64)


def z_to_z_str(z: ArrayLike) -> list[str]:
    """The element symbols of atomic numbers."""
    return _native.symbols(z)


def train_dir_name(
    dataset: Mapping[str, Any],
    n_train: int,
    use_sym: bool,
    use_E: bool,
    use_E_cstr: bool,
    *,
    use_cprsn: bool = False,
) -> str:
    """The name of the folder for these tasks, such as `sgdml_cv_ethanol-PBE-train200-sym`."""
    name = _records.text(dataset.get("name", "unnamed"))
    theory = _records.text(dataset.get("theory", "unknown"))
    run = name, theory, n_train, bool(use_sym)
    start = _native.folder_name(*run, True, False)
    ending = _native.folder_name(*run, bool(use_E), bool(use_E_cstr)).removeprefix(start)
    return start + ("-cprsn" if use_cprsn else "") + ending


def task_file_name(task: Record) -> str:
    """The name of a task's file, such as `task-train200-sym6-sig0020.npz`."""
    return model_file_name(task).replace("model", "task", 1)


def model_file_name(task_or_model: Record, is_extended: bool = False) -> str:
    """The name of a model's file beside its task, or with `is_extended` that of a selected one."""
    is_task = "R_train" in _records.as_mapping(task_or_model)
    return _native.file_names(_records.pack(task_or_model), is_task)[bool(is_extended)]


def dataset_md5(dataset: Mapping[str, Any]) -> bytes:
    """The fingerprint by which tasks and models know a dataset."""
    keys = ["z", "R", "E", "F"] if "E" in dataset else ["z", "R", "F"]
    return _records.digest(dataset[key] for key in keys).encode()


def read_xyz(file_path: FilePath) -> tuple[Floats, Integers]:
    """The positions (M × 3N) and elements of a file."""
    dataset = _records.dataset_members(file_path, labels=False)
    return dataset["R"].reshape(len(dataset["R"]), -1), dataset["z"]


def write_geometry(filename: FilePath, r: ArrayLike, z: ArrayLike, comment_str: str = "") -> None:
    """Writes one frame as an xyz file."""
    _native.write_file(filename, plain_frame(z, r, comment_str).encode())


def generate_xyz_str(
    r: ArrayLike,
    z: ArrayLike,
    e: ArrayLike | None = None,
    f: ArrayLike | None = None,
    lattice: ArrayLike | None = None,
) -> str:
    """One frame as extended xyz, with no last newline. The lattice has its vectors as columns."""
    fields = []
    if lattice is not None:
        vectors = " ".join(map(str, np.ravel(lattice, "F")))
        fields.append(f'Lattice="{vectors}"')
    if e is not None:
        fields.append(f"Energy={np.asarray(e).item()}")
    fields.append("Properties=species:S:1:pos:R:3" + ("" if f is None else ":forces:R:3"))
    lines = atom_lines(z, [r] if f is None else [r, f], " ")
    return "\n".join([str(np.size(z)), " ".join(fields), *lines])


def lattice_vec_to_par(lat: ArrayLike) -> tuple[list[float], list[float]]:
    """The lengths of a lattice's columns, and the angles α, β and γ between them in degrees."""
    return _native.cell_parameters(np.transpose(lat))[:2]
