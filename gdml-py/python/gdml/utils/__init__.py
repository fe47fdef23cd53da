"""mbGDML's helpers. sGDML's are in the modules `desc`, `io`, `perm` and `ui`."""

from gdml.utils import desc, io, perm, ui
from gdml.utils._arrays import (
    atoms_by_element,
    atoms_by_number,
    center_structures,
    chunk_array,
    chunk_iterable,
    convert_forces,
    md5_data,
)
from gdml.utils._entities import gen_combs, get_comp_ids, get_entity_ids, get_R_slice
from gdml.utils._files import (
    get_filename,
    get_files,
    parse_xyz,
    save_json,
    string_xyz_arrays,
    write_xyz,
)

__all__ = [
    "atoms_by_element",
    "atoms_by_number",
    "center_structures",
    "chunk_array",
    "chunk_iterable",
    "convert_forces",
    "desc",
    "gen_combs",
    "get_R_slice",
    "get_comp_ids",
    "get_entity_ids",
    "get_filename",
    "get_files",
    "io",
    "md5_data",
    "parse_xyz",
    "perm",
    "save_json",
    "string_xyz_arrays",
    "ui",
    "write_xyz",
]
