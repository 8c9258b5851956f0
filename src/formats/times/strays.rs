//! Times that lie far from all the others of a file.

use crate::formats::facts::{Facts, counted};
use crate::model::Time;

/// `sorted` gives the `count` times in order. The lines are those of the first and the last.
pub fn report(
    facts: &mut Facts,
    count: usize,
    sorted: impl Fn(usize) -> Time,
    [first_line, last_line]: [usize; 2],
) {
    if count < 4 {
        return;
    }
    // A stray lies in the outer tenth, beyond a gap much longer than all that is between the tenths.
    let tail = (count / 10).max(1);
    let far = ((sorted(count - 1 - tail) - sorted(tail)) * 5).max(Time::from_secs(3600));
    let gap = |at: usize| sorted(at) - sorted(at - 1);
    let mut warn = |strays: usize, gap: Time, side: &str, line: usize| {
        let strays = counted(strays, "stray time");
        let gap = gap.rounded();
        // A log's times are not read here, and have no lines.
        let check = if line > 0 { format!("; check line {line}") } else { String::new() };
        let key = if facts.kind == "requests" {
            "; `span` picks a part, such as span.busiest = \"1 h\""
        } else {
            ""
        };
        facts.warnings.push(format!("{strays} {gap} {side} all the others{check}{key}"));
    };
    if let Some(at) = (1..=tail).rev().find(|&at| gap(at) > far) {
        warn(at, gap(at), "before", first_line);
    }
    if let Some(at) = (count - tail..count).find(|&at| gap(at) > far) {
        warn(count - at, gap(at), "after", last_line);
    }
}
