//! The running program: the file whose code makes the runs, and the command that starts it again.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::model::InputError;

static DECLARED: OnceLock<Program> = OnceLock::new();

#[derive(Clone)]
pub struct Program {
    pub file: PathBuf,
    /// Never empty.
    pub command: Vec<OsString>,
}

/// For a command line that lives in a library which another program has loaded, such as an interpreter.
///
/// Sweeps tell saved runs apart by what `library` holds, and start `program` with `arguments` for a run
/// that needs a process of its own. Only the first call counts.
pub fn declare_program(library: PathBuf, program: OsString, arguments: Vec<OsString>) {
    DECLARED.get_or_init(|| Program { file: library, command: [vec![program], arguments].concat() });
}

impl Program {
    pub fn running() -> Result<Self, InputError> {
        if let Some(declared) = DECLARED.get() {
            return Ok(declared.clone());
        }
        let file = std::env::current_exe().map_err(|error| {
            InputError::new(
                format!("cannot find the program's own file: {error}"),
                "start it by its full path",
            )
        })?;
        Ok(Self { command: vec![file.clone().into()], file })
    }

    /// As a user would type it.
    pub fn as_typed() -> Vec<String> {
        let first_argument = || vec![std::env::args_os().next().unwrap_or_else(|| "swarmlab".into())];
        let command = DECLARED.get().map_or_else(first_argument, |declared| declared.command.clone());
        command.iter().map(|word| word.to_string_lossy().into_owned()).collect()
    }
}
