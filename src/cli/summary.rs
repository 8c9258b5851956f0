//! A run's summary, in words.

use std::io::{self, Write};

use super::console;
use crate::metrics::{SiteFigures, Summary, ratio};
use crate::model::Rate;
use crate::report;
use crate::report::wording::{self, count, millis, percent, seconds, size, tail};
use crate::run::Results;

pub fn write(out: &mut dyn Write, name: &str, results: &Results) -> io::Result<()> {
    let summary = results.summary();
    let Summary { peers, seed, blocks, origin_reasons: reasons, .. } = summary;
    let (measured, warmup) = (seconds(summary.measured_s), seconds(summary.warmup_s));
    write!(
        out,
        "{name}, seed {seed}: {} peers, {} views in {measured}",
        count(*peers),
        count(summary.views)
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
        format!("of viewing time was spent waiting ({} stalls)", count(summary.stalls)),
    )?;
    figure(
        "start-up",
        millis(summary.startup_ms.p50),
        format!("until play starts, {}", tail(&summary.startup_ms)),
    )?;
    figure(
        "block time",
        millis(summary.last_byte_ms.p50),
        format!("to fetch a block, {}", tail(&summary.last_byte_ms)),
    )?;
    if summary.rungs.len() > 1 {
        for (label, value, meaning) in wording::quality(summary) {
            figure(label, value, meaning)?;
        }
    }
    let occasional = [
        ("seek", "until play goes on", summary.seek_ms),
        ("live lag", "behind the source", summary.live_lag_ms),
    ];
    for (label, meaning, spread) in occasional.into_iter().filter(|(.., spread)| spread.p50.is_some()) {
        figure(label, millis(spread.p50), format!("{meaning}, {}", tail(&spread)))?;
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
        writeln!(out, "  Why {}: {}", wording::servers(summary), why.collect::<Vec<_>>().join(", "))?;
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
    writeln!(out, "\n  Video came from")?;
    let all = bytes.own + bytes.peers + bytes.origin;
    for (source, part) in
        [("own cache", bytes.own), ("other peers", bytes.peers), (wording::servers(summary), bytes.origin)]
    {
        let rate = Rate::from_bits_per_sec(part as f64 * 8.0 / measured_s.max(1e-9)).rounded();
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
        writeln!(out, "  {} views were given up for waiting too long", count(*views_abandoned))?;
    }
    if *views_skipped > 0 {
        writeln!(out, "  {} more views fell to offline peers, and did not begin", count(*views_skipped))?;
    }
    Ok(())
}

fn rungs(out: &mut dyn Write, Summary { rungs, .. }: &Summary) -> io::Result<()> {
    if rungs.len() > 1 {
        writeln!(out, "\n  {:<14}{:>8}{:>10}", "rung", "played", "offload")?;
        for rung in rungs.iter().rev() {
            let bitrate = wording::rate(Some(rung.bitrate_bps));
            writeln!(out, "  {bitrate:<14}{:>8}{:>10}", percent(rung.share), percent(rung.offload))?;
        }
    }
    Ok(())
}

fn groups(out: &mut dyn Write, Summary { groups, .. }: &Summary) -> io::Result<()> {
    // More would not fit a screen; `--json` has them all.
    const SHOWN: usize = 4;
    if groups.len() > 1 {
        writeln!(
            out,
            "\n  {:<14}{:>8}{:>9}{:>9}{:>10}{:>14}{:>13}",
            "group", "views", "failed", "saving", "offload", "completeness", "stall ratio"
        )?;
        for (name, group) in groups.iter().take(SHOWN) {
            let [failed, saving, offload, completeness, stalls] =
                [group.failure_ratio, group.saving, group.offload, group.completeness, group.stall_ratio]
                    .map(percent);
            writeln!(
                out,
                "  {:<14}{:>8}{failed:>9}{saving:>9}{offload:>10}{completeness:>14}{stalls:>13}",
                name.escape_debug().to_string(),
                count(group.views)
            )?;
        }
    }
    if groups.len() > SHOWN {
        writeln!(out, "  and {} more: see --json", groups.len() - SHOWN)
    } else {
        Ok(())
    }
}

fn edges(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    const SHOWN: usize = 6;
    let (heading, mut rows) = report::edges::cells(summary);
    if rows.is_empty() {
        return Ok(());
    }
    let more = rows.split_off(rows.len().min(SHOWN)).len();
    writeln!(out, "\n{}", console::table(heading, rows))?;
    if more > 0 {
        writeln!(out, "  and {more} more: see --json")?;
    }
    write!(out, "  The origin itself sent {}", size(summary.bytes.origin_sent))?;
    match summary.bill.as_ref().filter(|bill| bill.origin.is_some()) {
        Some(bill) => writeln!(out, ", and its bill is {}", wording::money(bill.origin)),
        None => writeln!(out),
    }
}

fn sites(out: &mut dyn Write, Summary { sites, .. }: &Summary) -> io::Result<()> {
    const SHOWN: usize = 6;
    if sites.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    let fill = |site: &SiteFigures| site.downlink_bps.map_or(0.0, |limit| site.bytes_in as f64 / limit);
    let strain = |site: &SiteFigures| (site.saturation.unwrap_or(0.0), fill(site));
    let mut fullest: Vec<_> = sites.iter().collect();
    fullest.sort_by(|a, b| strain(b.1).partial_cmp(&strain(a.1)).unwrap_or(std::cmp::Ordering::Equal));
    let mut row = |[name, peers, failed, offload, stalls, peak, downlink, saturated]: [String; 8]| {
        writeln!(
            out,
            "  {name:<14}{peers:>8}{failed:>9}{offload:>9}{stalls:>13}{peak:>13}{downlink:>13}{saturated:>11}"
        )
    };
    row(["site", "peers", "failed", "offload", "stall ratio", "peak in", "downlink", "saturated"]
        .map(str::to_owned))?;
    let rate = |bps| Rate::from_bits_per_sec(bps).rounded();
    for (name, site) in fullest.into_iter().take(SHOWN) {
        row([
            name.escape_debug().to_string(),
            count(site.peers),
            percent(site.figures.failure_ratio),
            percent(site.figures.offload),
            percent(site.figures.stall_ratio),
            rate(site.peak_in_bps),
            rate(site.downlink_bps.unwrap_or(f64::INFINITY)),
            percent(site.saturation),
        ])?;
    }
    if sites.len() > SHOWN {
        writeln!(out, "  and {} more, whose links were less full: see --json", sites.len() - SHOWN)?;
    }
    Ok(())
}

fn share(part: u64, whole: u64) -> String {
    percent(ratio(part, whole))
}
