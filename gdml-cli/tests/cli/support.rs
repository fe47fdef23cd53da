//! A scratch folder to run programs in, and the lookups for real data and Python.
//!
//! A test that needs either starts with `let Some(data) = support::data() else { return };`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

use serde_json::Value;

/// The built-in example.
pub(crate) const ETHANOL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/ethanol.npz");

/// The words of a command line that has no quotes.
pub(crate) fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// Says that a test is skipped for lack of `what`, or fails it if `GDML_TEST_STRICT` is set.
pub(crate) fn skip(what: &str) {
    assert!(env::var_os("GDML_TEST_STRICT").is_none(), "missing: {what}");
    // Unlike `println!`, this gets past the test harness's capture.
    std::io::stdout().write_all(format!("skipped: {what}\n").as_bytes()).unwrap();
}

/// The folder of real data.
pub(crate) struct Data(PathBuf);

impl Data {
    /// The absolute path of a file in the folder, as text for a command line.
    pub(crate) fn file(&self, name: &str) -> String {
        self.0.join(name).to_str().unwrap().to_owned()
    }
}

/// The folder `GDML_TEST_DATA`, or `None` after a skip notice.
pub(crate) fn data() -> Option<Data> {
    let name = env::var_os("GDML_TEST_DATA").unwrap_or("../shared/data".into());
    let folder = workspace().join(name);
    if !folder.is_dir() {
        skip("real data (set GDML_TEST_DATA)");
        return None;
    }
    Some(Data(folder))
}

/// The interpreter `GDML_TEST_PYTHON`, which has the original packages, or `None` after a skip notice.
pub(crate) fn python() -> Option<PathBuf> {
    let python = env::var_os("GDML_TEST_PYTHON").filter(|name| !name.is_empty());
    if python.is_none() {
        skip("Python with sgdml, mbgdml and ase (set GDML_TEST_PYTHON)");
    }
    python.map(PathBuf::from)
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// An empty folder that is removed when dropped. Programs run with it as their working folder.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A scratch folder that holds the built-in example as `md.npz`.
    pub(crate) fn with_example() -> Self {
        let scratch = Self::new();
        fs::copy(ETHANOL, scratch.path("md.npz")).unwrap();
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The sorted names in a subfolder; `"."` is the scratch folder itself.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `gdml ARGS`, not yet started.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gdml"));
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Starts `gdml LINE`, and returns once it has written `file`.
    #[cfg(unix)]
    pub(crate) fn start_until(&self, line: &str, file: &str) -> std::process::Child {
        self.spawn_until(self.command(&words(line)), file)
    }

    /// `gdml LINE`, to be started by a shell that first runs `setup`.
    #[cfg(unix)]
    pub(crate) fn after(&self, setup: &str, line: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{setup}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_gdml")]);
        shell.args(words(line)).current_dir(self.0.path());
        shell
    }

    /// Starts a command, and returns once it has written `file`.
    #[cfg(unix)]
    pub(crate) fn spawn_until(&self, mut command: Command, file: &str) -> std::process::Child {
        use std::process::Stdio;
        // Tests that run in the background inherit an ignored Ctrl-C, but do not pass a handler on.
        let always = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
        signal_hook::flag::register_conditional_default(libc::SIGINT, always).unwrap();
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        while !self.path(file).exists() {
            assert!(child.try_wait().unwrap().is_none(), "the run ended without writing {file}");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child
    }

    /// Runs `gdml ARGS` to its end.
    pub(crate) fn gdml(&self, args: &[&str]) -> Run {
        self.command(args).output().unwrap().into()
    }

    /// Runs `gdml ARGS --json`, which must succeed, and parses what it prints.
    pub(crate) fn json(&self, args: &[&str]) -> Value {
        self.gdml(&[args, &["--json"]].concat()).succeeds().json()
    }

    /// Runs a Python script, which finds `args` in `sys.argv[1:]`.
    pub(crate) fn python(&self, python: &Path, script: &str, args: &[&str]) -> Run {
        let mut command = Command::new(python);
        command.arg("-c").arg(script).args(args).current_dir(self.0.path());
        command.output().unwrap().into()
    }
}

/// Sends signals, by name, to a program that a test has started.
#[cfg(unix)]
pub(crate) fn signal(child: &std::process::Child, names: &[&str]) {
    let kills: Vec<_> = names.iter().map(|name| format!("kill -{name} {}", child.id())).collect();
    assert!(Command::new("sh").args(["-c", &kills.join(" && ")]).status().unwrap().success());
}

/// A finished program.
#[derive(Debug)]
pub(crate) struct Run {
    /// `None` if a signal ended it.
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        self.fails(0, &[])
    }

    /// Asserts the exit code, and that standard error holds every one of `phrases`.
    #[track_caller]
    pub(crate) fn fails(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self.remarks(phrases)
    }

    /// Asserts that standard error holds every one of `phrases`.
    #[track_caller]
    pub(crate) fn remarks(self, phrases: &[&str]) -> Self {
        assert_holds(&self.stderr, phrases);
        self
    }

    /// Asserts that standard output holds every one of `phrases`.
    #[track_caller]
    pub(crate) fn prints(self, phrases: &[&str]) -> Self {
        assert_holds(&self.stdout, phrases);
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stdout)
    }
}

#[track_caller]
fn assert_holds(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}

/// The largest difference between two arrays of one length, or infinity if there is a NaN.
#[track_caller]
pub(crate) fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let difference = |(a, b): (&f64, &f64)| (a - b).abs().min(f64::INFINITY);
    a.iter().zip(b).map(difference).fold(0.0, f64::max)
}
