//! Which titles are asked for.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ranking::{Drift, LiveOrder, RankChanges};
use super::rise_and_fall::RiseAndFall;
use crate::model::{Count, Invalid, LiveSchedule, Positive, Random, Weight};

const DEFAULT_ZIPF: Weight = Weight(0.8);

/// How views spread over the titles' ranks.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PopularitySettings {
    /// Rank `i` is wanted in proportion to `1 / i^zipf`, by default with 0.8; 0 makes all titles alike.
    pub zipf: Option<Weight>,
    /// A stretched exponential, in place of `zipf`.
    pub stretched: Option<Stretched>,
    /// Only this many of the most popular titles are watched.
    pub open: Option<Count>,
    /// Reshuffles the ranks now and then.
    pub drift: Option<Drift>,
    /// Ranks the titles of a live channel by their age, in place of `drift`.
    pub rise_and_fall: Option<RiseAndFall>,
}

/// Of `M` titles, rank `i` is wanted in proportion to `(1 + a ln(M / i))^(1 / c)`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stretched {
    /// The stretch factor; a smaller one is steeper.
    pub c: Positive,
    /// The slope.
    pub a: Weight,
}

impl PopularitySettings {
    /// Checks the law, and fills in the default.
    pub fn resolve_law(&mut self) -> Result<PopularityLaw, Invalid> {
        let curve = match (self.zipf, self.stretched) {
            (Some(_), Some(_)) => {
                return Err(Invalid::new("`zipf` and `stretched` exclude each other", "remove one")
                    .under("stretched"));
            }
            (None, Some(stretched)) => PopularityCurve::Stretched(stretched),
            (_, None) => PopularityCurve::Zipf(*self.zipf.get_or_insert(DEFAULT_ZIPF)),
        };
        Ok(PopularityLaw { curve, open: self.open })
    }

    /// Checks how ranks move, in a catalog that may be a live channel.
    pub fn resolve_ranks(&self, live: Option<LiveSchedule>) -> Result<RankChanges, Invalid> {
        let fault = |key: &str, message: &str, remedy: &str| Err(Invalid::new(message, remedy).under(key));
        match (self.drift, &self.rise_and_fall, live) {
            (Some(_), Some(_), _) => {
                fault("rise_and_fall", "`drift` and `rise_and_fall` exclude each other", "remove one")
            }
            (None, None, None) => Ok(RankChanges::Fixed),
            (None, None, Some(schedule)) => Ok(RankChanges::Live(schedule, LiveOrder::NewestFirst)),
            (Some(Drift { every: Some(every), range }), None, None) => {
                Ok(RankChanges::Drift { every, range })
            }
            (Some(Drift { every: None, range }), None, Some(schedule)) => {
                Ok(RankChanges::Live(schedule, LiveOrder::Drift { range }))
            }
            (Some(_), None, Some(_)) => {
                fault("drift.every", "live ranks change with each new title", "remove `every`")
            }
            (Some(_), None, None) => {
                fault("drift", "`every` is missing", "add it, such as every = \"200 views\"")
            }
            (None, Some(_), None) => fault(
                "rise_and_fall",
                "only the titles of a live channel have an age",
                "add `catalog.live`, or use `drift`",
            ),
            (None, Some(curve), Some(schedule)) => {
                curve.check().map_err(|invalid| invalid.under("rise_and_fall"))?;
                Ok(RankChanges::Live(schedule, LiveOrder::RiseAndFall(curve.clone())))
            }
        }
    }
}

/// How views spread over ranks, in a catalog of any size.
#[derive(Clone, Copy, Debug)]
pub struct PopularityLaw {
    curve: PopularityCurve,
    /// Only this many of the most popular titles are watched.
    open: Option<Count>,
}

#[derive(Clone, Copy, Debug)]
enum PopularityCurve {
    Zipf(Weight),
    Stretched(Stretched),
}

impl Default for PopularityLaw {
    fn default() -> Self {
        Self { curve: PopularityCurve::Zipf(DEFAULT_ZIPF), open: None }
    }
}

impl PopularityLaw {
    /// Relative to the first rank, so that a steep law cannot overflow.
    fn weight(&self, rank: usize, titles: usize) -> f64 {
        if self.open.is_some_and(|open| rank > open.get()) {
            return 0.0;
        }
        let base = |a: Weight, rank: usize| 1.0 + a.0 * (titles as f64 / rank as f64).ln();
        match self.curve {
            PopularityCurve::Stretched(Stretched { c, a }) => (base(a, rank) / base(a, 1)).powf(1.0 / c.0),
            PopularityCurve::Zipf(exponent) => (rank as f64).powf(-exponent.0),
        }
    }
}

#[derive(Debug)]
pub struct Popularity {
    /// The weights of ranks `0..=i`, summed.
    cumulative: Vec<f64>,
}

impl Popularity {
    pub fn new(law: &PopularityLaw, titles: usize) -> Self {
        let running_sum = |sum: &mut f64, rank: usize| {
            *sum += law.weight(rank, titles);
            Some(*sum)
        };
        Self { cumulative: (1..=titles).scan(0.0, running_sum).collect() }
    }

    /// The share of all views that go to a rank, from 0.
    pub fn share(&self, rank: usize) -> f64 {
        let before = rank.checked_sub(1).map_or(0.0, |rank| self.cumulative[rank]);
        (self.cumulative[rank] - before) / self.cumulative[self.cumulative.len() - 1]
    }

    /// Draws a rank, from 0, among the first so many.
    pub fn draw(&self, titles: usize, random: &mut Random) -> u32 {
        let point = random.unit() * self.cumulative[titles - 1];
        self.cumulative[..titles - 1].partition_point(|&sum| sum <= point) as u32
    }
}

#[test]
fn ranks_are_drawn_by_their_law() {
    // Weights 1, 1/2 and 1/3 are shares of 6/11, 3/11 and 2/11. With a = 1 and c = 0.5 they are
    // (1 + ln 3)², (1 + ln 1.5)² and 1, or 4.404, 1.975 and 1.
    for (law, expected) in [
        ("zipf = 1", [60_000, 30_000, 20_000]),
        ("zipf = 1\nopen = 2", [73_333, 36_667, 0]),
        ("stretched = { a = 1, c = 0.5 }", [65_649, 29_445, 14_906]),
    ] {
        let law = toml::from_str::<PopularitySettings>(law).unwrap().resolve_law().unwrap();
        let popularity = Popularity::new(&law, 3);
        let mut random = Random::new(1, 0, crate::model::Purpose::Views);
        let mut counts = [0_u32; 3];
        for _ in 0..110_000 {
            counts[popularity.draw(3, &mut random) as usize] += 1;
        }
        assert!(
            counts.iter().zip(expected).all(|(count, expected)| count.abs_diff(expected) < 500),
            "{counts:?}"
        );
    }
}
