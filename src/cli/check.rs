//! `swarmlab check`.

use serde_json::json;

use super::scenario_arguments::ScenarioArguments;
use super::{Outcome, console, memory};
use crate::plugin::Plugins;
use crate::report::wording;
use crate::run::{Error, write_json};
use crate::scenario::{EdgeLoad, Footprint, Location, SiteConfig};

#[derive(clap::Args)]
pub struct CheckArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn check(arguments: &CheckArguments, plugins: Plugins) -> Result<Outcome, Error> {
    let scenario = arguments.scenario.draft(plugins)?.check()?;
    let (catalog, inputs) = (scenario.catalog()?, &scenario.config().inputs);
    let (peers, titles) = (scenario.config().peer_count() as u64, scenario.config().titles as u64);
    let (blocks, size, footprint) = (catalog.blocks(), catalog.size(), Footprint::of(&scenario, &catalog));
    let warnings = [scenario.warnings(), memory::shortage(&footprint).as_slice()].concat();
    let places = Location::all_of(&scenario);
    let sites = &scenario.config().sites;
    let edges = EdgeLoad::all_of(scenario.config());
    console::warn(&warnings);
    console::print(|out| {
        if arguments.json {
            let report = json!({
                "peers": peers,
                "titles": titles,
                "blocks": blocks,
                "catalog_bytes": size.bytes(),
                "memory_bytes": footprint.total.bytes(),
                "duration_s": scenario.duration().as_secs_f64(),
                "inputs": inputs,
                "places": places,
                "sites": sites.all.iter().map(site_json).collect::<Vec<_>>(),
                "edges": edges,
                "warnings": warnings,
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
        for (name, ids) in &sites.tables {
            writeln!(out, "# {}", describe_sites(name, sites.of(ids)))?;
        }
        for place in &places {
            writeln!(out, "# {place}")?;
        }
        for edge in &edges {
            writeln!(out, "# {edge}")?;
        }
        let [peers, titles, blocks] = [(peers, "peer"), (titles, "title"), (blocks, "block")]
            .map(|(count, noun)| wording::counted(count as usize, noun));
        let (size, duration) = (size.rounded(), scenario.duration().rounded());
        writeln!(out, "# A run takes about {} of memory.", footprint.total.rounded())?;
        writeln!(out, "# Ready to run: {peers} for {duration}, and {titles} ({blocks}, {size} in all).")
    })?;
    Ok(Outcome::Done)
}

/// An unlimited link has no rate.
fn site_json(site: &SiteConfig) -> serde_json::Value {
    json!({
        "name": site.name,
        "peers": site.peers,
        "uplink_bps": site.uplink.limit(),
        "downlink_bps": site.downlink.limit(),
    })
}

/// The sites of one table, which differ only in their peers.
fn describe_sites(name: &str, sites: &[SiteConfig]) -> String {
    let name = name.escape_debug();
    let peers = sites.iter().map(|site| u64::from(site.peers));
    let fewest = wording::count(peers.clone().min().unwrap_or(0));
    let most = wording::count(peers.max().unwrap_or(0));
    let peers = if fewest == most { most } else { format!("{fewest} to {most}") };
    let subject = match sites.len() {
        1 => format!("The site `{name}`"),
        count => format!("Each of the sites `{name}-1` to `{name}-{count}`"),
    };
    let SiteConfig { uplink, downlink, .. } = &sites[0];
    format!(
        "{subject} has {peers} peers. Its downlink is {}, and its uplink {}.",
        downlink.rounded(),
        uplink.rounded()
    )
}
