//! `gdml mbe decompose`.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, anyhow};
use gdml_io::{Dataset, NpzWriter};
use gdml_mbe::{Combinations, Decomposition, Expansion, Term};
use gdml_predict::Prediction;
use serde::Serialize;

use super::Composition;
use crate::context::Context;
use crate::input::DatasetFlags;
use crate::models::{ModelFlags, results};

/// The energy and forces of every monomer, dimer, trimer, ... of a structure
///
/// For each order N the file holds E_Nbody (fragments), F_Nbody (fragments x atoms x 3),
/// entities_Nbody (each fragment's frame, then its entities) and atoms_Nbody (its atoms). Where
/// several models share an order, the keys end in _0, _1, ... E and F are the totals.
///
/// As in mbGDML, every combination is listed, with NaN for those beyond the cutoff.
#[derive(Debug, clap::Args)]
#[command(mut_arg("terms", |model| model.required(true)))]
pub(crate) struct Args {
    /// One frame or many, in any dataset format
    structure: PathBuf,

    /// The npz file to write
    #[arg(long, value_name = "FILE", value_parser = results::npz_path)]
    pub(super) out: Option<PathBuf>,

    /// List only the fragments that count. Large systems need this
    #[arg(long)]
    within_cutoff: bool,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    out: Option<&'a PathBuf>,
    #[serde(flatten)]
    composition: Composition,
    terms: Vec<Part<'a>>,
}

/// The fragments of one term.
#[derive(Serialize)]
struct Part<'a> {
    model: &'a Path,
    /// What its keys in the file end with.
    key: String,
    components: Vec<String>,
    fragment_cutoff: Option<f64>,
    n_listed: usize,
    n_counted: usize,
    /// The term's share of each frame's energy.
    energies: Vec<f64>,
    #[serde(skip)]
    n_atoms: usize,
    #[serde(skip)]
    fragments: Decomposition,
}

pub(super) fn run(args: &Args, context: &Context) -> Result<()> {
    args.out.iter().try_for_each(|out| context.check_output(out))?;
    let place = || args.structure.display().to_string();
    let models = args.models.load(None)?;
    let structure = models.read_geometries(&args.structure, &args.input)?;
    let expansion = models.expansion(&structure).with_context(place)?;
    let selection = if args.within_cutoff { Combinations::Nearby } else { Combinations::All };

    let mut terms = Vec::new();
    let mut totals = Prediction::default();
    totals.reset(structure.n_atoms(), structure.positions())?;
    // The highest order is usually last, and the likeliest to be refused.
    for (index, file) in models.files().iter().enumerate().rev() {
        let fragments = expansion
            .decompose(index, selection, structure.positions(), structure.lattice())
            .map_err(|error| match error {
                gdml_mbe::Error::TooManyCombinations(_) => anyhow!("{error} (--within-cutoff)"),
                other => other.into(),
            })
            .with_context(place)?;
        let part = Part::new(file.path(), &expansion, index, fragments, &structure);
        totals.energies.iter_mut().zip(&part.energies).for_each(|(total, share)| *total += share);
        add_forces(&part.fragments, structure.n_atoms(), &mut totals.forces);
        terms.insert(0, part);
    }

    let totals = super::with_entities(models.labelled(&structure, &totals)?, &expansion)?;
    if let Some(out) = &args.out {
        context.save_npz(out, |npz| {
            npz.dataset(&totals)?;
            terms.iter().try_for_each(|part| part.write(npz))
        })?;
    }
    let composition = Composition::of(&totals);
    context.terminal.report(&Report { out: args.out.as_ref(), composition, terms })
}

fn add_forces(fragments: &Decomposition, n_atoms: usize, totals: &mut [f64]) {
    let size = fragments.atoms.len() / fragments.frames.len().max(1);
    for (k, (atom, force)) in fragments.atoms.iter().zip(fragments.forces.chunks(3)).enumerate() {
        if !force[0].is_nan() {
            let total = &mut totals[3 * (fragments.frames[k / size] * n_atoms + atom)..];
            total.iter_mut().zip(force).for_each(|(total, force)| *total += force);
        }
    }
}

impl<'a> Part<'a> {
    fn new(
        model: &'a Path,
        expansion: &Expansion,
        index: usize,
        fragments: Decomposition,
        structure: &Dataset,
    ) -> Self {
        let (terms, term) = (expansion.terms(), &expansion.terms()[index]);
        let peers =
            |terms: &[Term]| terms.iter().filter(|peer| peer.order() == term.order()).count();
        let number =
            if peers(terms) > 1 { format!("_{}", peers(&terms[..index])) } else { String::new() };
        let counted = fragments.frames.iter().zip(&fragments.energies).filter(|(_, e)| !e.is_nan());
        let mut energies = vec![0.0; structure.n_frames()];
        counted.clone().for_each(|(&frame, energy)| energies[frame] += energy);
        Self {
            model,
            key: format!("{}body{number}", term.order()),
            components: term.partition().components(),
            fragment_cutoff: term.criterion().upper(),
            n_listed: fragments.energies.len(),
            n_counted: counted.count(),
            energies,
            n_atoms: term.partition().atomic_numbers().len(),
            fragments,
        }
    }

    fn write(&self, npz: &mut NpzWriter) -> Result<(), gdml_io::Error> {
        let (Self { key, fragments, .. }, n, order) = (self, self.n_listed, self.components.len());
        let rows = fragments.frames.iter().zip(fragments.entities.chunks(order));
        let labels = rows.flat_map(|(frame, entities)| std::iter::once(frame).chain(entities));
        npz.floats(&format!("E_{key}"), &[n], &fragments.energies)?;
        npz.floats(&format!("F_{key}"), &[n, self.n_atoms, 3], &fragments.forces)?;
        npz.integers(&format!("entities_{key}"), &[n, order + 1], labels.copied())?;
        npz.integers(&format!("atoms_{key}"), &[n, self.n_atoms], fragments.atoms.iter().copied())
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.composition)?;
        let heading = format!("mean energy{}", self.composition.units.energy());
        writeln!(
            f,
            "{:8} {:>7} {:>9} {:>9} {heading:>21}  components",
            "key", "cutoff", "listed", "counted"
        )?;
        for Part { key, n_listed, n_counted, components, energies, fragment_cutoff, .. } in
            &self.terms
        {
            let cutoff = fragment_cutoff.map_or("none".into(), |cutoff| format!("{cutoff:.2}"));
            let mean = energies.iter().sum::<f64>() / energies.len() as f64;
            let components = components.join(" + ");
            writeln!(
                f,
                "{key:8} {cutoff:>7} {n_listed:9} {n_counted:9} {mean:21.4}  {components}"
            )?;
        }
        let Some(out) = self.out else { return Ok(()) };
        let gaps = self.terms.iter().any(|part| part.n_counted < part.n_listed);
        let remark = if gaps { ", with NaN for the fragments that do not count" } else { "" };
        write!(f, "Wrote {}{remark}", out.display())
    }
}
