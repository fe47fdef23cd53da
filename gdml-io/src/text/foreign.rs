//! Formats that are not read, and the commands that convert them.

use std::path::Path;

use crate::{Error, Remedy, sanitize};

pub(super) const FORMATS: &str = "The formats are npz, xyz, ASE's traj, DeePMD's folders, engrad, and the output of FHI-aims and i-PI";

/// A mark near a file's start, the format's name, and what to do with the `FILE`.
#[rustfmt::skip]
const KNOWN: &[(&str, &str, &str)] = &[
    ("HDF\r\n\x1a\n", "an HDF5 file", HDF5),
    ("SQLite format 3", "an SQLite database, such as ASE's", "Convert it with `ase convert -i db FILE frames.traj`"),
    ("\"unique_id\":", "a JSON database of ASE", "Convert it with `ase convert -i json FILE frames.traj`"),
    ("Entering Gaussian System", "a Gaussian log", GAUSSIAN),
    ("Gaussian, Inc.", "a Gaussian log", GAUSSIAN),
    ("O   R   C   A", "an ORCA log", "Give the run's .engrad file, or convert it with `ase convert -i orca-output FILE frames.traj`"),
    ("Psi4: An Open-Source", "a Psi4 log", "Convert it with `dpdata FILE -i psi4/out -o deepmd/npy -O frames`, and give that folder"),
    (LAMMPS, "a LAMMPS dump", "Convert it with `ase convert -i lammps-dump-text FILE frames.xyz`. Its atoms may have types in place of elements"),
    ("<modeling>", "VASP's vasprun.xml", "Convert it with `ase convert -i vasp-xml FILE frames.traj`"),
    (" vasp.", "VASP's OUTCAR", "Convert it with `ase convert -i vasp-out FILE frames.traj`"),
    ("Program PWSCF", "a log of Quantum ESPRESSO", "Convert it with `ase convert -i espresso-out FILE frames.traj`"),
    ("CP2K|", "a CP2K log", "Give the run's -pos- file"),
    ("Pot.[a.u.]", "CP2K's table of energies", "Give the run's -pos- file"),
    (NUMPY, "one NumPy array", "Give the DeePMD folder that holds it, or positions and this as their labels"),
];

const LAMMPS: &str = "ITEM: NUMBER OF ATOMS";
const NUMPY: &str = "NUMPY";
const GAUSSIAN: &str = "Convert it with `ase convert -i gaussian-out FILE frames.traj`";
const HDF5: &str = "If it is DeePMD's, convert it with `dpdata FILE -i deepmd/hdf5 -o deepmd/npy -O frames`. \
    Else copy one group's arrays: `python -c \"import h5py, numpy; \
    numpy.savez('frames.npz', **h5py.File('FILE')['GROUP'])\"`";

/// Why a file that starts so cannot be read, if that can be told.
pub(super) fn refusal(start: &str, path: &Path) -> Option<Error> {
    // The start has had its line endings made alike.
    let known = KNOWN.iter().find(|(mark, ..)| start.contains(&mark.replace('\r', "")));
    let file = if path.as_os_str().is_empty() {
        "FILE".to_owned()
    } else {
        sanitize(&path.to_string_lossy())
    };
    let cause = match known {
        Some((_, name, steps)) => {
            format!("this is {name}, which gdml does not read. {}", steps.replace("FILE", &file))
        }
        None if start.contains('\0') => {
            format!("this is no text, and no known binary format. {FORMATS}")
        }
        None => return None,
    };
    let error = Error::Unsupported(cause);
    Some(match known {
        Some(&(LAMMPS, ..)) => error.with_remedy(Remedy::Elements { example: "O,H".into() }),
        Some(&(NUMPY, ..)) => error.with_remedy(Remedy::LabelFiles),
        _ => error,
    })
}
