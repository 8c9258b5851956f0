//! The labels of an axis as places on a chart.

use crate::model::{Rate, Size, Time};

/// Places on an axis, each with its label.
pub type Ticks = Vec<(f64, String)>;

/// A label's amount, and what it is an amount of.
pub fn quantity(label: &str) -> Option<(f64, &str)> {
    let time = || Time::parse(label).ok().map(|time| (time.as_secs_f64(), "s"));
    let size = || Size::parse(label).ok().map(|size| (size.bytes() as f64, "B"));
    let rate = || Rate::parse(label).ok().map(|rate| (rate.bits_per_sec(), "bit/s"));
    let other = || {
        let (number, rest) = label.split_at(label.find([' ', '/', '%']).unwrap_or(label.len()));
        Some((number.parse().ok()?, rest))
    };
    time().or_else(size).or_else(rate).or_else(other).filter(|(amount, _)| amount.is_finite())
}

/// Each label with its amount, rising, if all are amounts of one kind.
pub fn numeric_ticks<'a>(labels: impl IntoIterator<Item = &'a str>) -> Option<Ticks> {
    let mut ticks = Vec::new();
    let mut first_kind = None;
    for label in labels {
        let (amount, kind) = quantity(label)?;
        if *first_kind.get_or_insert(kind) != kind {
            return None;
        }
        ticks.push((amount, label.to_owned()));
    }
    ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    Some(ticks)
}

#[test]
fn labels_in_different_units_lie_on_one_axis() {
    assert_eq!(["500 MB", "2 GB"].map(quantity), [Some((5e8, "B")), Some((2e9, "B"))]);
    assert_eq!(["0.3/s", "200 blocks"].map(quantity), [Some((0.3, "/s")), Some((200.0, " blocks"))]);
    assert_eq!(["lru", "unlimited", "nan"].map(quantity), [None; 3]);
}
