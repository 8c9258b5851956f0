//! `swarmlab new`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{Outcome, console};
use crate::model::{InputError, one_of};
use crate::run::{Error, draft};
use crate::scenario::{BUILTINS, builtin};

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write; `.toml` is added if it is missing
    name: PathBuf,
    /// The built-in scenario to start from
    #[arg(long, value_name = "BUILTIN", default_value = "evening")]
    from: String,
}

pub fn new(Arguments { name, from }: &Arguments) -> Result<Outcome, Error> {
    let unknown = || {
        InputError::new(
            format!("there is no built-in `{from}`"),
            one_of(from, BUILTINS.iter().map(|builtin| builtin.name)),
        )
    };
    let text = builtin(from).ok_or_else(unknown)?.text;
    let mut path = name.clone();
    if path.extension().is_none_or(|extension| extension != "toml") {
        path.as_mut_os_string().push(".toml");
    }
    let written = draft(path.parent().unwrap_or(Path::new("")), |out| out.write_all(text.as_bytes()));
    let name = path.display();
    match written.and_then(|draft| draft.persist_noclobber(&path).map_err(|failure| failure.error)) {
        Ok(()) => console::print(|out| writeln!(out, "Wrote {name}. Edit it, then: swarmlab run {name}"))
            .map(|()| Outcome::Done),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            Err(InputError::new(format!("{name} exists already"), "choose another name").into())
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(InputError::new(format!("the folder of {name} does not exist"), "make it first").into())
        }
        Err(error) => Err(Error::writing(&path)(error)),
    }
}
