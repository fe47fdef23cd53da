//! What a potential states and predicts.

use gdml::{ForceField, Prediction};

use crate::arguments::{array, borrowed, deliver, lattice, required, take_back};
use crate::status::{Failure, Status, guard};
use crate::threads;

/// A force field for a fixed list of atoms, in the caller's units.
pub struct Potential {
    inner: gdml::Potential,
}

impl Potential {
    pub(crate) fn new(inner: gdml::Potential) -> Self {
        Self { inner }
    }
}

/// The force field, if the caller's buffers are for as many atoms as it has.
///
/// # Safety
/// `potential` is null or a live handle.
unsafe fn with_atoms<'a>(
    potential: *const Potential,
    n_atoms: usize,
) -> Result<&'a gdml::Potential, Failure> {
    // SAFETY: our caller's promise.
    let potential = &unsafe { borrowed(potential, "potential") }?.inner;
    match potential.atomic_numbers().len() {
        own if own == n_atoms => Ok(potential),
        own => Err(Failure::argument(format!(
            "{n_atoms} atoms are given, but the potential has {own}"
        ))),
    }
}

/// The number of atoms, or 0 for null.
///
/// # Safety
/// `potential` has not been released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_n_atoms(potential: *const Potential) -> usize {
    // SAFETY: the handle is null or live.
    unsafe { potential.as_ref() }.map_or(0, |potential| potential.inner.atomic_numbers().len())
}

/// The element of each atom, in the order that positions must have.
///
/// # Safety
/// `atomic_numbers` has room for `n_atoms` values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_atomic_numbers(
    potential: *const Potential,
    n_atoms: usize,
    atomic_numbers: *mut i32,
) -> Status {
    // SAFETY: each pointer is null, which is refused, or as described above.
    guard(|| unsafe {
        let elements = with_atoms(potential, n_atoms)?.atomic_numbers();
        let elements = Vec::from_iter(elements.iter().map(|&z| i32::from(z)));
        deliver(&elements, required(atomic_numbers, "atomic_numbers")?.as_ptr());
        Ok(())
    })
}

/// Whether the potential has a cell of its own. If so, `cell` gets the vectors a, b and c.
///
/// # Safety
/// `cell` is null or has room for 9 values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_cell(potential: *const Potential, cell: *mut f64) -> bool {
    // SAFETY: each pointer is null, which is allowed, or as described above.
    unsafe {
        let own = potential.as_ref().and_then(|potential| potential.inner.lattice());
        own.inspect(|own| deliver(own.vectors().as_flattened(), cell)).is_some()
    }
}

/// Whether energies have their constant. A model that was fitted to forces alone lacks it.
///
/// # Safety
/// `potential` has not been released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_has_energies(potential: *const Potential) -> bool {
    // SAFETY: the handle is null or live.
    unsafe { potential.as_ref() }.is_some_and(|potential| potential.inner.has_energies())
}

/// Evaluates `n_frames` frames. Pass null for each result that you do not need.
///
/// `cell` holds the vectors a, b and c for all the frames. Null stands for the potential's own
/// cell, or for none. A virial is the sum of r (x) F, which is -dE/d(strain): the stress is
/// -virial / volume. A novelty above 1 says that the frame lies outside the training data.
///
/// # Safety
/// `positions` and `forces` are `n_frames` x `n_atoms` x 3, `energies` and `novelty` are
/// `n_frames`, `virials` is `n_frames` x 3 x 3, and `cell` is 3 x 3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_predict(
    potential: *const Potential,
    n_frames: usize,
    n_atoms: usize,
    positions: *const f64,
    cell: *const f64,
    energies: *mut f64,
    forces: *mut f64,
    virials: *mut f64,
    novelty: *mut f64,
) -> Status {
    // SAFETY: each pointer is null, which is refused or allowed, or as described above.
    guard(|| unsafe {
        let potential = with_atoms(potential, n_atoms)?;
        let positions = array(positions, &[n_frames, n_atoms, 3], "positions")?;
        let mut out = Prediction::default();
        if !virials.is_null() {
            out = out.with_virials();
        }
        if !novelty.is_null() {
            out = out.with_novelty();
        }
        let cell = lattice(cell)?;
        threads::run(|| potential.predict_into(positions, cell.as_ref(), &mut out))?
            .map_err(Failure::geometry)?;
        deliver(&out.energies, energies);
        deliver(&out.forces, forces);
        deliver(out.virials.as_flattened().as_flattened(), virials);
        deliver(&out.novelty, novelty);
        Ok(())
    })
}

/// The second derivatives of one frame's energy, not mass-weighted. `cell` is as for `gdml_predict`.
///
/// # Safety
/// `positions` is `n_atoms` x 3, and `hessian` has 3 `n_atoms` rows and as many columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_hessian(
    potential: *const Potential,
    n_atoms: usize,
    positions: *const f64,
    cell: *const f64,
    hessian: *mut f64,
) -> Status {
    // SAFETY: each pointer is null, which is refused or allowed, or as described above.
    guard(|| unsafe {
        let potential = with_atoms(potential, n_atoms)?;
        let (positions, cell) = (array(positions, &[n_atoms, 3], "positions")?, lattice(cell)?);
        let hessian = required(hessian, "hessian")?;
        let values = threads::run(|| potential.hessian(positions, cell.as_ref()))?;
        deliver(&values.map_err(Failure::geometry)?, hessian.as_ptr());
        Ok(())
    })
}

/// Releases a potential. Null is allowed.
///
/// # Safety
/// No thread is using `potential`, or will again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_free(potential: *mut Potential) {
    // SAFETY: the caller gives the handle up.
    unsafe { take_back(potential) }
}
