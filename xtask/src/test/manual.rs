//! Turns the `sh` and `python` blocks of a Markdown page into one script.

use anyhow::{Result, bail, ensure};

/// Commands that fetch, build, install or test the project. A test run has done the like already,
/// and `cargo xtask install` covers the install routes.
const SETUP: [&str; 7] = [
    "cargo build",
    "cargo install",
    "cargo xtask",
    "cd gdml",
    "git clone",
    "pip install",
    "python -m pip install",
];

/// Ways to start the release binary. The one that the tests built takes its place.
const RELEASE_BINARY: [&str; 2] = ["cargo run --release --", "target/release/gdml"];

/// A fenced block, as shell commands.
pub(super) struct Block {
    /// The line of the opening fence.
    line: usize,
    commands: Vec<String>,
}

impl Block {
    pub(super) fn needs_python(&self) -> bool {
        // A quoted command, such as a calculator, starts a program too.
        let commands = self.commands.iter().flat_map(|line| line.split('\''));
        let mut programs = commands.filter_map(|command| command.split_whitespace().next());
        programs.any(|program| ["python", "python3", "i-pi"].contains(&program))
    }
}

pub(super) fn blocks(page: &str) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        let fence = text.trim_end().split_once("```");
        let Some((indent, language @ ("sh" | "python"))) = fence else { continue };
        let mut commands = Vec::new();
        loop {
            match lines.next() {
                None => bail!("the block on line {line} is never closed"),
                Some((text, _)) if text.trim() == "```" => break,
                Some((text, _)) => commands.push(text.strip_prefix(indent).unwrap_or(text)),
            }
        }
        let commands = match language {
            "sh" => commands.into_iter().map(adapt).collect(),
            _ => vec![format!("python - <<'END_OF_BLOCK'\n{}\nEND_OF_BLOCK", commands.join("\n"))],
        };
        blocks.push(Block { line, commands });
    }
    ensure!(!blocks.is_empty(), "there is no `sh` block to run");
    Ok(blocks)
}

/// The command as a test runs it.
fn adapt(command: &str) -> String {
    let after = |words: &str| {
        command.strip_prefix(words).filter(|rest| rest.is_empty() || rest.starts_with(' '))
    };
    if SETUP.into_iter().any(|words| after(words).is_some()) {
        // The shell's no-op, which also swallows continuation lines.
        return format!(": {command}");
    }
    match RELEASE_BINARY.into_iter().find_map(after) {
        Some(arguments) => format!("gdml{arguments}"),
        None => command.to_owned(),
    }
}

/// A bash script that runs the blocks in order, in one shell, and stops at the first failure.
pub(super) fn script(page: &str, blocks: &[Block]) -> String {
    let mut script = String::from("set -euo pipefail\n");
    for Block { line, commands } in blocks {
        script += &format!("echo '--- {page}:{line}' >&2\n{}\n", commands.join("\n"));
    }
    script
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sh_blocks_are_taken_and_text_is_not() {
        let page = "```text\nno\n```\n1. Step\n   ```sh\n   python a.py\n   ```\n```sh\nls\n```\n";
        let blocks = super::blocks(page).unwrap();
        let found: Vec<_> = blocks.iter().map(|b| (b.line, b.commands.join("\n"))).collect();
        assert_eq!(found, [(5, "python a.py".into()), (8, "ls".into())]);
        assert!(blocks[0].needs_python() && !blocks[1].needs_python());
    }

    #[test]
    fn a_python_block_is_a_script_of_its_own() {
        let found = blocks("```python\nif a:\n    b\n```\n").unwrap();
        assert!(found[0].needs_python());
        assert_eq!(found[0].commands, ["python - <<'END_OF_BLOCK'\nif a:\n    b\nEND_OF_BLOCK"]);
    }

    #[test]
    fn a_page_with_nothing_to_run_is_an_error() {
        assert!(blocks("```bash\nls\n```\n").is_err());
        assert!(blocks("```sh\nls\n").is_err());
    }

    #[test]
    fn setup_is_left_out_and_the_test_binary_stands_in() {
        assert_eq!(adapt("cargo run --release -- demo  # fast"), "gdml demo  # fast");
        assert_eq!(adapt("cargo xtask test"), ": cargo xtask test");
        assert_eq!(adapt("cd gdml"), ": cd gdml");
        assert_eq!(adapt("cd gdml-demo"), "cd gdml-demo");
    }

    #[cfg(unix)]
    #[test]
    fn blocks_share_a_shell_and_a_failure_stops_it() {
        let page = "```sh\na=1\n```\n```sh\necho $a\nfalse | cat\necho after\n```\n";
        let script = script("page", &blocks(page).unwrap());
        let output = std::process::Command::new("bash").args(["-c", &script]).output().unwrap();
        assert!(!output.status.success());
        assert_eq!(output.stdout, b"1\n");
    }
}
