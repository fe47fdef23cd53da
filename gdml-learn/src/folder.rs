//! The folder that holds all that a run knows. Calculations are numbered through the rounds.
//!
//! ```text
//! run.npz           the format, the start and the calculator's name
//! round-03.npz      the geometries of a round, with what its model predicted
//! running/0021/     a calculation's scratch folder
//! labels/0021.xyz   its label
//! failed/0021/      or else its scratch folder, with `cause.txt`
//! labels.xyz        the labels of all finished rounds, for the user
//! kernel.npz        the latest model that learned its own kernel
//! ```

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use gdml_io::{Dataset, write_npz};

use crate::Error;
use crate::round::Request;

/// The member `gdml_learn_format` of `run.npz`.
const FORMAT: usize = 1;
const CAUSE: &str = "cause.txt";

pub(crate) struct Folder {
    path: PathBuf,
    /// Held for as long as the run lasts.
    _lock: File,
}

/// What has become of a calculation.
pub(crate) enum Outcome {
    Open,
    Labelled(Box<Dataset>),
    Failed,
}

impl Folder {
    /// Claims the folder of this run, or makes it.
    pub(crate) fn open(path: PathBuf, start: &Dataset, calculator: &str) -> Result<Self, Error> {
        if !path.is_dir() {
            fs::create_dir(&path).at(&path)?;
        }
        let lock = path.join("lock");
        let lock = File::options().create(true).append(true).open(&lock).at(&lock)?;
        // Some file systems have no locks, which is no reason not to run.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::Busy(path));
        }
        let folder = Self { path, _lock: lock };
        let run = folder.path.join("run.npz");
        if run.exists() {
            folder.check(&Dataset::read(&run)?, start, calculator)?;
        }
        for part in ["labels", "running", "failed"].map(|name| folder.path.join(name)) {
            fs::create_dir_all(&part).at(&part)?;
        }
        write_npz(run, |npz| {
            npz.integers("gdml_learn_format", &[], [FORMAT])?;
            npz.text("calculator", calculator)?;
            npz.dataset(start)
        })?;
        Ok(folder)
    }

    fn check(&self, run: &Dataset, start: &Dataset, calculator: &str) -> Result<(), Error> {
        let foreign = |cause: String| Err(Error::Foreign { path: self.path.clone(), cause });
        if run.extras().floats("gdml_learn_format") != Some(vec![FORMAT as f64]) {
            return foreign(format!("it is not of format {FORMAT}. Use a newer gdml"));
        } else if (run.fingerprint(), run.lattice()) != (start.fingerprint(), start.lattice()) {
            let remedy = "Give the model another name, or move this folder away";
            return foreign(format!("it holds a run from another start. {remedy}"));
        }
        let files = fs::read_dir(self.path.join("labels")).into_iter().flatten().flatten();
        let n_labels = files.filter(|file| file.path().extension() == Some("xyz".as_ref())).count();
        if n_labels > 0 {
            tracing::info!("carrying on from the labels in {} ({n_labels})", self.path.display());
            if let Some(earlier) = run.extras().text("calculator").filter(|name| name != calculator)
            {
                tracing::warn!(
                    "those labels came from `{earlier}`. The calculator is another now, and must \
                     give the same level of theory"
                );
            }
        }
        Ok(())
    }

    pub(crate) fn request(&self, round: usize) -> Result<Option<Request>, Error> {
        let path = self.request_path(round);
        if !path.exists() {
            return Ok(None);
        }
        let n_unstable = gdml_io::read_npz_floats(&path, "n_unstable")?.1.iter().sum::<f64>();
        Ok(Some(Request { frames: Dataset::read(path)?, n_unstable: n_unstable as usize }))
    }

    pub(crate) fn save_request(&self, round: usize, request: &Request) -> Result<(), Error> {
        let path = self.request_path(round);
        write_npz(&path, |npz| {
            npz.integers("n_unstable", &[], [request.n_unstable])?;
            npz.dataset(&request.frames)
        })?;
        sync_name(&path);
        Ok(())
    }

    pub(crate) fn outcome(&self, number: usize) -> Result<Outcome, Error> {
        Ok(if self.label_path(number).exists() {
            Outcome::Labelled(Box::new(Dataset::read(self.label_path(number))?))
        } else if self.failure_path(number).join(CAUSE).exists() {
            Outcome::Failed
        } else {
            Outcome::Open
        })
    }

    /// A calculation's scratch folder, as a killed run may have left it.
    pub(crate) fn scratch(&self, number: usize) -> Result<PathBuf, Error> {
        let path = self.numbered("running", number);
        fs::create_dir_all(&path).at(&path)?;
        Ok(path)
    }

    /// Returns once the disk has the label. Only then is the scratch folder given up.
    pub(crate) fn save_label(&self, number: usize, label: &Dataset) -> Result<(), Error> {
        let path = self.label_path(number);
        label.write(&path)?;
        sync_name(&path);
        // What cannot be removed does no harm.
        _ = fs::remove_dir_all(self.numbered("running", number));
        Ok(())
    }

    /// Puts a calculation's scratch folder aside, and returns its new place.
    pub(crate) fn save_failure(&self, number: usize, cause: &str) -> Result<PathBuf, Error> {
        let (scratch, path) = (self.numbered("running", number), self.failure_path(number));
        fs::write(scratch.join(CAUSE), format!("{cause}\n")).at(&scratch)?;
        if path.exists() {
            fs::remove_dir_all(&path).at(&path)?;
        }
        fs::rename(scratch, &path).at(&path)?;
        Ok(path)
    }

    /// Lets a failed calculation run again.
    pub(crate) fn forgive(&self, number: usize) -> Result<(), Error> {
        let cause = self.failure_path(number).join(CAUSE);
        fs::remove_file(&cause).at(&cause)
    }

    pub(crate) fn save_dataset(&self, labels: &Dataset) -> Result<(), Error> {
        Ok(labels.write(self.dataset_path())?)
    }

    pub(crate) fn dataset_path(&self) -> PathBuf {
        self.path.join("labels.xyz")
    }

    pub(crate) fn kernel_path(&self) -> PathBuf {
        self.path.join("kernel.npz")
    }

    fn request_path(&self, round: usize) -> PathBuf {
        self.path.join(format!("round-{round:02}.npz"))
    }

    fn label_path(&self, number: usize) -> PathBuf {
        self.numbered("labels", number).with_extension("xyz")
    }

    fn failure_path(&self, number: usize) -> PathBuf {
        self.numbered("failed", number)
    }

    fn numbered(&self, part: &str, number: usize) -> PathBuf {
        self.path.join(part).join(format!("{number:04}"))
    }
}

/// Waits until the disk has a new file's name, where the system can tell.
fn sync_name(path: &Path) {
    _ = path.parent().map(|folder| File::open(folder)?.sync_all());
}

/// Names the file in an error of the operating system.
trait At<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        Ok(self.map_err(|error| gdml_io::Error::from(error).in_file(path))?)
    }
}
