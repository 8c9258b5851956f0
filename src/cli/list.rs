//! `swarmlab list`.

use std::io::{self, Write};

use schemars::{JsonSchema, schema_for};

use super::{Outcome, console};
use crate::cache::Policies;
use crate::discovery::DiscoveryKind;
use crate::experiment::EXPERIMENTS;
use crate::run::Error;
use crate::scenario::BUILTINS;
use crate::swarm::Select;

pub fn list(policies: &Policies) -> Result<Outcome, Error> {
    console::print(|out| {
        section(
            out,
            "Scenarios (swarmlab run NAME)",
            BUILTINS.iter().map(|builtin| (builtin.name, builtin.about())),
        )?;
        let experiments = EXPERIMENTS.iter().map(|builtin| (builtin.name, builtin.about()));
        section(out, "\nExperiments (swarmlab compare NAME)", experiments)?;
        section(out, "\nCache policies (cache.policy)", policies.list())?;
        variants::<DiscoveryKind>(out, "\nDiscoveries (discovery.kind)")?;
        variants::<Select>(out, "\nSelections (fetch.select)")
    })?;
    Ok(Outcome::Done)
}

fn section<'a>(
    out: &mut dyn Write,
    heading: &str,
    lines: impl Iterator<Item = (&'a str, &'a str)>,
) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    let lines: Vec<_> = lines.collect();
    let width = lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    lines.iter().try_for_each(|(name, about)| writeln!(out, "  {name:<width$}  {about}"))
}

/// Lists an enum's values with their doc comments.
fn variants<T: JsonSchema>(out: &mut dyn Write, heading: &str) -> io::Result<()> {
    let schema = schema_for!(T);
    let variants = schema.get("oneOf").and_then(|variants| variants.as_array()).into_iter().flatten();
    section(
        out,
        heading,
        variants.filter_map(|variant| variant["const"].as_str().zip(variant["description"].as_str())),
    )
}
