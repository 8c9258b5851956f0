//! A run's figures and events in words, for pages and for the terminal.

pub use crate::metrics::percent;
use crate::metrics::{Bill, MeasuredCount, OriginReasons, Spread, Summary};
use crate::model::{Rate, Size, Time};
use crate::scenario::Event;

/// What stands for the meaning of a figure that has no value.
pub const UNMEASURED: &str = "not measured";

/// What follows a median.
pub fn tail(spread: &Spread) -> String {
    format!("(median; 99% within {})", millis(spread.p99))
}

pub fn millis(millis: Option<f64>) -> String {
    millis.map_or_else(|| "-".to_owned(), |millis| seconds(millis / 1e3))
}

pub fn seconds(seconds: f64) -> String {
    Time::from_secs_f64(seconds).rounded()
}

pub fn size(bytes: impl Into<MeasuredCount>) -> String {
    bytes.into().get().map_or_else(|| "-".to_owned(), |bytes| Size::from_bytes(bytes).rounded())
}

pub fn rate(bits_per_sec: Option<f64>) -> String {
    bits_per_sec.map_or_else(|| "-".to_owned(), |bits| Rate::from_bits_per_sec(bits).rounded())
}

/// With commas between thousands.
pub fn count(number: impl Into<MeasuredCount>) -> String {
    number.into().get().map_or_else(|| "-".to_owned(), |number| indicatif::HumanCount(number).to_string())
}

/// Such as `1 peer` or `2,000 peers`.
pub fn counted(number: usize, noun: &str) -> String {
    if number == 1 { format!("1 {noun}") } else { format!("{} {noun}s", count(number as u64)) }
}

/// Such as `a, b and c`.
pub fn and_list(parts: impl IntoIterator<Item = impl ToString>) -> String {
    let mut parts = Vec::from_iter(parts.into_iter().map(|part| part.to_string()));
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) }
}

/// With commas between thousands, and so many places after the point.
pub fn decimal(number: f64, places: usize) -> String {
    let digits = format!("{:.places$}", number.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let sign = if number < 0.0 && digits.contains(|digit| ('1'..='9').contains(&digit)) { "-" } else { "" };
    format!("{sign}{}{fraction}", whole.parse().map_or_else(|_| whole.to_owned(), |whole: u64| count(whole)))
}

/// Cents are shown only of a small amount.
pub fn money(amount: Option<f64>) -> String {
    amount.map_or_else(|| "-".to_owned(), |amount| decimal(amount, if amount < 100.0 { 2 } else { 0 }))
}

/// A part of the bill, with its currency.
pub fn billed(amount: Option<f64>, bill: &Bill) -> String {
    let currency = amount.map(|_| format!(" {}", bill.currency.escape_debug()));
    money(amount) + &currency.unwrap_or_default()
}

/// What follows the bill's total.
pub fn bill(bill: &Bill) -> String {
    format!("{} a month, for {}", bill.currency.escape_debug(), bill.basis)
}

/// Where the blocks came from that no peer gave.
pub fn servers(summary: &Summary) -> &'static str {
    if summary.edges.is_empty() { "the origin" } else { "servers" }
}

/// The figures of a ladder, each with its label and its meaning.
pub fn quality(summary: &Summary) -> [(&'static str, String, String); 3] {
    let a_view = summary.switches.as_f64() / summary.views.max(1) as f64;
    [
        ("bitrate", rate(summary.bitrate_bps), "on average, by playing time".to_owned()),
        ("switches", count(summary.switches), format!("between renditions, or {a_view:.1} per view")),
        (
            "QoE",
            summary.qoe.map_or_else(|| "-".to_owned(), |qoe| decimal(qoe, 2)),
            "bitrate in Mbit/s, minus penalties for stalls and switches".to_owned(),
        ),
    ]
}

/// A run in one sentence: what viewers got, and then what that saved.
pub fn outcome(summary: &Summary) -> String {
    if summary.views == 0 && summary.blocks.wanted == 0 {
        return "No view was measured".to_owned();
    }
    let failed = summary.failure_ratio.map(|share| match share {
        0.0 => "no view failed".to_owned(),
        _ => format!("{} of views failed", percent(Some(share))),
    });
    let stalled = match summary.stall_ratio {
        None => "nothing played".to_owned(),
        Some(0.0) => "play never stalled".to_owned(),
        share => format!("play stalled for {} of the time", percent(share)),
    };
    let is_skipping = summary.blocks.missed > 0 && summary.stall_ratio == Some(0.0);
    let late = summary.completeness.filter(|_| is_skipping);
    let late = late.map(|share| format!("{} of blocks were not in time", percent(Some(1.0 - share))));
    let traffic = if summary.edges.is_empty() { "origin traffic" } else { "server traffic" };
    let saved = match summary.saving {
        // Results of the first release have only the offload.
        _ if summary.bytes.played.get().is_none() => {
            summary.offload.map(|it| format!("offload was {}", percent(Some(it))))
        }
        Some(_) if summary.origin_saturation.is_none() => None,
        Some(share) if share < 0.0 => {
            Some(format!("{} sent {} more than was played", servers(summary), percent(Some(-share))))
        }
        share => share.map(|_| format!("{} of {traffic} was saved", percent(share))),
    };
    let mut sentence = and_list([failed, Some(stalled), late, saved].into_iter().flatten());
    sentence[..1].make_ascii_uppercase();
    sentence
}

/// What follows the saving.
pub fn saving(summary: &Summary) -> String {
    let (sent, played) = (size(summary.bytes.origin_sent), size(summary.bytes.played));
    let has_no_origin = summary.measured_s > 0.0 && summary.origin_saturation.is_none();
    if summary.bytes.played.get().is_none() {
        UNMEASURED.to_owned()
    } else if has_no_origin {
        format!("by definition, since there is no origin; {played} played")
    } else if summary.saving.is_some_and(|saving| saving < 0.0) {
        format!(
            "since servers sent more than was played ({} against {played})",
            size(summary.bytes.servers_sent)
        )
    } else if !summary.edges.is_empty() {
        format!(
            "of server traffic was saved ({} sent to viewers, {played} played)",
            size(summary.bytes.servers_sent)
        )
    } else {
        format!("of origin traffic was saved ({sent} sent, {played} played)")
    }
}

/// Blocks from the origin, each count with its reason. A reason that was not measured is left out.
pub fn reasons(reasons: &OriginReasons) -> Vec<(u64, &'static str)> {
    let all = [
        (Some(reasons.no_holder), "no holder known"),
        (Some(reasons.holders_busy), "holders busy"),
        (Some(reasons.too_late), "peers too slow"),
        (Some(reasons.peer_failed), "a peer failed"),
        (reasons.unreachable.get(), "holders unreachable"),
        (reasons.own_link.get(), "the viewer's own link"),
    ];
    all.into_iter().filter_map(|(blocks, why)| Some((blocks?, why))).collect()
}

/// Such as `crash: 30% of home`.
pub(super) fn event(event: &Event) -> String {
    let action = serde_json::to_value(event.action).unwrap_or_default();
    let share = event.share.map(|share| format!("{}% of ", (share.0 * 1e4).round() / 1e2));
    let part = share.or(event.count.map(|count| format!("{} of ", count.get()))).unwrap_or_default();
    let whom = match (&event.group, &event.site) {
        (None, None) => "all peers".to_owned(),
        (Some(group), None) => group.clone(),
        (Some(group), Some(site)) => format!("{group} in {site}"),
        (None, Some(site)) if !event.is_for_whole_sites() => format!("the peers in {site}"),
        (None, Some(site)) if part.is_empty() => format!("the link of {site}"),
        (None, Some(site)) => format!("the links of {site}"),
    };
    format!("{}: {part}{whom}", action.as_str().unwrap_or_default())
}

/// Such as `crash: 30% of home, at 1:00:00 for 10 min`.
pub fn dated(it: &Event) -> String {
    let lasts = it.lasts.map(|lasts| format!(" for {}", lasts.rounded())).unwrap_or_default();
    let clock = it.at.clock();
    format!("{}, at {}{lasts}", event(it), clock.split('.').next().unwrap_or_default())
}
