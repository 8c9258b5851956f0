//! When a comparison looks at its seeds, and at what confidence, so that adding seeds keeps the 95% level.
//!
//! It looks after n, 2n, 4n, … seeds and at the budget, and stops at the first clear verdict. Each of
//! the K looks has an interval at 1 − 0.05 / K, so by Bonferroni's inequality all of them cover the true
//! value at once with a probability of at least 95%, wherever it stops.

/// The share of experiments in which some interval may miss the true value.
const ERROR_RATE: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Looks {
    /// The number of seeds at each, rising.
    seeds: Vec<usize>,
    /// How many comparisons share the chance of a false `fails`.
    comparisons: usize,
}

/// The confidence of the intervals from which each verdict is read.
#[derive(Clone, Copy)]
pub struct Confidence {
    pub holds: f64,
    pub fails: f64,
}

impl Looks {
    /// One look, with a plain 95% interval.
    pub fn once(seeds: usize) -> Self {
        Self { seeds: vec![seeds], comparisons: 1 }
    }

    /// A claim fails if any one of its `comparisons` does, so they share that error. It holds only if all
    /// do, which needs no such correction.
    pub fn doubling(first: usize, budget: usize, comparisons: usize) -> Self {
        let mut seeds = vec![first];
        let mut count = first;
        while count < budget {
            count = count.saturating_mul(2).min(budget);
            seeds.push(count);
        }
        Self { seeds, comparisons }
    }

    pub fn seeds(&self) -> &[usize] {
        &self.seeds
    }

    pub fn confidence(&self) -> Confidence {
        let each = ERROR_RATE / self.seeds.len() as f64;
        Confidence { holds: 1.0 - each, fails: 1.0 - each / self.comparisons as f64 }
    }
}

#[test]
fn the_seeds_double_up_to_the_budget() {
    assert_eq!(Looks::doubling(3, 20, 1).seeds(), [3, 6, 12, 20]);
    assert_eq!(Looks::doubling(5, 5, 1).seeds(), [5]);
    assert_eq!(Looks::doubling(8, 5, 1).seeds(), [8]);
}
