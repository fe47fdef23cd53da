//! Safe wrappers of the calls, and the models to try them on.

use std::ffi::{CStr, CString};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use gdml::perm::Matching;
use gdml::train::{FitOptions, Symmetries, TaskOptions, create_task, fit, set_symmetries};
use gdml::{Dataset, Model};
use gdml_c::*;
use tempfile::NamedTempFile;

pub(crate) type Outcome<T> = Result<T, (Status, String)>;
pub(crate) type Cell = [[f64; 3]; 3];

pub(crate) static ETHANOL: LazyLock<Dataset> =
    LazyLock::new(|| Dataset::read(workspace().join("gdml-cli/data/ethanol.npz")).unwrap());

/// A small model of ethanol, in Å and kcal/mol.
pub(crate) static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let mut task = create_task(&ETHANOL, &ETHANOL, &TaskOptions::new(60, 5)).unwrap();
    let symmetries = Symmetries::Search(&Matching::default());
    set_symmetries(&mut task, symmetries, &mut |_, _| ControlFlow::Continue(())).unwrap();
    fit(&task, &FitOptions::default(), None, &mut ()).unwrap()
});

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The folder of real data, unless it is missing and the test may be skipped.
pub(crate) fn real_data() -> Option<PathBuf> {
    let folder = std::env::var_os("GDML_TEST_DATA").unwrap_or("../shared/data".into());
    let folder = Some(workspace().join(folder)).filter(|folder| folder.is_dir());
    if folder.is_none() {
        assert!(std::env::var_os("GDML_TEST_STRICT").is_none(), "missing: real data");
        eprintln!("skipped: real data (set GDML_TEST_DATA)");
    }
    folder
}

pub(crate) fn saved(model: &Model) -> NamedTempFile {
    let file = NamedTempFile::with_suffix(".npz").unwrap();
    model.write(file.path()).unwrap();
    file
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "value {index} is {a}, not {b}");
    }
}

pub(crate) fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

pub(crate) fn last_error() -> String {
    // SAFETY: the text lasts until this thread's next failure.
    unsafe { CStr::from_ptr(gdml_last_error()) }.to_str().unwrap().to_owned()
}

pub(crate) fn outcome(status: Status) -> Outcome<()> {
    if status == Status::GdmlOk { Ok(()) } else { Err((status, last_error())) }
}

fn c_path(path: &Path) -> CString {
    CString::new(path.to_str().unwrap()).unwrap()
}

fn c_cell(cell: Option<&Cell>) -> *const f64 {
    cell.map_or(null(), |cell| cell.as_ptr().cast())
}

#[derive(Debug, PartialEq)]
pub(crate) struct Results {
    pub(crate) energies: Vec<f64>,
    pub(crate) forces: Vec<f64>,
    pub(crate) virials: Vec<f64>,
    pub(crate) novelty: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Open(pub(crate) *mut Potential);

// SAFETY: the header allows it.
unsafe impl Sync for Open {}

impl Open {
    pub(crate) fn new(path: &Path, length: &CStr, energy: &CStr) -> Outcome<Self> {
        let (path, mut handle) = (c_path(path), null_mut());
        // SAFETY: the texts are C strings.
        outcome(unsafe {
            gdml_open(path.as_ptr(), length.as_ptr(), energy.as_ptr(), &mut handle)
        })?;
        Ok(Self(handle))
    }

    pub(crate) fn ethanol() -> Self {
        Self::new(saved(&MODEL).path(), c"Ang", c"kcal/mol").unwrap()
    }

    pub(crate) fn atomic_numbers(&self) -> Vec<i32> {
        // SAFETY: the handle is live, and the buffer is as long as it says.
        unsafe {
            let mut numbers = vec![0; gdml_n_atoms(self.0)];
            outcome(gdml_atomic_numbers(self.0, numbers.len(), numbers.as_mut_ptr())).unwrap();
            numbers
        }
    }

    pub(crate) fn cell(&self) -> Option<Cell> {
        let mut cell = Cell::default();
        // SAFETY: the handle is live, and the buffer holds nine values.
        unsafe { gdml_cell(self.0, cell.as_mut_ptr().cast()) }.then_some(cell)
    }

    pub(crate) fn predict(&self, positions: &[f64], cell: Option<&Cell>) -> Outcome<Results> {
        let n_atoms = self.atomic_numbers().len();
        let n_frames = positions.len() / (3 * n_atoms);
        let mut buffers = [1, 3 * n_atoms, 9, 1].map(|width| vec![f64::NAN; n_frames * width]);
        let [e, f, w, n] = buffers.each_mut().map(Vec::as_mut_ptr);
        let (r, cell) = (positions.as_ptr(), c_cell(cell));
        // SAFETY: the handle is live, and the buffers have the sizes that the header names.
        let status = unsafe { gdml_predict(self.0, n_frames, n_atoms, r, cell, e, f, w, n) };
        let is_untouched = buffers.iter().flatten().all(|value| value.is_nan());
        assert!(status == Status::GdmlOk || is_untouched);
        let [energies, forces, virials, novelty] = buffers;
        outcome(status).map(|()| Results { energies, forces, virials, novelty })
    }

    pub(crate) fn hessian(&self, positions: &[f64]) -> Outcome<Vec<f64>> {
        let (n, r) = (positions.len(), positions.as_ptr());
        let mut hessian = vec![f64::NAN; n * n];
        // SAFETY: the handle is live, and the buffers have the sizes that the header names.
        outcome(unsafe { gdml_hessian(self.0, n / 3, r, null(), hessian.as_mut_ptr()) })?;
        Ok(hessian)
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        // SAFETY: this is its only owner.
        unsafe { gdml_free(self.0) }
    }
}

#[derive(Debug)]
pub(crate) struct Unbound(*mut Models);

impl Unbound {
    pub(crate) fn new(paths: &[impl AsRef<Path>], length: &CStr, energy: &CStr) -> Outcome<Self> {
        let paths = Vec::from_iter(paths.iter().map(|path| c_path(path.as_ref())));
        let texts = Vec::from_iter(paths.iter().map(|path| path.as_ptr()));
        let (length, energy, mut handle) = (length.as_ptr(), energy.as_ptr(), null_mut());
        // SAFETY: the texts are C strings.
        outcome(unsafe {
            gdml_models_open(texts.as_ptr(), texts.len(), length, energy, &mut handle)
        })?;
        Ok(Self(handle))
    }

    pub(crate) fn set_cutoff(&mut self, order: usize, length: f64) {
        // SAFETY: the handle is live, and borrowed by nobody else.
        outcome(unsafe { gdml_models_set_cutoff(self.0, order, length) }).unwrap();
    }

    pub(crate) fn set_switch(&mut self, width: f64) {
        // SAFETY: the handle is live, and borrowed by nobody else.
        outcome(unsafe { gdml_models_set_switch(self.0, width) }).unwrap();
    }

    pub(crate) fn bind(
        &self,
        elements: &[i32],
        positions: &[f64],
        cell: Option<&Cell>,
        entity_ids: Option<&[i32]>,
    ) -> Outcome<Open> {
        let (n, z, r) = (elements.len(), elements.as_ptr(), positions.as_ptr());
        assert!(positions.len() == 3 * n && entity_ids.is_none_or(|ids| ids.len() == n));
        let (ids, mut handle) = (entity_ids.map_or(null(), <[i32]>::as_ptr), null_mut());
        // SAFETY: the handle is live, and the arrays were just measured.
        outcome(unsafe { gdml_models_bind(self.0, n, z, r, c_cell(cell), ids, &mut handle) })?;
        Ok(Open(handle))
    }
}

impl Drop for Unbound {
    fn drop(&mut self) {
        // SAFETY: this is its only owner.
        unsafe { gdml_models_free(self.0) }
    }
}

pub(crate) fn elements(frames: &Dataset) -> Vec<i32> {
    frames.atomic_numbers().iter().map(|&z| z.into()).collect()
}
