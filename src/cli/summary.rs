//! A run's summary, in words.

use std::io::{self, Write};

use super::console;
use crate::metrics::{SiteFigures, Summary, ratio};
use crate::report;
use crate::report::wording::{self, count, counted, millis, percent, rate, seconds, size, tail};
use crate::run::Results;

/// More groups, sites or edges would not fit a screen; `--json` has them all.
const MOST_ROWS: usize = 6;

pub fn write(out: &mut dyn Write, name: &str, results: &Results) -> io::Result<()> {
    let summary = results.summary();
    let Summary { peers, seed, blocks, origin_reasons: reasons, .. } = summary;
    let (measured, warmup) = (seconds(summary.measured_s), seconds(summary.warmup_s));
    write!(
        out,
        "{name}, seed {seed}: {}, {} in {measured}",
        counted(*peers as usize, "peer"),
        counted(summary.views as usize, "view")
    )?;
    if summary.warmup_s > 0.0 {
        write!(out, " after {warmup} of warm-up")?;
    }
    writeln!(out, "{}\n", if summary.complete { "" } else { " (INTERRUPTED)" })?;

    for trouble in &summary.trouble {
        writeln!(out, "  TROUBLE: {trouble}.")?;
    }
    if !summary.trouble.is_empty() {
        writeln!(out)?;
    }

    let mut figure = |label: &str, value: String, meaning: String| {
        let meaning = if value == "-" { wording::UNMEASURED } else { &meaning };
        writeln!(out, "  {label}{value:>width$}  {meaning}", width = 22_usize.saturating_sub(label.len()))
    };
    let (never_started, given_up) =
        (count(summary.views_never_started), count(summary.view_endings.given_up));
    figure(
        "failure ratio",
        percent(summary.failure_ratio),
        format!("of views failed ({never_started} never started, {given_up} given up later)"),
    )?;
    figure("saving", percent(summary.saving), wording::saving(summary))?;
    figure(
        "offload",
        percent(summary.offload),
        format!(
            "of the video did not come from {} (at best {})",
            wording::servers(summary),
            percent(summary.offload_ceiling)
        ),
    )?;
    let (late, missed) = (count(blocks.late), count(blocks.missed));
    figure(
        "completeness",
        percent(summary.completeness),
        format!("of blocks came in time ({late} late, {missed} missed)"),
    )?;
    figure(
        "stall ratio",
        percent(summary.stall_ratio),
        format!("of viewing time was spent rebuffering ({})", counted(summary.stalls as usize, "stall")),
    )?;
    figure(
        "start-up",
        millis(summary.startup_ms.p50),
        format!("to the first frame {}", tail(&summary.startup_ms)),
    )?;
    figure(
        "block time",
        millis(summary.last_byte_ms.p50),
        format!("to fetch a block {}", tail(&summary.last_byte_ms)),
    )?;
    if summary.rungs.len() > 1 {
        for (label, value, meaning) in wording::quality(summary) {
            figure(label, value, meaning)?;
        }
    }
    let occasional = [
        ("seek", "until play resumes", summary.seek_ms),
        ("live lag", "behind the source", summary.live_lag_ms),
    ];
    for (label, meaning, spread) in occasional.into_iter().filter(|(.., spread)| spread.p50.is_some()) {
        figure(label, millis(spread.p50), format!("{meaning} {}", tail(&spread)))?;
    }
    let replicas = summary.replicas.map_or_else(|| "-".to_owned(), |replicas| format!("{replicas:.1}"));
    figure("replicas", replicas, "peers hold a cached title, on average".to_owned())?;
    if let Some(bill) = &summary.bill {
        figure("bill", wording::money(bill.total), wording::bill(bill))?;
    }

    sources(out, summary)?;
    let why = wording::reasons(reasons)
        .into_iter()
        .filter(|(blocks, _)| *blocks > 0)
        .map(|(part, why)| format!("{why} {}", share(part, blocks.origin)));
    if blocks.origin > 0 {
        writeln!(
            out,
            "  Why blocks came from {}: {}",
            wording::servers(summary),
            why.collect::<Vec<_>>().join(", ")
        )?;
    }
    overheads(out, summary)?;
    rungs(out, summary)?;
    groups(out, summary)?;
    sites(out, summary)?;
    edges(out, summary)?;
    let cost = results.cost();
    writeln!(
        out,
        "\n{} events in {}, with {} of memory",
        count(cost.events),
        seconds(cost.wall_s),
        size(cost.peak_memory_bytes)
    )
}

fn sources(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let Summary { bytes, measured_s, .. } = summary;
    let all = bytes.own + bytes.peers + bytes.origin;
    if all == 0 {
        return writeln!(out, "\n  No block reached a viewer.");
    }
    writeln!(out, "\n  Video came from")?;
    for (source, part) in
        [("own cache", bytes.own), ("other peers", bytes.peers), (wording::servers(summary), bytes.origin)]
    {
        let rate = rate(Some(part as f64 * 8.0 / measured_s.max(1e-9)));
        writeln!(out, "    {source:<12}{:>8}  {:>8}  {rate:>12}", share(part, all), size(part))?;
    }
    Ok(())
}

fn overheads(
    out: &mut dyn Write,
    Summary { bytes, messages, views_skipped, views_abandoned, .. }: &Summary,
) -> io::Result<()> {
    let (sent, dropped) = (count(messages.sent), count(messages.dropped));
    write!(
        out,
        "  Overhead: {} in {sent} messages ({dropped} dropped), {} wasted",
        size(bytes.control),
        size(bytes.wasted)
    )?;
    for (part, what) in [(bytes.pushed, "pushed"), (bytes.unplayed, "never played")] {
        if part > 0 {
            write!(out, ", {} {what}", size(part))?;
        }
    }
    writeln!(out)?;
    if *views_abandoned > 0 {
        writeln!(out, "  Views abandoned after too long a wait: {}", count(*views_abandoned))?;
    }
    if *views_skipped > 0 {
        writeln!(out, "  Views skipped because their peer was offline: {}", count(*views_skipped))?;
    }
    Ok(())
}

/// The first rows, and how many more there are.
fn table(out: &mut dyn Write, heading: &[&str], mut rows: Vec<Vec<String>>) -> io::Result<()> {
    let more = rows.split_off(rows.len().min(MOST_ROWS)).len();
    writeln!(out, "\n{}", console::figures(heading.to_vec(), rows))?;
    if more > 0 {
        writeln!(out, "  and {more} more: see --json")?;
    }
    Ok(())
}

fn rungs(out: &mut dyn Write, Summary { rungs, .. }: &Summary) -> io::Result<()> {
    if rungs.len() < 2 {
        return Ok(());
    }
    let rows =
        rungs.iter().rev().map(|it| [rate(Some(it.bitrate_bps)), percent(it.share), percent(it.offload)]);
    writeln!(out, "\n{}", console::figures(["rung", "time played", "offload"], rows))
}

fn groups(out: &mut dyn Write, Summary { groups, .. }: &Summary) -> io::Result<()> {
    if groups.len() < 2 {
        return Ok(());
    }
    let rows = groups.iter().map(|(name, group)| {
        let shares =
            [group.failure_ratio, group.saving, group.offload, group.completeness, group.stall_ratio];
        [name.escape_debug().to_string(), count(group.views)].into_iter().chain(shares.map(percent)).collect()
    });
    table(
        out,
        &["group", "views", "failed", "saving", "offload", "completeness", "stall ratio"],
        rows.collect(),
    )
}

fn edges(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let (heading, rows) = report::edges::cells(summary);
    if rows.is_empty() {
        return Ok(());
    }
    table(out, &heading, rows)?;
    write!(out, "  The origin itself sent {}", size(summary.bytes.origin_sent))?;
    match summary.bill.as_ref().filter(|bill| bill.origin.is_some()) {
        Some(bill) => writeln!(out, ", and its bill is {}", wording::billed(bill.origin, bill)),
        None => writeln!(out),
    }
}

/// The fullest links come first.
fn sites(out: &mut dyn Write, Summary { sites, .. }: &Summary) -> io::Result<()> {
    if sites.is_empty() {
        return Ok(());
    }
    let fill = |site: &SiteFigures| site.downlink_bps.map_or(0.0, |limit| site.bytes_in as f64 / limit);
    let strain = |site: &SiteFigures| (site.saturation.unwrap_or(0.0), fill(site));
    let mut fullest: Vec<_> = sites.iter().collect();
    fullest.sort_by(|a, b| strain(b.1).partial_cmp(&strain(a.1)).unwrap_or(std::cmp::Ordering::Equal));
    let rows = fullest.into_iter().map(|(name, site)| {
        vec![
            name.escape_debug().to_string(),
            count(site.peers),
            percent(site.figures.failure_ratio),
            percent(site.figures.offload),
            percent(site.figures.stall_ratio),
            rate(Some(site.peak_in_bps)),
            rate(Some(site.downlink_bps.unwrap_or(f64::INFINITY))),
            percent(site.saturation),
        ]
    });
    let heading = ["site", "peers", "failed", "offload", "stall ratio", "peak in", "downlink", "saturated"];
    table(out, &heading, rows.collect())
}

fn share(part: u64, whole: u64) -> String {
    percent(ratio(part, whole))
}
