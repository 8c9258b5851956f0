//! Reasons why fewer bytes may not be a saving. A swarm that loses its viewers sends the fewest.

use indexmap::{IndexMap, IndexSet};

use super::findings::{Caveat, CaveatKind, SENT, Savings};
use super::side::SideRun;
use crate::experiment::findings::Estimate;
use crate::experiment::metric::BILL;
use crate::experiment::trouble::{first_clause, harm};
use crate::experiment::wording::counted;
use crate::model::Time;
use crate::scenario::ScenarioConfig;

/// How much worse a metric must get, on average, for viewers to notice.
enum Noticeable {
    RiseOf(f64),
    FallByShare(f64),
}

const SERVICE: [(&str, Noticeable, &str); 6] = [
    ("failure_ratio", Noticeable::RiseOf(0.000_5), "More views fail"),
    ("bitrate_bps", Noticeable::FallByShare(0.01), "The bitrate falls"),
    ("bytes.played", Noticeable::FallByShare(0.02), "Less video is played"),
    ("stall_ratio", Noticeable::RiseOf(0.001), "Play stalls for more of the time"),
    ("completeness", Noticeable::FallByShare(0.005), "Fewer blocks come in time"),
    ("startup_ms.mean", Noticeable::RiseOf(500.0), "Play takes longer to start"),
];

/// The gravest come first.
pub fn of(config: &ScenarioConfig, savings: &Savings, with: &[SideRun], without: &[SideRun]) -> Vec<Caveat> {
    let by_kind = [
        (CaveatKind::WorseService, worse_service(savings)),
        (
            CaveatKind::Trouble,
            [trouble("With peers", with), trouble("Without peers", without)].into_iter().flatten().collect(),
        ),
        (CaveatKind::Care, Vec::from_iter(unlike_the_log(config, savings, without))),
        (CaveatKind::Care, care(savings, with, without)),
    ];
    by_kind
        .into_iter()
        .flat_map(|(kind, texts)| texts.into_iter().map(move |text| Caveat { kind, text }))
        .collect()
}

fn worse_service(savings: &Savings) -> Vec<String> {
    let mut texts = Vec::new();
    for (metric, noticeable, words) in SERVICE {
        let [with, without, difference] = savings.metric(metric);
        let Some((change, before)) = difference.mean.zip(without.mean) else { continue };
        let is_worse = match noticeable {
            Noticeable::RiseOf(least) => change >= least,
            Noticeable::FallByShare(least) => change < -least * before,
        };
        if is_worse {
            let [with, without] = [with, without].map(|side| savings.amount(metric, side));
            let doubt = if difference.within_noise() == Some(true) {
                " That may be noise: try more seeds."
            } else {
                ""
            };
            texts.push(format!("{words}: {with} with peers, against {without} without.{doubt}"));
        }
    }
    texts
}

/// The gravest trouble of the worst run, and the gist of each other kind.
fn trouble(side: &str, runs: &[SideRun]) -> Option<String> {
    let mut troubled = Vec::from_iter(runs.iter().filter(|run| !run.metrics.trouble.is_empty()));
    let harm = |run: &SideRun| harm(|metric| run.value(metric));
    troubled.sort_by(|a, b| harm(b).total_cmp(&harm(a)));
    let mut by_kind = IndexMap::new();
    for trouble in troubled.iter().flat_map(|run| &run.metrics.trouble) {
        by_kind.entry(trouble.kind).or_insert(&trouble.line);
    }
    let mut lines = by_kind.into_values();
    let mut text = format!("{side} {}.", lines.next()?);
    if lines.len() > 0 {
        text += &format!(" Also, {}.", Vec::from_iter(lines.map(|line| first_clause(line))).join("; "));
    }
    Some(format!(
        "{text} There was trouble in {} of {}, and these figures are of the worst.",
        troubled.len(),
        counted(runs.len(), "run")
    ))
}

/// A run of all of a log's views should send, without peers, about what the log's server did.
fn unlike_the_log(config: &ScenarioConfig, savings: &Savings, without: &[SideRun]) -> Option<String> {
    const TOLERANCE: f64 = 0.1;
    let is_whole = without.iter().all(|run| run.warmup == Time::ZERO);
    let trace = config.demand.source.trace().filter(|trace| is_whole && config.duration >= trace.end)?;
    let logged = trace.sent()?.bytes() as f64;
    let [_, sent, _] = savings.metric(SENT);
    let excess = sent.mean? / logged - 1.0;
    let causes = if excess > 0.0 {
        "The ladder may overstate the segments' sizes, or the log may lack segments that came from elsewhere"
    } else {
        "Separate audio and segments that were fetched twice are left out, and slow links lower the bitrate"
    };
    let [sent, logged] = [sent, Estimate::of([logged])].map(|bytes| savings.amount(SENT, bytes));
    (excess.abs() > TOLERANCE).then(|| {
        format!("Without peers, servers send {sent}, but the log has {logged} for the same views. {causes}.")
    })
}

fn care(savings: &Savings, with: &[SideRun], without: &[SideRun]) -> Vec<String> {
    let mut texts = Vec::new();
    let [played, played_without, _] = savings.metric("bytes.played");
    if played.mean.zip(played_without.mean).is_some_and(|(with, without)| without < 0.98 * with) {
        let [with, without] = [played, played_without].map(|side| savings.amount("bytes.played", side));
        texts.push(format!(
            "Without peers less video is played: {without} against {with}. \
             Servers that delivered it all would send more, so the saving is understated."
        ));
    }
    let is_ever_zero = |metric| without.iter().any(|run| run.value(metric) == Some(0.0));
    if is_ever_zero(BILL) && !is_ever_zero(SENT) {
        texts.push("Without peers the bill is 0, so no share of it can be saved.".to_owned());
    }
    if savings.seeds == 1 {
        texts.push("One seed gives no interval, so any of these figures may be noise.".to_owned());
    }
    let warnings: IndexSet<&String> =
        with.iter().chain(without).flat_map(|run| &run.metrics.warnings).collect();
    texts.extend(warnings.into_iter().map(|warning| format!("A run warned: {warning}.")));
    texts
}
