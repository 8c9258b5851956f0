//! What a saving rests on, in words for someone who will not read the scenario.

use super::amounts::share;
use super::findings::{Assumption, Savings};
use crate::experiment::findings::Estimate;
use crate::model::Time;
use crate::report::wording::{counted, dated};
use crate::scenario::{Price, Scenario, ScenarioConfig};

const MONTH: &str = "Month";

/// The scenario itself has the rest.
const MOST_LISTED: usize = 6;

/// The keys of a group that bear most on a saving.
const GROUP_KEYS: [&str; 8] = ["count", "uplink", "downlink", "cache", "nat", "free_riders", "site", "churn"];

pub fn of(scenario: &Scenario, savings: &Savings) -> Vec<Assumption> {
    let config = scenario.config();
    let table = scenario.to_table();
    let groups = config.groups.iter().map(|group| {
        format!("{}: {}", group.name, settings(&table["peers"][&group.name], |key| GROUP_KEYS.contains(&key)))
    });
    let topics = [
        ("Method", method(config)),
        ("Prices", prices(config)),
        (MONTH, month(config, savings)),
        ("Views", views(config, &table)),
        ("Video", settings(&table["catalog"], |_| true) + "."),
        ("Viewers", sentences(groups)),
        ("Sites", sites(config, &table)),
        ("Servers", servers(config, &table)),
        ("Sharing", sharing(&table, savings)),
        ("Events", sentences(scenario.events().iter().map(|event| dated(&event.written)))),
        ("Not counted", not_counted(config)),
    ];
    let topics = topics.into_iter().filter(|(_, text)| !text.is_empty());
    topics.map(|(topic, text)| Assumption { topic: topic.to_owned(), text }).collect()
}

impl Savings {
    /// The assumption that a bill turns on most, if there is a bill.
    pub fn month(&self) -> Option<&str> {
        self.assumptions.iter().find(|it| it.topic == MONTH).map(|it| it.text.as_str())
    }
}

fn sentences(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().checked_sub(MOST_LISTED).filter(|&more| more > 0);
    let listed = items.take(MOST_LISTED).chain(more.map(|more| format!("And {more} more")));
    Vec::from_iter(listed.map(|item| item + ".")).join("\n")
}

/// Such as `count 20, uplink 10 Mbit/s`.
fn settings(table: &toml::Value, is_shown: impl Fn(&str) -> bool) -> String {
    let entries = table.as_table().into_iter().flatten().filter(|(key, _)| is_shown(key));
    let words = entries.map(|(key, value)| format!("{} {}", key.replace('_', " "), plain(value)));
    Vec::from_iter(words).join(", ")
}

fn plain(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Table(_) => format!("({})", settings(value, |_| true)),
        toml::Value::Array(items) => Vec::from_iter(items.iter().map(plain)).join(" / "),
        other => other.to_string(),
    }
}

fn method(config: &ScenarioConfig) -> String {
    let paced = if config.demand.source.key() == "idle" {
        " Think time begins when a view ends, so a viewer who stalls begins the next view later."
    } else {
        ""
    };
    format!(
        "These figures are emulated, and not measured on a live service. Both sides have the same viewers, \
         titles, links and servers.{paced} Without peers, a player keeps no cache and asks a server for each \
         block in turn."
    )
}

fn prices(config: &ScenarioConfig) -> String {
    let price =
        |(server, price): (String, &Price)| format!("{server}: {}", price.in_words(&config.bill.currency));
    sentences(config.prices().into_iter().map(price))
}

fn month(config: &ScenarioConfig, savings: &Savings) -> String {
    let measured = Time::from_secs_f64(savings.metric("measured_s")[0].mean.unwrap_or_default());
    match config.bill.month(measured) {
        Some(month) if config.has_price() => {
            format!("The bill is for {} (`bill.runs_a_month`).", month.in_words())
        }
        _ => String::new(),
    }
}

fn views(config: &ScenarioConfig, table: &toml::Table) -> String {
    let others = settings(&table["demand"], |key| key != "trace");
    match config.demand.source.trace() {
        Some(trace) => format!(
            "From a log of {} of {}.",
            counted(trace.rows.len(), "view"),
            counted(trace.titles.len(), "title")
        ),
        None => format!("Drawn at random: {others}."),
    }
}

fn sites(config: &ScenarioConfig, table: &toml::Table) -> String {
    let is_shown = |key: &str| ["count", "uplink", "downlink"].contains(&key);
    let names = config.sites.tables.iter().map(|(name, _)| name);
    sentences(names.map(|name| format!("{name}: {}", settings(&table["sites"][name], is_shown))))
}

fn servers(config: &ScenarioConfig, table: &toml::Table) -> String {
    let is_shown = |key: &str| ["uplink", "cache", "policy", "parent"].contains(&key);
    let mut servers = vec![format!("origin: {}", settings(&table["origin"], is_shown))];
    for edge in &config.edges {
        servers.push(format!("edges.{}: {}", edge.name, settings(&table["edges"][&edge.name], is_shown)));
    }
    sentences(servers.into_iter())
}

fn sharing(table: &toml::Table, savings: &Savings) -> String {
    let [own, peers, servers] = ["bytes.own", "bytes.peers", "bytes.origin"]
        .map(|metric| savings.metric(metric)[0].mean.unwrap_or_default());
    let all = own + peers + servers;
    let part = |bytes: f64| share(Estimate::of((all > 0.0).then(|| bytes / all)));
    format!(
        "Discovery `{}`, selection `{}`, cache policy `{}`. Other peers give {} of the video, and the viewer's own cache {}.",
        plain(&table["discovery"]["kind"]),
        plain(&table["fetch"]["select"]),
        plain(&table["cache"]["policy"]),
        part(peers),
        part(own)
    )
}

fn not_counted(config: &ScenarioConfig) -> String {
    let mut text =
        "Fees for requests, minimum commitments, and the cost of the peer-to-peer service itself, \
                    such as its licence, trackers and relays."
            .to_owned();
    if config.groups.iter().any(|group| group.prefill) {
        text += " Some caches start full (`prefill`), and filling them is free here.";
    }
    if config.groups.iter().any(|group| !group.watches) {
        text += " Peers that watch nothing upload for free.";
    }
    text
}
