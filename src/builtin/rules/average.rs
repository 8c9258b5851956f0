//! Moving averages, as players keep them.

/// An exponentially weighted mean, corrected for having started from zero.
#[derive(Clone, Copy, Debug)]
pub struct MovingAverage {
    half_life: f64,
    sum: f64,
    /// What `sum` would be, had every sample been 1.
    weight: f64,
}

impl MovingAverage {
    pub fn new(half_life: f64) -> Self {
        Self { half_life, sum: 0.0, weight: 0.0 }
    }

    /// `weight` is in the unit of the half-life.
    pub fn add(&mut self, sample: f64, weight: f64) {
        let kept = (-weight / self.half_life).exp2();
        self.sum = kept * self.sum + (1.0 - kept) * sample;
        self.weight = kept * self.weight + (1.0 - kept);
    }

    pub fn value(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

/// A fast and a slow average of the same samples, of which a player takes the more cautious.
#[derive(Clone, Copy, Debug)]
pub struct TwoAverages([MovingAverage; 2]);

impl TwoAverages {
    pub fn new(fast: f64, slow: f64) -> Self {
        Self([fast, slow].map(MovingAverage::new))
    }

    pub fn add(&mut self, sample: f64, weight: f64) {
        for average in &mut self.0 {
            average.add(sample, weight);
        }
    }

    pub fn lower(&self) -> Option<f64> {
        Some(self.0[0].value()?.min(self.0[1].value()?))
    }

    pub fn higher(&self) -> Option<f64> {
        Some(self.0[0].value()?.max(self.0[1].value()?))
    }
}

#[test]
fn a_sample_counts_half_as_much_after_a_half_life() {
    let mut average = MovingAverage::new(3.0);
    assert_eq!(average.value(), None);
    average.add(6.0, 3.0);
    assert_eq!(average.value(), Some(6.0));
    average.add(3.0, 3.0);
    assert_eq!(average.value(), Some((6.0 + 2.0 * 3.0) / 3.0));
}
