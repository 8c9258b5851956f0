//! Checks the names of metrics.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use indexmap::IndexSet;

use super::location::SourceLocation;
use super::metric::{BILL, BY_KIND, Band, is_money};
use super::record::RunRecord;
use crate::model::{InputError, nearest, one_of};
use crate::scenario::{Draft, ScenarioConfig};

const EDGE_FIGURES: [&str; 5] = ["hit_ratio", "bytes_sent", "bytes_fetched", "peak_bps", "saturation"];

/// Checks names before any run, and notes the bands that they ask for.
pub struct MetricNames {
    plain: IndexSet<String>,
    /// What a group or a band has.
    figures: Vec<String>,
    /// What a site has.
    site_figures: Vec<String>,
    groups: BTreeSet<String>,
    sites: BTreeSet<String>,
    pub bands: Vec<Band>,
}

impl MetricNames {
    /// Takes the names from an instant's run of one peer, so that no list has to follow the summary.
    pub fn new() -> Self {
        const SMALLEST: &str = "duration = '1 ms'\ndemand.idle = '1 h'\npeers.only = { count = 1, site = 'only' }\nsites.only = {}\n\
            catalog = { titles = 1, length = '1 s', bitrate = '1 Mbit/s', block = '1 s' }";
        let scenario = Draft::from_toml(SMALLEST).and_then(Draft::check).expect("the scenario is valid");
        let results = crate::run::run(&scenario).expect("the scenario runs");
        let mut plain = IndexSet::new();
        let mut figures = Vec::new();
        let mut site_figures = Vec::new();
        for name in RunRecord::from(results).metrics(&[]).values.into_keys() {
            if let Some(figure) = name.strip_prefix("groups.only.") {
                figures.push(figure.to_owned());
            } else if let Some(figure) = name.strip_prefix("sites.only.") {
                site_figures.push(figure.to_owned());
            } else {
                plain.insert(name);
            }
        }
        Self {
            plain,
            figures,
            site_figures,
            groups: BTreeSet::new(),
            sites: BTreeSet::new(),
            bands: Vec::new(),
        }
    }

    /// Takes in the metrics that only a scenario with these servers has.
    pub fn add_servers(&mut self, config: &ScenarioConfig) {
        let mut names = Vec::new();
        for (server, _) in config.prices() {
            names.extend([BILL.to_owned(), format!("bill.{server}")]);
        }
        for edge in &config.edges {
            names.extend(EDGE_FIGURES.map(|figure| format!("edges.{}.{figure}", edge.name)));
        }
        self.plain.extend(names);
    }

    /// Takes in a scenario's groups and sites.
    pub fn add_peers(&mut self, config: &ScenarioConfig) {
        self.groups.extend(config.groups.iter().map(|group| group.name.clone()));
        self.sites.extend(config.sites.all.iter().map(|site| site.name.clone()));
    }

    pub fn has(&self, name: &str) -> bool {
        self.plain.contains(name)
    }

    pub fn check(&mut self, name: &str, location: &SourceLocation) -> Result<(), InputError> {
        let unknown = |remedy: String| location.error(format!("there is no metric `{name}`"), remedy);
        let (part, figure) = name.rsplit_once('.').unwrap_or_default();
        match part.split_once('.') {
            _ if self.has(name) || name.starts_with(BY_KIND) => return Ok(()),
            _ if is_money(name) && !self.has(BILL) => {
                let remedy = "give a server a price, as with `--set origin.price.per_gb=AMOUNT`";
                return Err(unknown(remedy.to_owned()));
            }
            Some(("rungs", rung)) if rung.parse::<u8>().is_ok() && self.has(&format!("rungs.0.{figure}")) => {
                return Ok(());
            }
            Some(("groups", group)) if self.groups.contains(group) => {}
            Some(("groups", group)) => {
                return Err(unknown(one_of(group, self.groups.iter().map(String::as_str))));
            }
            Some(("sites", site)) if !self.sites.contains(site) => {
                return Err(unknown(self.suggest_site(site)));
            }
            Some(("sites", _)) if self.site_figures.iter().any(|known| known == figure) => return Ok(()),
            Some(("sites", _)) => {
                return Err(unknown(one_of(figure, self.site_figures.iter().map(String::as_str))));
            }
            Some((kind @ ("ranks" | "first_ranks"), ranks)) => {
                let remedy = "ranks start at 1; write a band as `3`, `1-5`, or `21-` for all from 21";
                let ranks = parse_ranks(ranks).ok_or_else(|| unknown(remedy.to_owned()))?;
                let band = Band { name: part.to_owned(), at_start: kind == "first_ranks", ranks };
                if !self.bands.contains(&band) {
                    self.bands.push(band);
                }
            }
            _ => return Err(unknown(self.suggest(name))),
        }
        match self.figures.iter().any(|known| known == figure) {
            true => Ok(()),
            false => Err(unknown(one_of(figure, self.figures.iter().map(String::as_str)))),
        }
    }

    fn suggest_site(&self, wrong: &str) -> String {
        const MOST_LISTED: usize = 10;
        let names = || self.sites.iter().map(String::as_str);
        if self.sites.is_empty() {
            "the scenario has no `[sites]`".to_owned()
        } else if self.sites.contains(&format!("{wrong}-1")) {
            format!("each of those sites has figures of its own: name one, such as `{wrong}-1`")
        } else if nearest(wrong, names()).is_some() {
            one_of(wrong, names())
        } else {
            one_of(wrong, names().take(MOST_LISTED))
        }
    }

    fn suggest(&self, wrong: &str) -> String {
        let mut near: Vec<&str> = Vec::new();
        for _ in 0..3 {
            let others = self.plain.iter().map(String::as_str).filter(|name| !near.contains(name));
            let next = nearest(wrong, others);
            near.extend(next);
        }
        match near.is_empty() {
            true => "use the dotted name of a number in `swarmlab run --json`, \
                     or a band such as `ranks.1-5.offload`"
                .to_owned(),
            false => format!("did you mean `{}`?", near.join("` or `")),
        }
    }
}

fn parse_ranks(text: &str) -> Option<RangeInclusive<u32>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let first = first.parse().ok()?;
    let last = if last.is_empty() { u32::MAX } else { last.parse().ok()? };
    (1..=last).contains(&first).then_some(first..=last)
}
