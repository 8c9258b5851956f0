//! Which titles are asked for.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ranking::Drift;
use crate::model::{Random, Weight};

/// How views spread over the titles' ranks.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PopularitySettings {
    /// Rank `i` is wanted in proportion to `1 / i^zipf`; 0 makes all titles alike.
    pub zipf: Weight,
    /// Reshuffles the ranks now and then.
    pub drift: Option<Drift>,
}

impl Default for PopularitySettings {
    fn default() -> Self {
        Self { zipf: Weight(0.8), drift: None }
    }
}

#[derive(Debug)]
pub struct Popularity {
    /// The weights of ranks `0..=i`, summed.
    cumulative: Vec<f64>,
}

impl Popularity {
    pub fn new(settings: &PopularitySettings, titles: usize) -> Self {
        let running_sum = |sum: &mut f64, rank: usize| {
            *sum += (rank as f64).powf(-settings.zipf.0);
            Some(*sum)
        };
        Self { cumulative: (1..=titles).scan(0.0, running_sum).collect() }
    }

    /// The share of all views that go to a rank, from 0.
    pub fn share(&self, rank: usize) -> f64 {
        let before = rank.checked_sub(1).map_or(0.0, |rank| self.cumulative[rank]);
        (self.cumulative[rank] - before) / self.cumulative[self.cumulative.len() - 1]
    }

    /// Draws a rank, from 0.
    pub fn draw(&self, random: &mut Random) -> u32 {
        let (total, others) = self.cumulative.split_last().expect("a catalog has a title");
        let point = random.unit() * total;
        others.partition_point(|&sum| sum <= point) as u32
    }
}

#[test]
fn ranks_are_drawn_by_zipf() {
    // Weights 1, 1/2 and 1/3 are shares of 6/11, 3/11 and 2/11.
    let popularity = Popularity::new(&PopularitySettings { zipf: Weight(1.0), drift: None }, 3);
    let (mut random, mut counts) = (Random::new(1, 0, crate::model::Purpose::Views), [0_u32; 3]);
    (0..110_000).for_each(|_| counts[popularity.draw(&mut random) as usize] += 1);
    for (count, expected) in counts.into_iter().zip([60_000, 30_000, 20_000]) {
        assert!(count.abs_diff(expected) < 500, "{counts:?}");
    }
}
