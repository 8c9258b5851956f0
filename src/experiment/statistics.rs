//! Means with their 95% Student intervals.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use super::findings::Estimate;

impl Estimate {
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        Self::with_confidence(values, 0.95)
    }

    /// mean ± t((1 + confidence) / 2, n − 1) · s / √n
    pub(super) fn with_confidence(values: impl IntoIterator<Item = f64>, confidence: f64) -> Self {
        let values = Vec::from_iter(values);
        let seeds = values.len();
        let n = values.len() as f64;
        // Measured from the first value, equal values have exactly no spread.
        let offsets = || values.iter().map(|value| value - values[0]);
        let mean = values.first().map(|first| first + offsets().mean());
        let student = StudentsT::new(0.0, 1.0, n - 1.0).ok();
        let t = student.map(|student| student.inverse_cdf(f64::midpoint(1.0, confidence)));
        let half = t.map(|t| t * offsets().std_dev() / n.sqrt());
        let (low, high) = mean.zip(half).map(|(mean, half)| (mean - half, mean + half)).unzip();
        Self { mean, low, high, seeds }
    }

    pub(super) fn interval(&self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }

    /// For a difference: whether its interval holds 0. `None` without an interval.
    pub(super) fn within_noise(&self) -> Option<bool> {
        self.interval().map(|(low, high)| low <= 0.0 && 0.0 <= high)
    }

    /// For a difference: whether it is 0 for every seed.
    pub fn is_zero(&self) -> bool {
        self.mean == Some(0.0) && self.low == self.high
    }

    pub(super) fn negated(self) -> Self {
        let negate = |value: Option<f64>| value.map(|value| 0.0 - value);
        Self { mean: negate(self.mean), low: negate(self.high), high: negate(self.low), ..self }
    }

    pub(super) fn without_interval(self) -> Self {
        Self { low: None, high: None, ..self }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_distr::{Distribution, Normal, Uniform};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_interval_agrees_with_a_table_of_t() {
        // s = √2.5 and t(0.975, 4) = 2.7764, so the half-width is 2.7764 × √(2.5 / 5) = 1.9632.
        let (low, high) = Estimate::of([1.0, 2.0, 3.0, 4.0, 5.0]).interval().unwrap();
        assert!((low - 1.0368).abs() < 1e-4 && (high - 4.9632).abs() < 1e-4, "{low} {high}");
        // t(0.975, 1) = 12.706, and s / √n = 1.
        assert!((Estimate::of([-1.0, 1.0]).high.unwrap() - 12.706).abs() < 1e-3);
    }

    #[test]
    fn one_value_has_no_interval_and_equal_values_have_no_width() {
        assert_eq!(Estimate::of([]).mean, None);
        assert_eq!(Estimate::of([0.1]), Estimate { mean: Some(0.1), low: None, high: None, seeds: 1 });
        assert_eq!(Estimate::of([0.1; 3]).interval(), Some((0.1, 0.1)));
    }

    fn coverage(law: impl Distribution<f64>, mean: f64, seeds: usize) -> f64 {
        const TRIALS: usize = 10_000;
        let mut draws = law.sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
        let covers =
            |_: &usize| Estimate::of(draws.by_ref().take(seeds).map(|x| x - mean)).within_noise().unwrap();
        (0..TRIALS).filter(covers).count() as f64 / TRIALS as f64
    }

    #[test]
    fn intervals_cover_the_true_mean_about_95_times_in_100() {
        // The standard error of each share is 0.0022.
        for seeds in [2, 5, 30] {
            let share = coverage(Normal::new(7.0, 3.0).unwrap(), 7.0, seeds);
            assert!((share - 0.95).abs() < 0.007, "{share} with {seeds} seeds");
        }
        let share = coverage(Uniform::new(0.0, 1.0).unwrap(), 0.5, 10);
        assert!((share - 0.95).abs() < 0.012, "{share}");
    }
}
