//! One figure held against another, seed by seed.

pub use crate::experiment::findings::Term;
use crate::experiment::findings::{ComparisonFindings, Estimate, Verdict};
use crate::experiment::plan::Plan;
use crate::experiment::samples::{Samples, Series, paired};
use crate::experiment::wording::{self, listed, shown};

pub struct Comparison {
    pub subject: Quantity,
    pub reference: Reference,
    pub test: Test,
}

/// A term, or its lead over another.
#[derive(Clone, PartialEq)]
pub struct Quantity {
    pub term: Term,
    pub minus: Option<Term>,
}

pub enum Reference {
    Constant(f64),
    Measured(Quantity),
}

/// Bounds on how far the subject lies above the reference, or below it if `downward`.
#[derive(Clone, Copy)]
pub struct Test {
    pub downward: bool,
    /// Without it, anything over 0 will do.
    pub least: Option<Margin>,
    pub most: Option<Margin>,
    /// A step of a trend holds unless it clearly goes the wrong way.
    pub is_step: bool,
}

#[derive(Clone, Copy)]
pub enum Margin {
    Absolute(f64),
    /// A share of the reference.
    Relative(f64),
}

impl Margin {
    pub fn amount(self) -> f64 {
        let (Self::Absolute(amount) | Self::Relative(amount)) = self;
        amount
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Absolute(amount) => Self::Absolute(-amount),
            Self::Relative(share) => Self::Relative(-share),
        }
    }
}

impl Test {
    /// The verdict on pairs of subject and reference, and the mean room left to the nearer bound.
    ///
    /// A relative margin p is tested as a − b − p·b for each seed, so the noise of b counts too.
    fn apply(self, pairs: &[(f64, f64)]) -> (Verdict, f64) {
        let direction = if self.downward { -1.0 } else { 1.0 };
        let sign = pairs.iter().map(|(_, b)| b).sum::<f64>().signum();
        let bound = |margin: Margin, side: f64, strict: bool| {
            let room = Estimate::of(pairs.iter().map(|(a, b)| {
                let scale = if let Margin::Relative(_) = margin { sign * b } else { 1.0 };
                side * (direction * (a - b) - margin.amount() * scale)
            }));
            let passes = |room: f64| room > 0.0 || (room == 0.0 && !strict);
            let verdict = match room.interval() {
                Some((_, high)) if !passes(high) => Verdict::Fails,
                Some((low, _)) if passes(low) || self.is_step => Verdict::Holds,
                _ => Verdict::Unclear,
            };
            (verdict, room.mean.unwrap_or(f64::NEG_INFINITY))
        };
        let lower = bound(self.least.unwrap_or(Margin::Absolute(0.0)), 1.0, self.least.is_none());
        let upper = self.most.map_or(lower, |most| bound(most, -1.0, false));
        (lower.0.min(upper.0), lower.1.min(upper.1))
    }
}

impl Term {
    /// What sets it apart from `other`.
    fn beside(&self, other: &Self, plan: &Plan) -> String {
        let (own, theirs) = (&plan.cells[self.cell], &plan.cells[other.cell]);
        let labels = own.labels.iter().filter(|&(axis, label)| theirs.labels.get(axis) != Some(label));
        let sweep = (own.sweep != theirs.sweep).then(|| format!("sweep {}", plan.sweeps[own.sweep].name));
        let metric = (self.metric != other.metric).then(|| self.metric.clone());
        listed(metric.into_iter().chain(sweep).chain(labels.map(|(_, label)| shown(label))))
    }
}

impl Quantity {
    fn series(&self, samples: &Samples<'_>) -> Series {
        let of = |term: &Term| samples.series(term.cell, &term.metric);
        match &self.minus {
            None => of(&self.term),
            Some(minus) => paired(&of(&self.term), &of(minus)).map(|(seed, a, b)| (seed, a - b)).collect(),
        }
    }

    fn mean(&self, of: &Estimate) -> String {
        let spell = if self.minus.is_some() { wording::difference } else { wording::estimate };
        spell(&self.term.metric, &Estimate { low: None, high: None, ..*of })
    }

    fn name(&self, plan: &Plan) -> String {
        let (cell, metric) = (plan.cells[self.term.cell].name(), &self.term.metric);
        let place = if cell.is_empty() { cell } else { format!(" at {cell}") };
        let minus = self.minus.as_ref().map(|minus| format!(" minus {}", minus.beside(&self.term, plan)));
        format!("{metric}{place}{}", minus.unwrap_or_default())
    }
}

impl Comparison {
    /// The figures on both sides.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let other = if let Reference::Measured(other) = &self.reference { Some(other) } else { None };
        std::iter::once(&self.subject).chain(other).flat_map(|it| std::iter::once(&it.term).chain(&it.minus))
    }

    /// The constants that the subject must lie above or below, if it is a plain figure.
    pub fn limits(&self) -> Vec<f64> {
        let (Reference::Constant(number), None) = (&self.reference, &self.subject.minus) else {
            return Vec::new();
        };
        let direction = if self.test.downward { -1.0 } else { 1.0 };
        let limit = |margin| match margin {
            Margin::Absolute(amount) => number + direction * amount,
            Margin::Relative(share) => number + direction * share * number.abs(),
        };
        std::iter::once(self.test.least.map_or(*number, limit)).chain(self.test.most.map(limit)).collect()
    }

    /// What was found, and the room left to the nearer bound.
    pub fn judge(&self, samples: &Samples<'_>) -> (ComparisonFindings, f64) {
        let (subject, metric) = (self.subject.series(samples), &self.subject.term.metric);
        let pairs: Vec<(f64, f64)> = match &self.reference {
            Reference::Constant(number) => subject.values().map(|&value| (value, *number)).collect(),
            Reference::Measured(other) => {
                paired(&subject, &other.series(samples)).map(|(_, a, b)| (a, b)).collect()
            }
        };
        let (verdict, room) = self.test.apply(&pairs);
        let value = Estimate::of(pairs.iter().map(|pair| pair.0));
        let (figures, difference) = match &self.reference {
            _ if pairs.is_empty() => ("not measured".to_owned(), None),
            Reference::Constant(_) if self.subject.minus.is_some() => {
                (wording::difference(metric, &value), None)
            }
            Reference::Constant(_) => (wording::estimate(metric, &value), None),
            Reference::Measured(other) => {
                let base = Estimate::of(pairs.iter().map(|pair| pair.1));
                let gap = Estimate::of(pairs.iter().map(|(a, b)| a - b));
                let share =
                    gap.mean.zip(base.mean).map(|(gap, base)| gap / base.abs()).filter(|it| it.is_normal());
                let figures = format!(
                    "{} against {} for {} ({}{})",
                    self.subject.mean(&value),
                    other.mean(&base),
                    other.term.beside(&self.subject.term, samples.plan),
                    wording::difference(metric, &gap),
                    share.map(|share| format!(", {:+.1}%", share * 100.0)).unwrap_or_default(),
                );
                (figures, Some(gap))
            }
        };
        let caveat = if pairs.len() == 1 { ", from one seed" } else { "" };
        let measured = format!("{}: {figures}{caveat}", self.subject.name(samples.plan));
        (ComparisonFindings { verdict, measured, value, difference }, room)
    }
}

#[cfg(test)]
mod tests {
    use super::Margin::{Absolute, Relative};
    use super::Verdict::{Fails, Holds, Unclear};
    use super::*;

    const ABOVE: Test = Test { downward: false, least: None, most: None, is_step: false };

    #[test]
    fn a_verdict_follows_from_the_interval_of_the_paired_differences() {
        // The differences are 9, 10 and 11: 10 ± 4.303 / √3, or from 7.52 to 12.48.
        let pairs = [(109.0, 100.0), (510.0, 500.0), (911.0, 900.0)];
        for (least, most, verdict) in [
            (None, None, Holds),
            (Some(7.5), None, Holds),
            (Some(7.6), None, Unclear),
            (Some(12.4), None, Unclear),
            (Some(12.5), None, Fails),
            (Some(-12.5), Some(12.5), Holds),
            (Some(-12.4), Some(12.4), Unclear),
            (Some(-7.5), Some(7.5), Fails),
        ] {
            let test = Test { least: least.map(Absolute), most: most.map(Absolute), ..ABOVE };
            assert_eq!(test.apply(&pairs).0, verdict, "{least:?} {most:?}");
        }
        assert_eq!(Test { downward: true, ..ABOVE }.apply(&pairs).0, Fails);
        assert_eq!(ABOVE.apply(&pairs[..1]).0, Unclear);
    }

    #[test]
    fn a_relative_margin_is_a_share_of_the_reference() {
        let halves = [(50.0, 100.0), (51.0, 102.0), (49.0, 98.0)];
        let below_by =
            |share| Test { downward: true, least: Some(Relative(share)), ..ABOVE }.apply(&halves).0;
        assert_eq!([below_by(0.45), below_by(0.55)], [Holds, Fails]);
    }

    #[test]
    fn an_equal_figure_is_not_above_but_is_within_any_margin() {
        let equal = [(1.0, 1.0), (2.0, 2.0)];
        assert_eq!(ABOVE.apply(&equal).0, Fails);
        assert_eq!(
            Test { least: Some(Absolute(0.0)), most: Some(Absolute(0.0)), ..ABOVE }.apply(&equal).0,
            Holds
        );
    }

    #[test]
    fn a_step_of_a_trend_may_be_within_noise_but_not_clearly_backwards() {
        let step = Test { least: Some(Absolute(0.0)), is_step: true, ..ABOVE };
        assert_eq!(step.apply(&[(1.0, 2.0), (2.0, 1.5)]).0, Holds);
        assert_eq!(step.apply(&[(1.0, 2.0), (2.0, 3.01)]).0, Fails);
    }
}
