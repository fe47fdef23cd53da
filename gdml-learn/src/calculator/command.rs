//! A program as a calculator.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{self, Path};
use std::time::{Duration, Instant};
use std::{process, thread};

use gdml_io::Dataset;

use super::process::{POLL_INTERVAL, run};
use crate::{Calculator, Error, Failure};

const INPUT: &str = "input.xyz";
const OUTPUT: &str = "output.xyz";
/// Takes the program's standard output and standard error.
const LOG: &str = "log.txt";
/// The end of the log that a failure quotes.
const QUOTED_BYTES: u64 = 2000;
const QUOTED_LINES: usize = 12;

/// A program that reads a geometry from one extended xyz file, and writes it with its energy and
/// forces to another. It runs without a shell, in the calculation's scratch folder.
#[derive(Debug, Clone)]
pub struct Command {
    line: String,
    words: Vec<String>,
    timeout: Option<Duration>,
}

impl Command {
    /// Splits a line into words at spaces outside quotes. `{input}` and `{output}` stand for the two
    /// files. A word that names a file from the current folder becomes its absolute path.
    pub fn new(line: &str) -> Result<Self, Error> {
        let refusal = |cause: &str| Error::Options(format!("the command `{line}` {cause}"));
        let mut words = shell_words::split(line).map_err(|_| refusal("has an open quote"))?;
        for placeholder in ["{input}", "{output}"] {
            if !words.iter().any(|word| word.contains(placeholder)) {
                return Err(refusal(&format!("must name its file with {placeholder}")));
            }
        }
        if let Some(word) =
            words.iter().find(|word| ["<", ">", "|", "&&", ";"].contains(&word.as_str()))
        {
            return Err(refusal(&format!(
                "has `{word}`, but runs without a shell. Put it in a script"
            )));
        }
        for (index, word) in words.iter_mut().enumerate() {
            // As in a shell, a program's bare name is for the search path.
            let is_bare_program = index == 0 && !word.contains(path::is_separator);
            if !is_bare_program && Path::new(word).is_file() {
                let absolute =
                    path::absolute(&word).map_err(|error| refusal(&format!("fails: {error}")))?;
                *word = absolute.to_string_lossy().into_owned();
            }
        }
        Ok(Self { line: line.to_owned(), words, timeout: None })
    }

    /// Ends a calculation that takes longer than this, together with the processes that it started.
    pub fn with_timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// Opens the log, once no program writes to it any more.
    ///
    /// A program inherits the log with its lock. So this waits for one that has outlived a killed run.
    fn claim_log(&self, scratch: &Path) -> io::Result<Option<File>> {
        let log = File::options().create(true).append(true).open(scratch.join(LOG))?;
        let began = Instant::now();
        while cfg!(unix) && matches!(log.try_lock(), Err(TryLockError::WouldBlock)) {
            if self.timeout.is_some_and(|timeout| began.elapsed() > timeout) {
                return Ok(None);
            }
            thread::sleep(POLL_INTERVAL);
        }
        Ok(Some(log))
    }

    fn process(&self, scratch: &Path, log: File) -> io::Result<process::Command> {
        let [input, output] = [INPUT, OUTPUT].map(|name| path::absolute(scratch.join(name)));
        let (input, output) = (input?, output?);
        if output.exists() {
            fs::remove_file(&output)?;
        }
        let fill = |word: &String| {
            word.replace("{input}", &input.to_string_lossy())
                .replace("{output}", &output.to_string_lossy())
        };
        let mut command = process::Command::new(fill(&self.words[0]));
        command.args(self.words[1..].iter().map(fill)).current_dir(scratch);
        command.stdin(process::Stdio::null()).stdout(log.try_clone()?).stderr(log);
        Ok(command)
    }
}

impl Calculator for Command {
    fn name(&self) -> String {
        self.line.clone()
    }

    fn label(&self, geometry: &Dataset, scratch: &Path) -> Result<Dataset, Failure> {
        let fatal = |error: io::Error| Failure::fatal(format!("{}: {error}", scratch.display()));
        let log = self.claim_log(scratch).map_err(fatal)?;
        let log = log.ok_or(Failure::new("the program that an earlier run started still runs"))?;
        if let Some(result) = left_behind(&scratch.join(OUTPUT)) {
            return Ok(result);
        }
        geometry.write(scratch.join(INPUT)).map_err(Failure::fatal)?;
        let status = run(self.process(scratch, log).map_err(fatal)?, self.timeout)
            .map_err(|error| Failure::fatal(format!("`{}`: {error}", self.words[0])))?;
        let cause = match status {
            None => format!("it timed out after {:?}", self.timeout.unwrap_or_default()),
            Some(status) if !status.success() => format!("it ended with {status}"),
            Some(_) if !scratch.join(OUTPUT).exists() => "it wrote no output file".to_owned(),
            Some(_) => match Dataset::read(scratch.join(OUTPUT)) {
                Ok(result) => return Ok(result),
                Err(error) => error.to_string(),
            },
        };
        Err(Failure::new(cause + &end_of_log(scratch).unwrap_or_default()))
    }
}

/// The whole result of a program that ran on when its run was killed.
fn left_behind(output: &Path) -> Option<Dataset> {
    // Without the end of its line, the last number may lack digits.
    let bytes = fs::read(output).ok().filter(|bytes| bytes.ends_with(b"\n"))?;
    let result = Dataset::from_bytes(&bytes).ok()?;
    (result.energies().is_some() && result.forces().is_some()).then_some(result)
}

/// The last lines that the program printed, as the end of a message.
fn end_of_log(scratch: &Path) -> io::Result<String> {
    let (mut log, mut bytes) = (File::open(scratch.join(LOG))?, Vec::new());
    log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(QUOTED_BYTES)))?;
    log.take(QUOTED_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = Vec::from_iter(text.trim_end().lines());
    Ok(match &lines[lines.len().saturating_sub(QUOTED_LINES)..] {
        [] => String::new(),
        last => format!(". Its output ends:\n    {}", last.join("\n    ")),
    })
}
