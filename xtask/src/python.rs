//! Python virtual environments: those under `target/` that hold the peers, and bare ones.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::cargo::without_package_variables;
use crate::process::Run;
use crate::workspace::Workspace;

const SGDML: &str = "sgdml==1.0.3";

/// It asks for Pydantic 1, beside which Ray does not start, and runs as well with Pydantic 2.
const MBGDML: &str = "mbgdml==0.1.1";

/// sGDML lists PyTorch as required, which is gigabytes of GPU code that its NumPy path never calls.
/// It does catch the failed import, but then reads attributes of the unbound name `torch` and
/// expects only an `AttributeError`. With that name bound to `None` it runs unmodified, and it and
/// every other package still see that PyTorch is absent.
const WITHOUT_TORCH: &str = "import builtins; builtins.torch = None\n";

/// PyTorch for the CPU alone, with what its tests and sGDML's module need. PyPI's build for Linux
/// comes with gigabytes of GPU code, and does not load without them.
const WITH_TORCH: &str = "python=3.11 pytorch=2.*=cpu_generic* numpy<2.4 pip psutil pytest scipy";

/// A virtual environment.
pub(crate) struct Venv {
    folder: PathBuf,
}

impl Venv {
    /// A new environment with nothing but pip.
    pub(crate) fn create(folder: &Path) -> Result<Self> {
        let mut names = ["python3", "python"].into_iter();
        let python = names.find(|name| Command::new(name).arg("--version").succeeds());
        let python = python.context("no python3 on PATH")?;
        Command::new(python).args(["-m", "venv", "--clear"]).arg(folder).run()?;
        Ok(Self { folder: folder.to_owned() })
    }

    /// `target/venv`, with sGDML, mbGDML and the tools. It is made anew when their list changes.
    pub(crate) fn shared(workspace: &Workspace) -> Result<Self> {
        let requirements = workspace.root.join("xtask/requirements.txt");
        let contents =
            format!("{}{SGDML}\n{MBGDML}\n{WITHOUT_TORCH}", fs::read_to_string(&requirements)?);
        let venv = Self { folder: workspace.target.join("venv") };
        if venv.holds(&contents) {
            return Ok(venv);
        }

        let venv = Self::create(&venv.folder)?;
        venv.pip_install().arg("--requirement").arg(&requirements).run()?;
        venv.pip_install().args(["--no-deps", SGDML, MBGDML]).run()?;
        let find_packages = "import sysconfig; print(sysconfig.get_path('purelib'))";
        let packages = venv.python().args(["-c", find_packages]).read()?;
        fs::write(Path::new(packages.trim()).join("sgdml_without_torch.pth"), WITHOUT_TORCH)?;
        fs::write(venv.stamp(), contents)?;
        Ok(venv)
    }

    /// `target/venv-torch`, from conda-forge. It stands apart because sGDML would use PyTorch.
    pub(crate) fn with_torch(workspace: &Workspace) -> Result<Self> {
        let contents = format!("{WITH_TORCH} {SGDML}");
        let venv = Self { folder: workspace.target.join("venv-torch") };
        if venv.holds(&contents) {
            return Ok(venv);
        }
        ensure!(Command::new("micromamba").arg("--version").succeeds(), "no micromamba on PATH");
        if venv.folder.exists() {
            fs::remove_dir_all(&venv.folder)?;
        }
        let create = "create --yes --quiet --no-pyc --override-channels --channel conda-forge";
        let words = create.split(' ').chain(WITH_TORCH.split(' '));
        Command::new("micromamba").args(words).arg("--prefix").arg(&venv.folder).run()?;
        venv.pip_install().args(["--no-deps", SGDML]).run()?;
        fs::write(venv.stamp(), contents)?;
        Ok(venv)
    }

    /// The file that tells what was installed, once all of it is.
    fn stamp(&self) -> PathBuf {
        self.folder.join("contents.txt")
    }

    fn holds(&self, contents: &str) -> bool {
        fs::read_to_string(self.stamp()).is_ok_and(|found| found == contents)
            && self.python().arg("--version").succeeds()
    }

    /// `target/venv-bench`, with `packages` added. It stands apart because sGDML would use PyTorch.
    pub(crate) fn for_benchmarks(workspace: &Workspace, packages: &[&str]) -> Result<Self> {
        let mut venv = Self { folder: workspace.target.join("venv-bench") };
        if !venv.python().arg("--version").succeeds() {
            venv = Self::create(&venv.folder)?;
        }
        venv.pip_install().args(packages).run()?;
        Ok(venv)
    }

    /// The folder of the environment's programs.
    pub(crate) fn bin(&self) -> PathBuf {
        self.folder.join(if cfg!(windows) { "Scripts" } else { "bin" })
    }

    pub(crate) fn program(&self, name: &str) -> PathBuf {
        self.bin().join(format!("{name}{EXE_SUFFIX}"))
    }

    pub(crate) fn python(&self) -> Command {
        let mut command = Command::new(self.program("python"));
        without_package_variables(&mut command);
        command
    }

    /// `python -m NAME`.
    pub(crate) fn module(&self, name: &str) -> Command {
        let mut command = self.python();
        command.args(["-m", name]);
        command
    }

    pub(crate) fn pip_install(&self) -> Command {
        let mut command = self.module("pip");
        command.args(["install", "--quiet", "--disable-pip-version-check"]);
        command
    }

    /// Builds the `gdml` wheel with this environment's maturin, and returns its path.
    pub(crate) fn build_wheel(&self, workspace: &Workspace, profile: &str) -> Result<PathBuf> {
        let folder = workspace.fresh_folder(&format!("wheel-{profile}"))?;
        let mut maturin = Command::new(self.program("maturin"));
        without_package_variables(&mut maturin).current_dir(&workspace.root);
        maturin.args(["build", "--profile", profile, "--interpreter"]).arg(self.program("python"));
        maturin.arg("--out").arg(&folder).run()?;
        Ok(fs::read_dir(&folder)?.next().context("maturin wrote no wheel")??.path())
    }

    /// Replaces the environment's `gdml` package with one built from the workspace, and returns
    /// that wheel.
    pub(crate) fn install_gdml(&self, workspace: &Workspace, profile: &str) -> Result<PathBuf> {
        let wheel = self.build_wheel(workspace, profile)?;
        self.install_wheel(&wheel).map(|()| wheel)
    }

    pub(crate) fn install_wheel(&self, wheel: &Path) -> Result<()> {
        self.pip_install().args(["--force-reinstall", "--no-deps"]).arg(wheel).run()
    }
}
