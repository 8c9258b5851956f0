//! `swarmlab new`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::scenario_arguments::key_and_value;
use super::{Outcome, console};
use crate::model::{InputError, one_of};
use crate::plugin::Plugins;
use crate::run::{Error, draft, write_json};
use crate::scenario::{BUILTINS, Starter, builtin, schema};

/// It stands beside the scenario, whose first line points a TOML editor to it.
const SCHEMA_FILE: &str = "swarmlab.schema.json";

#[derive(clap::Args)]
pub struct NewArguments {
    /// The file to write; `.toml` is added if it is missing
    name: PathBuf,
    /// What to start from: a built-in scenario, or access logs, a manifest or both
    #[arg(long, value_name = "BUILTIN|LOG|MANIFEST", default_value = "evening")]
    from: Vec<PathBuf>,
    /// Further files, as in --from access.log*
    #[arg(value_name = "FILE", requires = "from")]
    more: Vec<PathBuf>,
    /// Say how to read the log, as in --set 'demand.trace.segment=4 s'
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

pub fn new(arguments: &NewArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    let mut path = arguments.name.clone();
    if path.extension().is_none_or(|extension| extension != "toml") {
        path.as_mut_os_string().push(".toml");
    }
    let name = path.display();
    let folder = path.parent().unwrap_or(Path::new(""));
    let exists = || InputError::new(format!("{name} exists already"), "choose another name");
    if path.exists() {
        return Err(exists().into());
    }
    let Starter { text, inputs } = starter(arguments, folder)?;
    let written = draft(folder, |out| write!(out, "#:schema ./{SCHEMA_FILE}\n{text}"))
        .and_then(|draft| Ok(draft.persist_noclobber(&path)?));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => exists().into(),
        ErrorKind::NotFound => {
            InputError::new(format!("the folder of {name} does not exist"), "make it first").into()
        }
        _ => Error::writing(&path)(error),
    })?;
    let beside = folder.join(SCHEMA_FILE);
    draft(folder, |out| write_json(out, &schema(plugins)))
        .and_then(|draft| Ok(draft.persist(&beside)?))
        .map_err(Error::writing(&beside))?;
    for facts in &inputs {
        let file = facts.file.display();
        console::warn(&Vec::from_iter(facts.warnings.iter().map(|warning| format!("{file}: {warning}"))));
    }
    console::print(|out| {
        inputs.iter().try_for_each(|facts| writeln!(out, "{facts}"))?;
        writeln!(out, "Wrote {name}, and {} for your editor.", beside.display())?;
        if inputs.is_empty() {
            writeln!(out, "Edit the scenario, then: swarmlab run {name}")
        } else {
            writeln!(
                out,
                "Correct what it calls assumed, and enter your price. Then: swarmlab savings {name}"
            )
        }
    })?;
    Ok(Outcome::Done)
}

fn starter(
    NewArguments { from, more, set, .. }: &NewArguments,
    folder: &Path,
) -> Result<Starter, InputError> {
    let sources = [&from[..], more].concat();
    for source in &sources {
        let name = source.to_string_lossy();
        match builtin(&name) {
            Some(builtin) if sources.len() == 1 && set.is_empty() => {
                return Ok(Starter { text: builtin.text.to_owned(), inputs: Vec::new() });
            }
            _ if source.exists() => {}
            Some(_) => {
                let remedy =
                    "leave out the files and `--set`, or the built-in; its `demand.trace` can name a log";
                return Err(InputError::new(format!("the built-in `{name}` stands alone"), remedy));
            }
            None => {
                let names = BUILTINS.iter().map(|builtin| builtin.name);
                let remedy = if name.contains(['.', '/']) {
                    "check the path".to_owned()
                } else {
                    one_of(&name, names)
                };
                return Err(InputError::new(format!("`{name}` is neither a file nor a built-in"), remedy));
            }
        }
    }
    Starter::from_files(&sources, set, folder)
}
