//! The folder that keeps what has been measured.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(super) struct Results(PathBuf);

/// A kind of measurement, of which a row has at most one.
pub(super) trait Measurement: DeserializeOwned + Serialize {
    const KIND: &str;
}

/// Test errors in meV/Å and meV.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(super) struct Errors {
    pub(super) force_mae: f64,
    pub(super) force_rmse: f64,
    pub(super) energy_mae: f64,
}

/// A run of `gdml fit`.
#[derive(Deserialize, Serialize)]
pub(super) struct Fit {
    pub(super) test: Errors,
    pub(super) hot_test: Option<Errors>,
    pub(super) converged: bool,
    pub(super) seconds: f64,
    /// In bytes.
    pub(super) peak: f64,
    pub(super) conditions: String,
    /// All that the command reported.
    pub(super) report: serde_json::Value,
}

/// A run of `gdml all` on the same frames.
#[derive(Deserialize, Serialize)]
pub(super) struct SgdmlFit {
    pub(super) test: Errors,
    pub(super) report: serde_json::Value,
}

/// What the bench `dynamics` of gdml-cli prints.
#[derive(Deserialize, Serialize)]
pub(super) struct Dynamics {
    /// Up to the first broken bond.
    pub(super) picoseconds: f64,
    pub(super) mean_kelvin: f64,
    /// The most that any bond was longer than its mean in the dataset, as a factor.
    pub(super) largest_stretch: f64,
    pub(super) broken_bond: Option<[usize; 2]>,
}

/// Predictions with one model.
#[derive(Deserialize, Serialize)]
pub(super) struct Speed {
    pub(super) single_seconds: f64,
    /// For each geometry.
    pub(super) batch_seconds: f64,
    pub(super) batch_share: f64,
    pub(super) gflops: f64,
    /// The time of its force call, and its settings.
    pub(super) mace: Option<(f64, String)>,
}

/// A run of `gdml compress` on the row's model and training frames.
#[derive(Deserialize, Serialize)]
pub(super) struct Compression {
    pub(super) size: usize,
    /// Of the command.
    pub(super) seconds: f64,
    pub(super) speedup: f64,
    pub(super) test: Errors,
}

impl Measurement for Compression {
    const KIND: &str = "compression";
}

impl Measurement for Fit {
    const KIND: &str = "fit";
}

impl Measurement for SgdmlFit {
    const KIND: &str = "sgdml";
}

impl Measurement for Dynamics {
    const KIND: &str = "dynamics";
}

impl Measurement for Speed {
    const KIND: &str = "speed";
}

impl Results {
    pub(super) fn open(folder: PathBuf) -> Result<Self> {
        fs::create_dir_all(&folder)?;
        Ok(Self(folder))
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// A file that was cut off counts as missing.
    pub(super) fn get<T: Measurement>(&self, row: &str) -> Option<T> {
        serde_json::from_slice(&fs::read(self.entry_path(row, T::KIND)).ok()?).ok()
    }

    pub(super) fn put<T: Measurement>(&self, row: &str, entry: &T) -> Result<()> {
        Ok(fs::write(self.entry_path(row, T::KIND), serde_json::to_vec_pretty(entry)?)?)
    }

    /// Removes a row's fit, and what was measured with its model. sGDML's errors never change.
    pub(super) fn forget(&self, row: &str) -> Result<()> {
        let paths = [Fit::KIND, Dynamics::KIND, Speed::KIND, Compression::KIND]
            .map(|kind| self.entry_path(row, kind));
        Ok(paths.iter().filter(|path| path.exists()).try_for_each(fs::remove_file)?)
    }

    fn entry_path(&self, row: &str, kind: &str) -> PathBuf {
        self.path(&format!("{row}-{kind}.json"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forgotten_row_keeps_only_sgdmls_errors() {
        let folder = tempfile::tempdir().unwrap();
        let results = Results::open(folder.path().into()).unwrap();
        let test = Errors { force_mae: 1.0, force_rmse: 2.0, energy_mae: 3.0 };
        let run = Dynamics {
            picoseconds: 2.0,
            mean_kelvin: 9.0,
            largest_stretch: 1.1,
            broken_bond: None,
        };
        results.put("a", &SgdmlFit { test, report: Default::default() }).unwrap();
        results.put("a", &run).unwrap();
        assert_eq!(results.get::<Dynamics>("a").unwrap().picoseconds, 2.0);

        results.forget("a").unwrap();
        assert!(results.get::<Dynamics>("a").is_none());
        assert_eq!(results.get::<SgdmlFit>("a").unwrap().test.energy_mae, 3.0);
        fs::write(results.path("a-sgdml.json"), "{\"test\": {").unwrap();
        assert!(results.get::<SgdmlFit>("a").is_none());
    }
}
