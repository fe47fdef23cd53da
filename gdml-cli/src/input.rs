//! The flags that say how to read a dataset, and the loader that every command shares.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context as _, ensure};
use gdml_io::{Dataset, EnergyUnit, ForceUnit, LengthUnit, Model, ReadOptions, Units};
use gdml_train::{Flaw, screen, without_outliers};

use crate::models::scales::warn_of_label_scale;

/// Flags for every command that takes a dataset.
#[derive(Debug, Default, clap::Args)]
#[command(group = clap::ArgGroup::new("stated_units").multiple(true))]
pub(crate) struct DatasetFlags {
    /// Key of the energies, where a file has several sets
    #[arg(long, alias = "energy_key", value_name = "KEY", help_heading = HEADING)]
    energy_key: Option<String>,

    /// Key of the forces, where a file has several sets
    #[arg(long, alias = "force_key", value_name = "KEY", help_heading = HEADING)]
    force_key: Option<String>,

    /// Unit of the input's lengths: Ang, bohr, nm or pm. A file that states another is converted
    #[arg(long, alias = "r_unit", value_name = "UNIT", help_heading = HEADING)]
    #[arg(group = "stated_units")]
    r_unit: Option<LengthUnit>,

    /// Unit of its energies: kcal/mol, kJ/mol, eV, hartree and others. A file that states another is converted
    #[arg(long, alias = "e_unit", value_name = "UNIT", help_heading = HEADING)]
    #[arg(group = "stated_units")]
    e_unit: Option<EnergyUnit>,

    /// Take the numbers to be in --r-unit and --e-unit, whatever the file states
    #[arg(long, alias = "override_units", help_heading = HEADING, hide_short_help = true)]
    #[arg(requires = "stated_units")]
    override_units: bool,

    /// Unit of its forces, such as hartree/bohr [default: its energy per its length]
    #[arg(long, alias = "force_unit", value_name = "UNIT", help_heading = HEADING)]
    #[arg(group = "stated_units")]
    force_unit: Option<ForceUnit>,

    /// The input holds gradients where forces are expected
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    gradients: bool,

    /// File of the forces [default: the input itself, or the one that its program wrote beside it]
    #[arg(long, aliases = ["forces_file", "ipi-forces"], value_name = "FILE")]
    #[arg(help_heading = HEADING, hide_short_help = true)]
    forces_file: Option<PathBuf>,

    /// File of the energies [default: likewise]
    #[arg(long, aliases = ["energies_file", "ipi-energies"], value_name = "FILE")]
    #[arg(help_heading = HEADING, hide_short_help = true)]
    energies_file: Option<PathBuf>,

    /// Elements of a file with types or names: O,H for types 1 and 2; one per atom; or HO=H,CA=C
    #[arg(long, value_name = "LIST", help_heading = HEADING, hide_short_help = true)]
    elements: Vec<String>,

    /// Read only the frames with this formula, such as H2O
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    formula: Option<String>,

    /// Leave out the frames with outlying or missing forces or energies, which `gdml show` lists
    #[arg(long, alias = "drop_outliers", help_heading = HEADING)]
    drop_outliers: bool,

    /// The dataset that the files of labels were read with.
    #[arg(skip)]
    labelled: OnceLock<PathBuf>,
}

const HEADING: &str = "Reading datasets";

impl DatasetFlags {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.energy_key.clone_from(&self.energy_key);
        options.force_key.clone_from(&self.force_key);
        options.forces_file.clone_from(&self.forces_file);
        options.energies_file.clone_from(&self.energies_file);
        options.elements.clone_from(&self.elements);
        options.formula.clone_from(&self.formula);
        options.override_units = self.override_units;
        options.force_unit = self.force_unit;
        options.gradients = self.gradients;
        options.units = Units { length: self.r_unit, energy: self.e_unit };
        options
    }

    /// The options for a command that has no use for the input's labels.
    pub(crate) fn geometry_options(&self) -> ReadOptions {
        let mut options = self.options();
        options.skip_labels = true;
        options
    }

    /// Reads a file, or sGDML's `FOLDER/FINGERPRINT`.
    pub(crate) fn read(&self, path: &Path) -> anyhow::Result<Dataset> {
        Ok(self.find(path, None)?.1)
    }

    /// As [`read`](Self::read), but without energies and forces, whatever the file has of them.
    pub(crate) fn read_geometries(&self, path: &Path) -> anyhow::Result<Dataset> {
        Ok(load(path, None, &self.geometry_options())?.1)
    }

    /// As [`read`](Self::read), but a folder is searched for the `wanted` fingerprint. A file is
    /// read whatever its fingerprint. Gives the file's path too.
    pub(crate) fn find(
        &self,
        path: &Path,
        wanted: Option<&str>,
    ) -> anyhow::Result<(PathBuf, Dataset)> {
        if self.forces_file.is_some() || self.energies_file.is_some() {
            let first = self.labelled.get_or_init(|| path.to_owned());
            ensure!(
                first == path,
                "one file of labels is given for both {} and {}. Join each with its own by `gdml convert`",
                first.display(),
                path.display()
            );
        }
        let (path, dataset) = load(path, wanted, &self.options())?;
        Ok((path, self.sift(dataset)?))
    }

    /// Applies `--drop-outliers`.
    pub(crate) fn sift(&self, dataset: Dataset) -> anyhow::Result<Dataset> {
        Ok(if self.drop_outliers { without_outliers(dataset)? } else { dataset })
    }
}

/// Warns of the frames and atoms that would harm a fit, and returns the findings.
pub(crate) fn warn_of_flaws(dataset: &Dataset, path: &Path) -> Vec<Flaw> {
    let flaws = screen(dataset);
    for flaw in &flaws {
        let remedy = if flaw.outliers().is_empty() {
            ""
        } else {
            ". --drop-outliers leaves such frames out"
        };
        tracing::warn!("{}: {flaw}{remedy}", path.display());
    }
    flaws
}

/// Checks a dataset's elements against a model's, and brings it into the model's units and cell.
pub(crate) fn fit(dataset: Dataset, path: &Path, model: &Model) -> anyhow::Result<Dataset> {
    let dataset = dataset.fitted_to(model).with_context(|| path.display().to_string())?;
    warn_of_label_scale(&dataset, path, model);
    Ok(dataset)
}

fn load(
    path: &Path,
    wanted: Option<&str>,
    options: &ReadOptions,
) -> anyhow::Result<(PathBuf, Dataset)> {
    let (path, dataset) = match (named_fingerprint(path), wanted) {
        (Some((folder, fingerprint)), _) => Dataset::find(folder, fingerprint, options)?,
        (None, Some(fingerprint)) if holds_datasets(path) => {
            Dataset::find(path, fingerprint, options)?
        }
        _ => (path.to_owned(), Dataset::read_with(path, options)?),
    };
    dataset.warn_of_skew();
    Ok((path, dataset))
}

/// Whether a path is a folder of files, and not one of DeePMD's or a folder of those.
fn holds_datasets(path: &Path) -> bool {
    let has_files =
        |entries: std::fs::ReadDir| entries.flatten().any(|entry| entry.path().is_file());
    path.read_dir().is_ok_and(has_files) && !path.join("type.raw").is_file()
}

/// The folder and fingerprint of a path whose last part is 32 hexadecimal digits and no file.
fn named_fingerprint(path: &Path) -> Option<(&Path, &str)> {
    let name = path.file_name()?.to_str()?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let is_fingerprint = name.len() == 32 && name.bytes().all(|digit| digit.is_ascii_hexdigit());
    (is_fingerprint && !path.exists()).then(|| (folder.unwrap_or(Path::new(".")), name))
}
