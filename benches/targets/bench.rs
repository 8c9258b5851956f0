//! The programs to measure, each made when it is first needed, and the taking of turns.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::process::measure;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Bench {
    program: PathBuf,
    rounds: usize,
    pub set: Vec<String>,
    flood: OnceCell<PathBuf>,
    comparators: OnceCell<PathBuf>,
    python: OnceCell<PathBuf>,
}

impl Bench {
    pub fn new(program: PathBuf, rounds: usize, set: Vec<String>) -> Self {
        let (flood, comparators, python) = Default::default();
        Self { program, rounds, set, flood, comparators, python }
    }

    /// Runs every side once a round. They take turns to go first, so that a drift in the machine's
    /// load favours none.
    pub fn alternate<S: Copy, T, const N: usize>(&self, sides: [S; N], run: impl Fn(S) -> T) -> Vec<[T; N]> {
        let round = |round: usize| {
            let mut results = std::array::from_fn(|turn| run(sides[(round + turn) % N]));
            results.rotate_right(round % N);
            results
        };
        (0..self.rounds).map(round).collect()
    }

    pub fn swarmlab(&self) -> Command {
        Command::new(&self.program)
    }

    pub fn flood(&self) -> Command {
        let profile = if cfg!(debug_assertions) { "--profile=dev" } else { "--profile=bench" };
        Command::new(self.flood.get_or_init(|| build(&["--example=flood", profile])))
    }

    pub fn comparators(&self) -> Command {
        let arguments = ["--manifest-path=benches/comparators/Cargo.toml", "--release"];
        Command::new(self.comparators.get_or_init(|| build(&arguments)))
    }

    pub fn libcachesim(&self) -> Command {
        let folder = Path::new(ROOT).join("benches/comparators");
        let install = || {
            let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libcachesim");
            let python = home.join("bin/python");
            measure(Command::new("python3").args(["-m", "venv"]).arg(home));
            measure(
                Command::new(&python)
                    .args(["-m", "pip", "install", "-r"])
                    .arg(folder.join("requirements.txt")),
            );
            python
        };
        let mut command = Command::new(self.python.get_or_init(install));
        command.arg(folder.join("replay.py"));
        command
    }
}

/// Has Cargo build a program, and gives its path.
fn build(arguments: &[&str]) -> PathBuf {
    eprintln!("cargo build {}", arguments.join(" "));
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--locked", "--message-format=json-render-diagnostics"]).args(arguments);
    let executable = |line| Some(serde_json::from_str::<Value>(line).ok()?["executable"].as_str()?.into());
    measure(cargo.current_dir(ROOT))
        .printed
        .lines()
        .rev()
        .find_map(executable)
        .expect("Cargo names the program")
}
