//! The rows of the table, and the frames of each.

use std::fs;

use anyhow::Result;

use super::context::Context;

/// MACE's force MAE in meV/Å from 50 and from 1,000 frames, as published (Batatia et al. 2022).
pub(super) const MOLECULES: [(&str, [f64; 2]); 7] = [
    ("ethanol", [32.6, 2.1]),
    ("malonaldehyde", [43.3, 4.1]),
    ("uracil", [25.9, 2.1]),
    ("benzene", [2.7, 0.3]),
    ("toluene", [12.1, 1.5]),
    ("naphthalene", [9.2, 1.6]),
    ("aspirin", [43.9, 6.6]),
];

pub(super) const SIZES: [usize; 2] = [50, 1000];

const EV: &str = "--r-unit Ang --e-unit eV";
const KCAL: &str = "--r-unit Ang --e-unit kcal/mol";

pub(super) struct Case {
    pub(super) name: String,
    pub(super) data: Data,
    pub(super) n_train: usize,
    /// MACE's force MAE.
    pub(super) published: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Data {
    Rmd17(&'static str),
    Acetylacetone,
    WaterDimer,
    Silicon,
    Peptide,
    Bpa,
}

/// Datasets in the scratch folder that share no frame.
pub(super) struct Frames {
    pub(super) train: String,
    pub(super) test: String,
    /// Frames from hotter dynamics than those for training.
    pub(super) hot_test: Option<String>,
    /// The frames that `gdml all` chooses its model on, in a row that runs it.
    pub(super) valid: Option<String>,
}

/// The cheap ones first.
pub(super) fn all() -> Vec<Case> {
    let rmd17 = |size: usize| {
        MOLECULES.map(|(molecule, published)| Case {
            name: format!("{molecule}-{}", SIZES[size]),
            data: Data::Rmd17(molecule),
            n_train: SIZES[size],
            published: Some(published[size]),
        })
    };
    let others = [
        ("acac", Data::Acetylacetone, 500),
        ("water-dimer", Data::WaterDimer, 1000),
        ("si64", Data::Silicon, 90),
        ("peptide", Data::Peptide, 200),
        ("3bpa", Data::Bpa, 450),
    ];
    let others = others.map(|(name, data, n_train)| Case {
        name: name.into(),
        data,
        n_train,
        published: None,
    });
    rmd17(0).into_iter().chain(rmd17(1)).chain(others).collect()
}

impl Case {
    /// Whether `gdml all` is run on the same frames. At 1,000 frames that is the job `search`.
    pub(super) fn runs_sgdml(&self) -> bool {
        match self.data {
            Data::Rmd17(_) => self.n_train == SIZES[0],
            data => matches!(data, Data::WaterDimer | Data::Silicon),
        }
    }
}

impl Context<'_> {
    pub(super) fn frames(&self, case: &Case) -> Result<Frames> {
        let (rig, n_train) = (self.rig, case.n_train);
        let convert = |source: &str, part: &str, range: &str, options: &str| {
            let name = format!("{}-{part}.npz", case.name);
            rig.gdml(&format!("convert {source} --out {name} --frames {range} {options}"))?;
            if rig.is_smoke {
                rig.gdml(&format!("convert {name} --out {name} --frames :{}", smoke_size(case)))?;
            }
            anyhow::Ok(name)
        };
        let cut = |file: &str, part, range: &str, options| {
            convert(&rig.real_file(file)?, part, range, options)
        };
        let (first, rest) = (format!(":{n_train}"), format!("{n_train}:"));
        let (mut hot_test, mut valid) = (None, None);
        let (train, test) = match case.data {
            Data::Rmd17(molecule) => {
                let keys = format!("--energy-key energies --force-key forces {KCAL}");
                let file = |part| format!("rmd17/{molecule}_{part}.npz");
                if case.runs_sgdml() {
                    valid = Some(cut(&file("train"), "valid", "800:", &keys)?);
                }
                (
                    cut(&file("train"), "train", &first, &keys)?,
                    cut(&file("test"), "test", "0:", &keys)?,
                )
            }
            Data::Acetylacetone => {
                hot_test = Some(cut("datasets/acac_test_600K.xyz", "hot", "0:", EV)?);
                let test = cut("datasets/acac_test_300K.xyz", "test", "0:", EV)?;
                (cut("datasets/acac_300K.xyz", "train", &first, EV)?, test)
            }
            Data::WaterDimer => {
                let cut = |part, range| cut("datasets/water_dimer.npz", part, range, KCAL);
                valid = Some(cut("valid", "1:5000:25")?);
                (cut("train", "0:5000:5")?, cut("test", "3:5000:5")?)
            }
            Data::Silicon => {
                let cut = |part, range| cut("datasets/si64.xyz", part, range, EV);
                valid = Some(cut("valid", "90:100")?);
                (cut("train", &first)?, cut("test", "100:")?)
            }
            Data::Peptide => {
                // Sampling at even steps keeps the test from being a later, unvisited conformation.
                let file = self.peptide()?;
                let parts = (0..5).map(|k| convert(file, &format!("{k}"), &format!("{k}::5"), ""));
                let mut parts = parts.collect::<Result<Vec<_>>>()?;
                let test = parts.remove(2);
                (convert(&parts.join(" "), "train", &first, "")?, test)
            }
            Data::Bpa => {
                let cut = |part, range| cut("datasets/3bpa_300K.xyz", part, range, EV);
                (cut("train", &first)?, cut("test", &rest)?)
            }
        };
        Ok(Frames { train, test, hot_test, valid })
    }

    /// Puts the peptide's frames into the scratch folder. They are made once, and kept.
    fn peptide(&self) -> Result<&'static str> {
        let name = "peptide.xyz";
        let (kept, scratch) = (self.results.path(name), self.rig.path(name));
        if !kept.exists() {
            let mut python = self.rig.python_with(self.workspace, &["ase", "rdkit", "tblite"])?;
            python.arg(self.rig.root.join("xtask/studies/make_peptide.py"));
            self.rig.measure(python.args([name, self.rig.size("250", "10")]))?;
            fs::rename(&scratch, &kept)?;
        }
        fs::copy(kept, scratch)?;
        Ok(name)
    }
}

/// The frames of each dataset in a smoke run.
fn smoke_size(case: &Case) -> usize {
    if matches!(case.data, Data::Silicon | Data::Peptide) { 4 } else { 10 }
}
