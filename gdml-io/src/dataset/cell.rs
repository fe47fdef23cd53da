//! Cells as files state them.

use gdml_desc::Lattice;

use crate::Error;

/// The lattice for three cell vectors in a row, and the axes said to be periodic, if any are.
pub(crate) fn periodic_cell(
    vectors: [f64; 9],
    axes: Option<[bool; 3]>,
) -> Result<Option<Lattice>, Error> {
    match axes {
        _ if vectors == [0.0; 9] => Ok(None),
        Some([false, false, false]) => Ok(None),
        None | Some([true, true, true]) => {
            let rows = std::array::from_fn(|row| std::array::from_fn(|k| vectors[3 * row + k]));
            Ok(Some(Lattice::from_vectors(rows)?))
        }
        Some(axes) => {
            let flags = axes.map(|periodic| if periodic { "T" } else { "F" }).join(" ");
            Err(Error::Unsupported(format!(
                "pbc=\"{flags}\": periodicity along only some axes is not supported. \
                 Make the other cell vectors long, and all three periodic"
            )))
        }
    }
}

/// Checks that two cells are the same, up to the digits that text files keep. The error calls the
/// owner of the second `owner`.
pub(crate) fn check_same_cell(
    found: Option<&Lattice>,
    expected: Option<&Lattice>,
    owner: &str,
) -> Result<(), Error> {
    let cause = match (found, expected) {
        (None, None) => return Ok(()),
        (None, Some(_)) => format!("there is no cell, but {owner} has one"),
        (Some(_), None) => format!("there is a periodic cell, but {owner} has none"),
        (Some(found), Some(expected)) => {
            let tolerance = 1e-6 * expected.lengths().into_iter().fold(0.0, f64::max);
            let (a, b) = (found.vectors(), expected.vectors());
            if a.as_flattened()
                .iter()
                .zip(b.as_flattened())
                .all(|(a, b)| (a - b).abs() <= tolerance)
            {
                return Ok(());
            }
            format!("the cell is {a:?}, but {owner} has {b:?}")
        }
    };
    Err(Error::Mismatch(cause))
}

/// The vacuum, in Å, that must surround a molecule for it to count as isolated.
const VACUUM: f64 = 6.0;

/// Whether the atoms span under half of the cell, with vacuum between them and their images.
/// Lengths are in units of `angstroms`.
pub(crate) fn is_isolated(positions: &[f64], cell: &Lattice, angstroms: f64) -> bool {
    (0..3).all(|axis| {
        let along = positions.as_chunks().0.iter().map(|&atom| cell.to_fractional(atom)[axis]);
        let span = along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min);
        span < 0.5 && (1.0 - span) * cell.widths()[axis] * angstroms > VACUUM
    })
}
