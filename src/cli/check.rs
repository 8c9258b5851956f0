//! `swarmlab check`.

use serde_json::json;

use super::scenario_arguments::ScenarioArguments;
use super::{Outcome, console};
use crate::cache::Policies;
use crate::model::Size;
use crate::run::{Error, write_json};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn check(arguments: &Arguments, policies: Policies) -> Result<Outcome, Error> {
    let scenario = arguments.scenario.draft(policies)?.check()?;
    console::warn(scenario.warnings());
    let (catalog, inputs) = (scenario.catalog()?, &scenario.inputs().facts);
    let (peers, titles) = (scenario.file().peer_count() as u64, catalog.titles().len() as u64);
    let blocks = catalog.blocks();
    let bytes = catalog.titles().iter().fold(0, |sum: u64, title| sum.saturating_add(title.size().bytes()));
    console::print(|out| {
        if arguments.json {
            let report = json!({
                "peers": peers,
                "titles": titles,
                "blocks": blocks,
                "catalog_bytes": bytes,
                "duration_s": scenario.duration().as_secs_f64(),
                "inputs": inputs,
                "warnings": scenario.warnings(),
                "scenario": scenario.to_table(),
            });
            return write_json(out, &report);
        }
        // Comments, so that the output is itself a scenario file.
        writeln!(out, "{}", scenario.to_toml())?;
        for facts in inputs {
            let lines = std::iter::once(facts.to_string())
                .chain(facts.assumed.iter().map(|rule| format!("  assumed: {rule}")));
            lines.into_iter().try_for_each(|line| writeln!(out, "# {}", line.replace('\n', " ")))?;
        }
        let [peers, titles, blocks] = [peers, titles, blocks].map(console::count);
        let (size, duration) = (Size::from_bytes(bytes).rounded(), scenario.duration().rounded());
        writeln!(
            out,
            "# Ready to run: {peers} peers for {duration}, and {titles} titles of {blocks} blocks and {size} in all."
        )
    })?;
    Ok(Outcome::Done)
}
