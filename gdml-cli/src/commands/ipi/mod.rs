//! `gdml ipi`.

mod connection;
mod protocol;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit};
use gdml_predict::{ForceField, Prediction, Rescaled};
use serde::Serialize;

use self::protocol::{Client, Request};
use crate::context::Context;
use crate::count::count;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::matching::AtomOrder;
use crate::models::{ModelFlags, Models, STRANGE};

/// Compute forces for an i-PI server, such as for path-integral dynamics
///
/// Start `i-pi input.xml` first. The client answers with energies, forces and virials in atomic
/// units until the server ends the run. Several clients can share the beads.
///
/// i-PI sends no elements, so its atoms must be in the model's order, or in that of --structure.
/// Periodic and many-body models use the cell that i-PI sends; other models ignore it.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml ipi model.npz --unix ethanol
  gdml ipi 1body.npz 2body.npz 3body.npz --structure box.xyz --switch 1 --host node7 --port 31415")]
pub(crate) struct Args {
    /// The model, or the models of a many-body expansion
    #[arg(value_name = "MODEL", required_unless_present = "terms")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    address: connection::Address,

    /// The atoms that i-PI moves. Many-body models need them to find the molecules
    #[arg(long, value_name = "FILE")]
    structure: Option<PathBuf>,

    /// Treat a many-body system as a cluster, and ignore i-PI's cell
    #[arg(long, requires = "structure")]
    no_cell: bool,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Default, Serialize)]
struct Report {
    n_evaluations: u64,
    /// The evaluations outside the training data.
    n_novel: u64,
    max_novelty: f64,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let models = args.models.load(&args.paths)?;
    let mut driver = Driver::new(args, &models)?;
    let mut client = Client::new(args.address.connect()?, driver.n_atoms);
    tracing::info!("connected to i-PI at {}", args.address);
    let counter = context.terminal.counter("Force evaluations");
    let mut report = Report::default();
    let place = |report: &Report| {
        format!("i-PI at {}, after {}", args.address, count(report.n_evaluations, "evaluation"))
    };
    while let Some(requests) = client.next_requests().with_context(|| place(&report))? {
        let mut results = Vec::new();
        let is_periodic = driver.periodic;
        for batch in requests.chunk_by(|a, b| !is_periodic || a.cell == b.cell) {
            let result = driver.evaluate(batch).with_context(|| place(&report))?;
            result.novelty.iter().for_each(|&novelty| report.count(novelty));
            results.push(result);
        }
        client.answer(&results);
        counter.set_position(report.n_evaluations);
    }
    drop(counter);
    context.terminal.report(&report)
}

/// The models as the server sees them: in atomic units, and in its cell.
struct Driver<'a> {
    models: &'a Models,
    units: (LengthUnit, EnergyUnit),
    n_atoms: usize,
    /// That of `--structure`, for a single model.
    order: AtomOrder,
    periodic: bool,
    system: System,
    has_evaluated: bool,
}

enum System {
    /// Molecules may be wrapped across a cell that only the server knows.
    AwaitingCell(Box<Dataset>),
    Ready(Box<Rescaled>),
}

impl<'a> Driver<'a> {
    fn new(args: &Args, models: &'a Models) -> Result<Self> {
        let units = models.real_units();
        let read = |path: &PathBuf| models.fit(args.input.read_geometries(path)?, path);
        let (structure, order) = args.structure.as_ref().map(read).transpose()?.unzip();
        let order = order.unwrap_or_default();
        let (n_atoms, periodic, system) = match (models.single(), structure) {
            (Some(_), _) if args.no_cell => {
                bail!(Usage("--no-cell is for many-body models".into()))
            }
            (Some(file), _) => {
                let system =
                    System::ready(order.force_field_for_file(file.predictor().clone())?, units)?;
                (file.model().n_atoms(), file.model().lattice.is_some(), system)
            }
            (None, Some(structure)) if args.no_cell || structure.lattice().is_some() => {
                let system = System::ready(models.force_field(&structure)?, units)?;
                (structure.n_atoms(), !args.no_cell, system)
            }
            (None, Some(structure)) => {
                (structure.n_atoms(), true, System::AwaitingCell(Box::new(structure)))
            }
            (None, None) => bail!(Usage(
                "many-body models need --structure FILE, since i-PI sends no elements".into()
            )),
        };
        Ok(Self { models, units, n_atoms, order, periodic, system, has_evaluated: false })
    }

    /// Evaluates structures that share a cell, in one call to the force field.
    fn evaluate(&mut self, batch: &[Request]) -> Result<Prediction> {
        let request = &batch[0];
        let cell = self.periodic.then(|| Lattice::from_columns(request.cell)).transpose()?;
        if let Some(file) = self.models.single().filter(|_| !self.has_evaluated) {
            let factor = LengthUnit::Bohr.factor_to(self.units.0);
            let positions = request.positions.iter().map(|x| x * factor).collect();
            // What is wrong with these positions is for the force field to say.
            if let System::Ready(force_field) = &self.system
                && let Ok(frame) = Dataset::new(force_field.atomic_numbers().to_vec(), positions)
            {
                let frame = self.order.to_model(frame)?.with_lattice(file.model().lattice);
                self.models.warn_of_assumed_units(&frame);
            }
        }
        self.has_evaluated = true;
        match &self.system {
            System::AwaitingCell(structure) => {
                let factor = LengthUnit::Bohr.factor_to(self.units.0);
                let cell = cell.map(|cell| cell.scaled(factor)).transpose()?;
                let structure = structure.clone().with_lattice(cell);
                self.system = System::ready(self.models.force_field(&structure)?, self.units)?;
                self.evaluate(batch)
            }
            System::Ready(force_field) => {
                let mut result = Prediction::default().with_virials().with_novelty();
                let positions = Vec::from_iter(batch.iter().map(|it| it.positions.as_slice()));
                force_field.predict_into(&positions.concat(), cell.as_ref(), &mut result)?;
                Ok(result)
            }
        }
    }
}

impl System {
    fn ready(force_field: Arc<dyn ForceField>, units: (LengthUnit, EnergyUnit)) -> Result<Self> {
        let length = units.0.factor_to(LengthUnit::Bohr);
        let energy = units.1.factor_to(EnergyUnit::Hartree);
        Ok(Self::Ready(Box::new(Rescaled::new(force_field, length, energy)?)))
    }
}

impl Report {
    fn count(&mut self, novelty: f64) {
        self.n_evaluations += 1;
        self.max_novelty = self.max_novelty.max(novelty);
        self.n_novel += u64::from(novelty > 1.0);
        if novelty > 1.0 && self.n_novel == 1 {
            let advice = match self.n_evaluations {
                1 if novelty > STRANGE => {
                    "Are i-PI's atoms in the model's order, and the units of its input right?"
                }
                _ => "Its forces may be wrong there",
            };
            tracing::warn!(
                "evaluation {} lies outside the model's training data (novelty {novelty:.1}, \
                 where up to 1 is ordinary). {advice}",
                self.n_evaluations
            );
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { n_evaluations, n_novel, max_novelty } = self;
        writeln!(f, "i-PI ended its run after {}.", count(n_evaluations, "force evaluation"))?;
        write!(
            f,
            "{n_novel} lay outside the training data; the largest novelty was {max_novelty:.2}."
        )
    }
}
