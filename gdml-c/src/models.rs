//! From model files to a potential.

use std::ffi::c_char;
use std::path::PathBuf;

use gdml::{Dataset, EnergyUnit, LengthUnit, ManyBody, Terms, Units};

use crate::arguments::{
    array, borrowed, file, hand_over, integers, lattice, required, take_back, unit,
};
use crate::status::{Failure, Status, guard};
use crate::{Potential, threads, warnings};

/// One model, or the terms of a many-body expansion, before they are given any atoms.
pub struct Models {
    inner: gdml::Models,
    /// `None` until the caller sets an option, which makes even one model a many-body term.
    many_body: Option<ManyBody>,
    length: LengthUnit,
    energy: EnergyUnit,
}

impl Models {
    fn open(paths: &[PathBuf], length: LengthUnit, energy: EnergyUnit) -> Result<Self, Failure> {
        warnings::listen();
        let inner = threads::run(|| gdml::Models::open(paths))??;
        Ok(Self { inner, many_body: None, length, energy })
    }

    /// Changes an option that is a length in the caller's unit.
    fn set(&mut self, length: f64, change: impl FnOnce(ManyBody, f64) -> ManyBody) {
        let length = length * self.length.factor_to(self.inner.units().assumed().0);
        self.many_body = Some(change(self.many_body.take().unwrap_or_default(), length));
    }

    /// What `make` makes of the models, in the caller's units.
    fn potential(
        &self,
        make: impl FnOnce(gdml::Models) -> Result<gdml::Potential, gdml::Error> + Send,
    ) -> Result<Potential, Failure> {
        let models = match &self.many_body {
            Some(options) => self.inner.clone().with_many_body(options.clone()),
            None => self.inner.clone(),
        };
        Ok(Potential::new(threads::run(|| make(models)?.in_units(self.length, self.energy))??))
    }
}

/// Opens one model of a whole structure, for its own atoms in its own order.
///
/// The potential takes and gives lengths in `length_unit` ("Ang", "bohr", "nm" or "pm"), and
/// energies in `energy_unit` ("eV", "kcal/mol", "kJ/mol", "hartree" and others). Units that the
/// model does not state count as Ang and kcal/mol, with a warning.
///
/// # Safety
/// The texts end in a zero byte. `*potential` is for `gdml_free` to release.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_open(
    path: *const c_char,
    length_unit: *const c_char,
    energy_unit: *const c_char,
    potential: *mut *mut Potential,
) -> Status {
    // SAFETY: each pointer is null, which is refused, or as described above.
    guard(|| unsafe {
        let path = file(path, "path")?;
        let (length, energy) =
            (unit(length_unit, "length_unit")?, unit(energy_unit, "energy_unit")?);
        let open = || Models::open(&[path], length, energy)?.potential(|one| one.potential());
        hand_over(potential, "potential", open)
    })
}

/// Reads one model, or several as the terms of a many-body expansion, for `gdml_models_bind`.
///
/// The units are as for `gdml_open`, and hold for every call on these models and their potentials.
///
/// # Safety
/// `paths` holds `n_paths` texts. `*models` is for `gdml_models_free` to release.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_models_open(
    paths: *const *const c_char,
    n_paths: usize,
    length_unit: *const c_char,
    energy_unit: *const c_char,
    models: *mut *mut Models,
) -> Status {
    // SAFETY: each pointer is null, which is refused, or as described above.
    guard(|| unsafe {
        let paths = array(paths, &[n_paths], "paths")?.iter().enumerate();
        let paths = paths.map(|(index, &path)| file(path, &format!("paths[{index}]")));
        let paths = paths.collect::<Result<Vec<_>, _>>()?;
        let (length, energy) =
            (unit(length_unit, "length_unit")?, unit(energy_unit, "energy_unit")?);
        hand_over(models, "models", || Models::open(&paths, length, energy))
    })
}

/// Replaces the fragment cutoff in the files of the many-body terms of `order` molecules, or with 0
/// of all orders above 1. `gdml_models_bind` checks it.
///
/// A fragment counts if the distances from its molecules' centres of mass to its own sum to less
/// than `length`, which may be infinite.
///
/// # Safety
/// No other thread is using `models`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_models_set_cutoff(
    models: *mut Models,
    order: usize,
    length: f64,
) -> Status {
    guard(|| {
        // SAFETY: the handle is live, and ours alone during the call.
        let models = unsafe { required(models, "models")?.as_mut() };
        let terms = if order == 0 { Terms::All } else { Terms::Order(order) };
        models.set(length, |options, length| options.with_cutoff(terms, length));
        Ok(())
    })
}

/// Fades each many-body fragment out over `width` below its cutoff, so that dynamics conserves
/// energy. `gdml_models_bind` checks it.
///
/// # Safety
/// No other thread is using `models`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_models_set_switch(models: *mut Models, width: f64) -> Status {
    guard(|| {
        // SAFETY: the handle is live, and ours alone during the call.
        unsafe { required(models, "models")?.as_mut() }.set(width, ManyBody::with_switch);
        Ok(())
    })
}

/// Makes the potential for the caller's atoms, in the caller's order. It outlives `models`.
///
/// The bonds in `positions` tell which atom is which in the models, and which form a molecule.
/// `entity_ids` may give the molecule of each atom instead, and then even one model is a many-body
/// term. `cell` holds the vectors a, b and c, and applies to each later call that gives none.
///
/// # Safety
/// `atomic_numbers` holds `n_atoms` values and `positions` three times as many. `cell` is null or
/// holds 9, and `entity_ids` is null or holds `n_atoms`. `*potential` is for `gdml_free` to release.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_models_bind(
    models: *const Models,
    n_atoms: usize,
    atomic_numbers: *const i32,
    positions: *const f64,
    cell: *const f64,
    entity_ids: *const i32,
    potential: *mut *mut Potential,
) -> Status {
    // SAFETY: each pointer is null, which is refused or allowed, or as described above.
    guard(|| unsafe {
        let models = borrowed(models, "models")?;
        let elements = integers(atomic_numbers, n_atoms, "atomic_numbers", "element")?;
        let positions = array(positions, &[n_atoms, 3], "positions")?.to_vec();
        let entities = (!entity_ids.is_null())
            .then(|| integers(entity_ids, n_atoms, "entity_ids", "molecule"))
            .transpose()?;
        let structure = Dataset::new(elements, positions)
            .map_err(Failure::argument)?
            .with_lattice(lattice(cell)?)
            .with_units(Units { length: Some(models.length), energy: None });
        let bind = |models: gdml::Models| match &entities {
            Some(entities) => models.potential_for_entities(&structure, entities),
            None => models.potential_for(&structure),
        };
        hand_over(potential, "potential", || models.potential(bind))
    })
}

/// Releases models. Null is allowed.
///
/// # Safety
/// No thread is using `models`, or will again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_models_free(models: *mut Models) {
    // SAFETY: the caller gives the handle up.
    unsafe { take_back(models) }
}
