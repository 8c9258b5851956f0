//! The programs to measure, each made when it is first needed, and the taking of turns.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::process::measure;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The commit of release 0.1.0.
const RELEASE: &str = "91abab881154a0f89757694f30cfb927b7239012";

pub struct Bench {
    program: PathBuf,
    rounds: usize,
    pub set: Vec<String>,
    released: OnceCell<PathBuf>,
    flood: OnceCell<PathBuf>,
    simgrid: OnceCell<PathBuf>,
    comparators: OnceCell<PathBuf>,
    python: OnceCell<PathBuf>,
}

impl Bench {
    pub fn new(program: PathBuf, released: Option<PathBuf>, rounds: usize, set: Vec<String>) -> Self {
        let released = released.map(OnceCell::from).unwrap_or_default();
        let (flood, simgrid, comparators, python) = Default::default();
        Self { program, rounds, set, released, flood, simgrid, comparators, python }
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

    pub fn released(&self) -> Command {
        let build_release = || {
            let source = Path::new(env!("CARGO_TARGET_TMPDIR")).join("release-0.1.0");
            let archive = source.with_extension("tar");
            std::fs::create_dir_all(&source).expect("the folder can be made");
            measure(Command::new("git").args(["-C", ROOT, "archive", RELEASE, "--output"]).arg(&archive));
            measure(Command::new("tar").arg("-xf").arg(archive).arg("-C").arg(&source));
            // A workspace of its own, or Cargo would look for it among the members of the one around it.
            let manifest = source.join("Cargo.toml");
            let text = std::fs::read_to_string(&manifest).expect("the release has a manifest");
            std::fs::write(&manifest, text + "\n[workspace]\n").expect("it can be written");
            let target = format!("--target-dir={}", source.join("target").display());
            build(&[&format!("--manifest-path={}", manifest.display()), &target, "--release"])
        };
        Command::new(self.released.get_or_init(build_release))
    }

    pub fn simgrid(&self) -> Command {
        let compile = || {
            let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("transfers");
            let source = Path::new(ROOT).join("benches/comparators/transfers.cpp");
            measure(
                Command::new("c++").arg(source).args(["-O2", "-std=c++17", "-lsimgrid", "-o"]).arg(&program),
            );
            program
        };
        Command::new(self.simgrid.get_or_init(compile))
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
