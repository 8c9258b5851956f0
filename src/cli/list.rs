//! `swarmlab list`.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::{Outcome, console};
use crate::experiment::EXPERIMENTS;
use crate::plugin::Plugins;
use crate::run::{Error, write_json};
use crate::scenario::{BUILTINS, Builtin};

#[derive(clap::Args)]
pub struct ListArguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Its field in JSON, its heading, and each name with a line about it.
type ListedNames<'a> = (&'a str, &'a str, Vec<(&'a str, &'a str)>);

pub fn list(arguments: &ListArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    let files = |all: &'static [Builtin]| all.iter().map(|builtin| (builtin.name, builtin.about())).collect();
    let sections: [ListedNames<'_>; 6] = [
        ("scenarios", "Scenarios (swarmlab run NAME)", files(BUILTINS)),
        ("experiments", "\nExperiments (swarmlab compare NAME)", files(EXPERIMENTS)),
        ("policies", "\nCache policies (cache.policy)", plugins.policies.list().collect()),
        ("discoveries", "\nDiscoveries (discovery.kind)", plugins.discoveries.list().collect()),
        ("selections", "\nSelections (fetch.select)", plugins.selections.list().collect()),
        ("rules", "\nBitrate rules (player.abr)", plugins.rules.list().collect()),
    ];
    console::print(|out| match arguments.json {
        true => write_json(out, &Map::from_iter(sections.iter().map(as_json))),
        false => sections.iter().try_for_each(|section| write_section(out, section)),
    })?;
    Ok(Outcome::Done)
}

fn as_json((field, _, lines): &ListedNames<'_>) -> (String, Value) {
    ((*field).to_owned(), lines.iter().map(|(name, about)| json!({ "name": name, "about": about })).collect())
}

fn write_section(out: &mut dyn Write, (_, heading, lines): &ListedNames<'_>) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    let width = lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    lines.iter().try_for_each(|(name, about)| writeln!(out, "  {name:<width$}  {about}"))
}
