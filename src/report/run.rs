//! The page of one run.

use maud::{Markup, html};

use super::saved::SavedRun;
use super::sites::{self, SiteTable};
use super::wording::{self, count, counted, millis, percent, seconds, size};
use super::{answer, document, edges, notices, quality, spreads, timelines};
use crate::metrics::{Cost, Summary};

const TITLES_SHOWN: usize = 10;
const GROUPS_SHOWN: usize = 60;

pub fn run_page(name: &str, run: &SavedRun<'_>) -> String {
    let SavedRun { summary, timeline, events, .. } = run;
    let end_s = timeline.last().map_or(0.0, |row| row.time_s);
    let has_edges = !summary.edges.is_empty();
    let doubts = [
        (!summary.complete).then(|| format!("The run was interrupted at {}.", seconds(end_s))),
        (summary.measured_s == 0.0)
            .then(|| "It ended during its warm-up, so nothing was measured.".to_owned()),
    ];
    let troubles = summary.trouble.iter().map(|trouble| format!("Trouble: {trouble}."));
    let warmup =
        (summary.warmup_s > 0.0).then(|| format!(", after {} of warm-up", seconds(summary.warmup_s)));
    let basis = format!(
        "{} and {} in {}{}. Seed {}, {} clock.",
        counted(summary.peers as usize, "peer"),
        counted(summary.views as usize, "view"),
        seconds(summary.measured_s),
        warmup.unwrap_or_default(),
        summary.seed,
        summary.clock
    );
    let body = html! {
        (answer(&format!("run · {name}"), &wording::outcome(summary), &basis))
        main {
            (notices(doubts.into_iter().flatten().chain(troubles)))
            (headlines(summary))
            (quality::tiles(summary))
            @if let Some(bill) = &summary.bill {
                p.card { "The bill is " b { (wording::money(bill.total)) } " " (wording::bill(bill)) "." }
            }
            h2 { "Over time" }
            @if !events.is_empty() {
                ol.events { @for event in events { li { (wording::dated(event)) } } }
            }
            .grid { @for chart in timelines::charts(timeline, &run.rungs, has_edges, events, end_s) { (chart) } }
            @if has_edges {
                h2 { "Edges" }
                (edges::table(summary))
                .grid { @for chart in edges::charts(&run.edge_timeline, timeline, events, end_s) { (chart) } }
            }
            @if let Some(table) = SiteTable::of_run(&run.site_timeline, summary) {
                h2 { "Sites" }
                (table)
                @let marks = timelines::marks(timeline, events, end_s);
                .grid { @for chart in sites::charts(&run.site_timeline, &marks) { (chart) } }
            }
            h2 { "Views, titles and peers" }
            .grid { @for chart in spreads::charts(run) { (chart) } (titles(run)) (groups(summary)) (quality::table(summary)) }
            h2 { "Scenario" }
            details.card {
                summary { "scenario.toml, with every default filled in" }
                pre.columns { (run.scenario) }
            }
        }
        (footer(&run.cost, summary))
    };
    document(name, &body)
}

fn headlines(summary: &Summary) -> Markup {
    // Results of a release that did not meter the origin have only what arrived from it.
    let sent = summary.bytes.origin_sent.get().unwrap_or(summary.bytes.origin);
    let origin = (summary.measured_s > 0.0).then(|| 8.0 * sent as f64 / summary.measured_s);
    let never_started = count(summary.views_never_started);
    let given_up = count(summary.view_endings.given_up);
    let tiles = [
        (
            "failure ratio",
            percent(summary.failure_ratio),
            format!("of views: {never_started} never started, {given_up} given up later"),
        ),
        ("saving", percent(summary.saving), wording::saving(summary)),
        (
            "offload",
            percent(summary.offload),
            format!(
                "of the video did not come from {}; at best {}",
                wording::servers(summary),
                percent(summary.offload_ceiling)
            ),
        ),
        ("completeness", percent(summary.completeness), "of blocks came in time".to_owned()),
        (
            "stall ratio",
            percent(summary.stall_ratio),
            format!("of viewing time, in {}", counted(summary.stalls as usize, "stall")),
        ),
        (
            "start-up",
            millis(summary.startup_ms.p50),
            format!("to the first frame {}", wording::tail(&summary.startup_ms)),
        ),
        ("origin egress", wording::rate(origin), format!("on average; {} in all", size(sent))),
        (
            "overhead",
            size(summary.bytes.control),
            format!("in {} control messages", count(summary.messages.sent)),
        ),
    ];
    html! {
        dl.tiles {
            @for (label, value, meaning) in tiles {
                .card { dt { (label) } dd.value { (value) } dd { @if value == "-" { (wording::UNMEASURED) } @else { (meaning) } } }
            }
        }
    }
}

fn titles(run: &SavedRun<'_>) -> Markup {
    let rows = run.titles.iter().take(TITLES_SHOWN).map(|row| {
        (
            row.title.as_str(),
            row.views,
            [row.failure_ratio, row.saving, row.offload, row.completeness, row.stall_ratio],
            row.mean_startup_ms,
        )
    });
    table("The most popular titles", "title", rows)
}

fn groups(summary: &Summary) -> Markup {
    let rows = summary.groups.iter().take(GROUPS_SHOWN).map(|(name, it)| {
        (
            name.as_str(),
            it.views,
            [it.failure_ratio, it.saving, it.offload, it.completeness, it.stall_ratio],
            it.mean_startup_ms,
        )
    });
    match summary.groups.len() {
        ..=GROUPS_SHOWN => table("The groups of peers", "group", rows),
        groups => table(&format!("The first {GROUPS_SHOWN} of {groups} groups of peers"), "group", rows),
    }
}

fn table<'a>(
    title: &str,
    noun: &str,
    rows: impl Iterator<Item = (&'a str, u64, [Option<f64>; 5], Option<f64>)>,
) -> Markup {
    html! {
        section.card {
            h3 { (title) }
            .scrolls { table {
                tr { @for head in [noun, "views", "failed", "saving", "offload", "completeness", "stall ratio", "mean start-up"] { th { (head) } } }
                @for (name, views, shares, startup) in rows {
                    tr {
                        td { (name) } td { (count(views)) }
                        @for share in shares { td { (percent(share)) } }
                        td { (millis(startup)) }
                    }
                }
            } }
        }
    }
}

fn footer(cost: &Cost, summary: &Summary) -> Markup {
    html! {
        footer {
            (count(cost.events)) " events in " (seconds(cost.wall_s)) ", with " (size(cost.peak_memory_bytes)) " of memory. "
            @if let Some(lag) = cost.lag_ms { "99% were handled within " (millis(Some(lag.p99))) " of their time. " }
            @if let Some(lag) = cost.emulated_lag_ms { "That is " (millis(Some(lag.p99))) " of emulated time. " }
            "Digest " code { (summary.digest) } "."
        }
    }
}
