//! The search for permutational symmetries, whole and in its stages.

use std::ops::ControlFlow;

use gdml_desc::bonding;
use gdml_perm::{
    Alignment, Combined, FragmentRotations, FragmentSwaps, Frames, Matching, PermGroup, Reflection,
    SymmetryFinder, permutation,
};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::arrays::{Cell, Elements, Floats, Indices, Rows};
use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::threads;
use crate::watch::Watch;

crate::macros::exports!(
    align,
    bonded_fragments,
    cycles,
    find_group,
    generate_group,
    inverse,
    match_frames,
    reflect,
    salvage,
    spanning_tree
);

type Permutation = Vec<usize>;

/// Elements, positions and cell.
#[derive(FromPyObject)]
struct Geometries(Elements, Floats, Cell);

impl Geometries {
    fn frames(&self) -> Result<Frames<'_>> {
        let Self(Elements(z), positions, Cell(cell)) = self;
        Ok(Frames::new(z, positions.frames(z.len())?, cell.as_ref())?)
    }

    fn sole_candidate(&self, py: Python<'_>, finder: &dyn SymmetryFinder) -> Result<Permutation> {
        threads::run(py, None, || {
            let found =
                finder.candidates(&self.frames()?, &mut |_, _| ControlFlow::Continue(()))?;
            Ok(found.into_iter().next().unwrap_or_else(|| (0..self.0.0.len()).collect()))
        })
    }
}

/// sGDML's search, with or without the exchanges of whole molecules. With those come the
/// rotations of each list of atoms in `rotated`.
#[pyfunction]
fn find_group(
    py: Python<'_>,
    geometries: Fields<Geometries>,
    swap_fragments: bool,
    rotated: Vec<Vec<usize>>,
    watch: Watch,
) -> Result<Vec<Permutation>> {
    let mut finder: Box<dyn SymmetryFinder> = Box::new(Matching::default());
    if swap_fragments {
        let mut all = vec![Box::new(FragmentSwaps::default()), finder];
        all.extend(rotated.into_iter().map(|atoms| Box::new(FragmentRotations::new(atoms)) as _));
        finder = Box::new(Combined::new(all, PermGroup::DEFAULT_MAX_ORDER));
    }
    watch.run(py, |reporter| {
        Ok(finder.find(&geometries.0.frames()?, &mut reporter.steps("Matching frames"))?.into())
    })
}

/// The cost and the permutation, if any, of each pair of frames (1,0), (2,0), (2,1), ...
#[pyfunction]
fn match_frames(
    py: Python<'_>,
    geometries: Fields<Geometries>,
    watch: Watch,
) -> Result<Vec<(f64, Option<Permutation>)>> {
    let mut matching = Matching::default();
    matching.max_frames = usize::MAX;
    watch.run(py, |reporter| {
        let matcher = matching.matcher(&geometries.0.frames()?);
        let (mut matches, mut step) = (Vec::new(), reporter.steps("Matching frames"));
        for later in 0..matcher.n_frames() {
            let row = (0..later).into_par_iter().map(|first| matcher.match_pair(first, later));
            matches.extend(row.collect::<std::result::Result<Vec<_>, _>>()?);
            if step(later + 1, matcher.n_frames()).is_break() {
                return Err(gdml_perm::Error::Cancelled.into());
            }
        }
        Ok(matches)
    })
}

#[pyfunction]
fn spanning_tree(py: Python<'_>, n_frames: usize, costs: Floats) -> Result<Vec<(usize, usize)>> {
    threads::run(py, None, || Ok(gdml_perm::spanning_tree(n_frames, &costs.values)?))
}

/// The group that the permutations generate, or `None` if it has over `max_order` elements.
#[pyfunction]
fn generate_group(
    py: Python<'_>,
    generators: Rows,
    max_order: usize,
) -> Result<Option<Vec<Permutation>>> {
    let like_atoms = vec![1; generators.0.first().map_or(0, Vec::len)];
    threads::run(py, None, || match PermGroup::generate(&like_atoms, &generators.0, max_order) {
        Err(gdml_perm::Error::TooLarge { .. }) => Ok(None),
        group => Ok(Some(group?.into())),
    })
}

#[pyfunction]
fn salvage(candidates: Rows) -> Result<Vec<Permutation>> {
    Ok(permutation::salvage(&candidates.0)?)
}

#[pyfunction]
fn inverse(atoms: Indices) -> Result<Permutation> {
    Ok(permutation::inverse(&atoms.0)?)
}

#[pyfunction]
fn cycles(atoms: Indices) -> Result<Vec<Vec<usize>>> {
    Ok(permutation::cycles(&atoms.0)?)
}

#[pyfunction]
fn bonded_fragments(py: Python<'_>, geometry: Fields<Geometries>) -> Result<Vec<Vec<usize>>> {
    let Geometries(Elements(z), positions, Cell(cell)) = &geometry.0;
    threads::run(py, None, || Ok(bonding::fragments(z, positions.frames(z.len())?, cell.as_ref())?))
}

#[pyfunction]
fn align(
    py: Python<'_>,
    geometry: Fields<Geometries>,
    moved: Indices,
    source: Indices,
    target: Indices,
) -> Result<Permutation> {
    geometry.0.sole_candidate(py, &Alignment::new(source.0, target.0).moving(moved.0))
}

#[pyfunction]
fn reflect(
    py: Python<'_>,
    geometry: Fields<Geometries>,
    moved: Indices,
    plane: Rows,
) -> Result<Permutation> {
    let plane = plane.0.try_into().map_err(|_| Exception::value("a plane takes three points"))?;
    geometry.0.sole_candidate(py, &Reflection::new(plane).moving(moved.0))
}
