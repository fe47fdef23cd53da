//! Many-body expansions.

use std::sync::Arc;

use gdml_desc::Lattice;
use gdml_io::LengthUnit;
use gdml_mbe::{
    Combinations, Criterion, Decomposition, Expansion, Measure, Partition, Stress, Term, VirialForm,
};
use gdml_predict::ForceField;
use pyo3::prelude::*;

use crate::arrays::{Cell, Elements, Flat, Floats, Indices, flat, flat_indices};
use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::force_field::{Answer, Field, FrameCost, answer, request};
use crate::model::LoadedModel;
use crate::{log, threads};

crate::macros::exports!(centers_of_mass, find_entities, measure_fragments, reduce_stress; Sum);

/// An instance of `gdml._expansion.Term`.
#[derive(FromPyObject)]
struct TermSettings {
    model: Py<LoadedModel>,
    entity_ids: Vec<usize>,
    components: Option<Vec<String>>,
    by_largest_distance: bool,
    lower: Option<f64>,
    upper: Option<f64>,
    switch_width: Option<f64>,
}

impl TermSettings {
    fn term(&self, unit: LengthUnit) -> Result<Term> {
        let LoadedModel(file) = self.model.get();
        let partition = named(file.partition(Some(&self.entity_ids), unit)?, &self.components)?;
        let criterion =
            Criterion::between(measure(self.by_largest_distance), self.lower, self.upper)?;
        let term = Term::new(file.predictor().clone(), partition)?.with_criterion(criterion);
        Ok(match self.switch_width {
            Some(width) => term.with_switch(width)?,
            None => term,
        })
    }
}

/// An instance of `gdml._expansion.Recipe`.
#[derive(FromPyObject)]
struct Recipe {
    terms: Vec<TermSettings>,
    atomic_numbers: Elements,
    entity_ids: Indices,
    components: Option<Vec<String>>,
    /// The frame and the cell by whose bonds atoms are matched to the terms'.
    geometry: Option<(Floats, Cell)>,
    /// The unit of the geometry, and of the models that state none.
    r_unit: String,
    /// Whether entities may go without a term.
    partial: bool,
    /// Entity, order and factor.
    scalings: Vec<(usize, usize, f64)>,
    image_cutoff: Option<f64>,
    /// The step of a virial by finite strain.
    strain: Option<f64>,
}

fn measure(by_largest_distance: bool) -> Measure {
    if by_largest_distance { Measure::LargestDistance } else { Measure::CenterDistanceSum }
}

fn named(partition: Partition, names: &Option<Vec<String>>) -> Result<Partition> {
    Ok(match names {
        Some(names) => partition.with_components(names)?,
        None => partition,
    })
}

fn terms(settings: &[TermSettings], unit: LengthUnit) -> Result<Vec<Term>> {
    settings.iter().map(|settings| settings.term(unit)).collect()
}

/// Bonds are told in ångström.
fn in_angstrom(
    frame: &[f64],
    cell: &Cell,
    unit: LengthUnit,
) -> Result<(Vec<f64>, Option<Lattice>)> {
    let factor = unit.factor_to(LengthUnit::Angstrom);
    let cell = cell.0.map(|cell| cell.scaled(factor)).transpose()?;
    Ok((frame.iter().map(|x| x * factor).collect(), cell))
}

/// The forces as mbGDML lists them: entity by entity, each with its atoms in the structure's order.
fn in_order_of_structure(parts: &Decomposition, expansion: &Expansion) -> Vec<f64> {
    let (term, entity_ids) = (expansion.terms()[0].partition(), expansion.partition().entity_ids());
    let n_atoms = term.atomic_numbers().len();
    let fragments = parts.atoms.chunks(n_atoms).zip(parts.entities.chunks(term.n_entities()));
    let (mut forces, mut places) =
        (Vec::with_capacity(parts.forces.len()), Vec::from_iter(0..n_atoms));
    for ((atoms, entities), own) in fragments.zip(parts.forces.chunks(3 * n_atoms)) {
        let rank = |atom: usize| entities.iter().position(|&entity| entity == entity_ids[atom]);
        places.sort_by_key(|&k| (rank(atoms[k]), atoms[k]));
        forces.extend(places.iter().flat_map(|k| &own[3 * k..][..3]));
    }
    forces
}

fn selection<'a>(listed: Option<&'a Indices>, otherwise: Combinations<'a>) -> Combinations<'a> {
    listed.map_or(otherwise, |list| Combinations::Listed(&list.0))
}

/// The methods that take one frame work on the first term.
#[pyclass(frozen, name = "Expansion", module = "gdml._native")]
struct Sum(Arc<Expansion>);

impl Sum {
    fn frames<'a>(&self, positions: &'a Floats) -> Result<&'a [f64]> {
        positions.frames(self.0.atomic_numbers().len())
    }
}

#[pymethods]
impl Sum {
    #[new]
    fn new(py: Python<'_>, recipe: Fields<Recipe>) -> Result<Self> {
        let Fields(recipe) = recipe;
        let (z, unit) = (&recipe.atomic_numbers.0, recipe.r_unit.parse()?);
        let mut structure = named(Partition::new(z, &recipe.entity_ids.0)?, &recipe.components)?;
        if let Some((frame, cell)) = &recipe.geometry {
            let (frame, cell) = in_angstrom(&frame.values, cell, unit)?;
            structure = structure.with_geometry(&frame, cell.as_ref())?;
        }
        let build = if recipe.partial { Expansion::partial } else { Expansion::new };
        let mut expansion = build(terms(&recipe.terms, unit)?, structure)?;
        for (entity, order, factor) in recipe.scalings {
            expansion = expansion.with_scaling(entity, order, factor)?;
        }
        if let Some(distance) = recipe.image_cutoff {
            expansion = expansion.with_image_cutoff(distance)?;
        }
        log::flush(py)?;
        let form = recipe.strain.map_or(VirialForm::Group, VirialForm::FiniteStrain);
        Ok(Self(Arc::new(expansion.with_virial_form(form)?)))
    }

    fn force_field(&self) -> Field {
        Field { inner: self.0.clone(), frame_cost: FrameCost::Long }
    }

    /// The entities of the fragments that count.
    fn fragments<'py>(&self, py: Python<'py>, frame: Floats, cell: Cell) -> Result<Flat<'py, i64>> {
        let list = || Ok(self.0.fragments(0, self.frames(&frame)?, cell.0.as_ref())?);
        Ok(flat_indices(py, threads::run(py, None, list)?))
    }

    /// The sum over the listed fragments.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        listed: Indices,
        frame: Floats,
        cell: Cell,
        virials: bool,
        novelty: bool,
    ) -> Result<Answer<'py>> {
        let (listed, mut out) = (Combinations::Listed(&listed.0), request(virials, novelty));
        threads::run(py, None, || {
            Ok(self.0.predict_term(0, listed, self.frames(&frame)?, cell.0.as_ref(), &mut out)?)
        })?;
        Ok(answer(py, out))
    }

    /// The energies, forces and entities of the listed fragments, or of all.
    fn decompose<'py>(
        &self,
        py: Python<'py>,
        listed: Option<Indices>,
        frame: Floats,
        cell: Cell,
    ) -> Result<(Flat<'py>, Flat<'py>, Flat<'py, i64>)> {
        let selection = selection(listed.as_ref(), Combinations::All);
        let parts = threads::run(py, None, || {
            Ok(self.0.decompose(0, selection, self.frames(&frame)?, cell.0.as_ref())?)
        })?;
        let forces = in_order_of_structure(&parts, &self.0);
        Ok((flat(py, parts.energies), flat(py, forces), flat_indices(py, parts.entities)))
    }
}

/// The entity of each atom and the component of each entity, by the bonds of a frame.
#[pyfunction]
fn find_entities(
    py: Python<'_>,
    settings: Fields<Vec<TermSettings>>,
    z: Elements,
    frame: Floats,
    cell: Cell,
    r_unit: &str,
) -> Result<(Vec<usize>, Vec<String>)> {
    let unit = r_unit.parse()?;
    let terms = terms(&settings.0, unit)?;
    let (frame, cell) = in_angstrom(frame.frames(z.0.len())?, &cell, unit)?;
    threads::run(py, None, || {
        let expansion = Expansion::from_bonding(terms, &z.0, &frame, cell.as_ref())?;
        Ok((expansion.partition().entity_ids().to_vec(), expansion.partition().components()))
    })
}

/// Collects what `of_frame` gives for each frame of a fragment.
fn for_frames(
    z: &Elements,
    entity_ids: &[usize],
    positions: &Floats,
    of_frame: impl Fn(&Partition, &[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let (fragment, n_atoms) = (Partition::new(&z.0, entity_ids)?, z.0.len());
    let frames = positions.frames(n_atoms)?.chunks(3 * n_atoms.max(1));
    Ok(frames.map(|frame| of_frame(&fragment, frame)).collect::<Result<Vec<_>>>()?.concat())
}

#[pyfunction]
fn measure_fragments(
    py: Python<'_>,
    z: Elements,
    entity_ids: Indices,
    positions: Floats,
    by_largest_distance: bool,
) -> Result<Flat<'_>> {
    let measure = measure(by_largest_distance);
    let values = for_frames(&z, &entity_ids.0, &positions, |fragment, frame| {
        Ok(vec![measure.evaluate(fragment, frame)?])
    });
    Ok(flat(py, values?))
}

#[pyfunction]
fn centers_of_mass(py: Python<'_>, z: Elements, positions: Floats) -> Result<Flat<'_>> {
    let centers = for_frames(&z, &vec![0; z.0.len()], &positions, |whole, frame| {
        Ok(whole.centers_of_mass(frame, None)?.into_flattened())
    });
    Ok(flat(py, centers?))
}

/// A 3 × 3 tensor in the form `normal`, `isotropic` or `voigt`.
#[pyfunction]
fn reduce_stress<'py>(py: Python<'py>, tensor: Floats, form: &str) -> Result<Flat<'py>> {
    let (&[a, b, c], []) = tensor.values.as_chunks() else {
        return Err(Exception::value("a stress tensor is 3 × 3"));
    };
    let stress = Stress([a, b, c]);
    let values = match form {
        "normal" => stress.normal().0.concat(),
        "isotropic" => stress.isotropic().0.concat(),
        _ => stress.voigt().to_vec(),
    };
    Ok(flat(py, values))
}
