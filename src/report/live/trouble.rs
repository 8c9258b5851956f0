//! What is going wrong in a run under way. The likely cause is known only at its end.

use crate::metrics::{TimelineRow, percent, ratio};
use crate::report::wording::count;
use crate::run::Census;
use crate::run::trouble::{NOTABLE_SATURATION, NOTABLE_STALLING};

/// `last` is the last whole interval.
pub fn so_far(census: &Census, last: Option<&TimelineRow>) -> Vec<String> {
    let mut lines = Vec::new();
    let tally = &census.counters.tally;
    let failed = tally.endings.failed() + census.overdue;
    if failed > 0 {
        lines.push(format!(
            "{} of views have failed so far: {} never started, and {} given up later",
            percent(ratio(failed, tally.views)),
            count(tally.endings.never_started + census.overdue),
            count(tally.endings.given_up)
        ));
    }
    let not_in_time = last.and_then(|row| row.completeness).map(|share| 1.0 - share);
    let stalled = last.and_then(|row| row.stall_ratio);
    if not_in_time >= Some(NOTABLE_STALLING) || stalled >= Some(NOTABLE_STALLING) {
        lines.push(format!(
            "in the last interval {} of blocks were not in time, and play stalled for {} of the time",
            percent(not_in_time),
            percent(stalled)
        ));
    }
    if census.origin_saturation >= Some(NOTABLE_SATURATION) {
        let share = percent(census.origin_saturation);
        lines.push(format!("the origin has been saturated for {share} of the time"));
    }
    for (name, edge) in &census.edges {
        let share = ratio(edge.saturated.as_nanos(), census.now.as_nanos());
        if share >= Some(NOTABLE_SATURATION) {
            lines.push(format!("the edge `{name}` has been saturated for {} of the time", percent(share)));
        }
    }
    let saturated: Vec<_> = census.sites.iter().filter(|site| site.saturated).collect();
    match saturated[..] {
        [] => {}
        [only] => lines.push(format!("the link of the site `{}` is saturated", only.site.escape_debug())),
        _ => lines.push(format!("the links of {} sites are saturated", saturated.len())),
    }
    lines
}
