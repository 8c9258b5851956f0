//! Live titles whose popularity peaks at some age: the "RP" models.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Invalid, Purpose, Random, TitleId, Weight};

/// At an age of `t` titles, a title ranks by `exp(−(√(t / 10) − √B)²)`, which peaks at `t = 10 B`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RiseAndFall {
    /// Each title draws its `B` from these, with weights 1, 1/2, 1/3 and so on.
    pub peaks: Vec<Weight>,
    /// Titles are new at their peak, and only fall.
    #[serde(default)]
    pub from_peak: bool,
}

impl RiseAndFall {
    pub fn check(&self) -> Result<(), Invalid> {
        if self.peaks.is_empty() {
            Err(Invalid::new("`peaks` is empty", "list at least one value").under("peaks"))
        } else {
            Ok(())
        }
    }

    /// The first so many titles, from most to least popular, when the last of them is new.
    pub fn order(&self, titles: u32, seed: u64) -> Vec<TitleId> {
        let from_its_peak = |title: &TitleId| {
            let weights = (1..=self.peaks.len()).map(|place| 1.0 / place as f64);
            let peak = self.peaks
                [Random::new(seed, title.0.into(), Purpose::Drift).weighted(weights).unwrap_or(0)]
            .0;
            let age = f64::from(titles - 1 - title.0) + if self.from_peak { 10.0 * peak } else { 0.0 };
            // The bits of a number that is not negative sort as the number does.
            ((age / 10.0).sqrt() - peak.sqrt()).abs().to_bits()
        };
        let mut order: Vec<TitleId> = (0..titles).map(TitleId).collect();
        order.sort_by_cached_key(from_its_peak);
        order
    }
}

#[test]
fn a_title_is_first_at_ten_times_its_b_or_when_new_if_it_starts_at_its_peak() {
    let order = |from_peak| RiseAndFall { peaks: vec![Weight(7.0)], from_peak }.order(101, 1);
    // Title 30 is 70 titles old. The curve falls more slowly than it rises, so 29 comes before 31.
    assert_eq!(order(false)[..3], [30, 29, 31].map(TitleId));
    assert_eq!(order(true)[..3], [100, 99, 98].map(TitleId));
}
