//! One figure held against another, seed by seed.

use crate::experiment::findings::{Estimate, Term, Verdict};
use crate::experiment::looks::{Confidence, Looks};

#[derive(Clone)]
pub struct Comparison {
    pub subject: Operand,
    pub reference: Reference,
    pub test: Criterion,
}

/// A term, or its lead over another.
#[derive(Clone, PartialEq)]
pub struct Operand {
    pub term: Term,
    pub minus: Option<Term>,
}

#[derive(Clone)]
pub enum Reference {
    Constant(f64),
    Measured(Operand),
}

/// Bounds on how far the subject lies above the reference, or below it if `downward`.
#[derive(Clone, Copy)]
pub struct Criterion {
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

/// What a comparison came to, at the look at which it stopped.
pub struct Decision {
    pub verdict: Verdict,
    /// The mean room left to the nearer bound. It is negative on the wrong side.
    pub room: f64,
    /// The subject and the reference of each seed that the look saw.
    pub pairs: Vec<(f64, f64)>,
    /// The seeds of the next look, if that could settle it.
    pub next_look: Option<usize>,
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

impl Criterion {
    /// Takes the looks that `run` seeds allow, until one is clear. `pairs` gives those of the first so many seeds.
    pub fn apply_in_turn(
        self,
        looks: &Looks,
        run: usize,
        pairs: impl Fn(usize) -> Vec<(f64, f64)>,
    ) -> Decision {
        let look = |seeds: usize| {
            let pairs = pairs(seeds);
            let (verdict, room) = self.apply(&pairs, looks.confidence());
            Decision { verdict, room, pairs, next_look: None }
        };
        let mut decision = look(looks.seeds()[0]);
        for &seeds in &looks.seeds()[1..] {
            // A step holds for want of evidence against it, so it sees all there is but asks for no more.
            let is_open =
                decision.verdict == Verdict::Unclear || (self.is_step && decision.verdict == Verdict::Holds);
            if !is_open {
                break;
            }
            if seeds > run {
                let is_measured = !decision.pairs.is_empty();
                decision.next_look = (decision.verdict == Verdict::Unclear && is_measured).then_some(seeds);
                break;
            }
            decision = look(seeds);
        }
        decision
    }

    /// The verdict on pairs of subject and reference, and the mean room left to the nearer bound.
    ///
    /// A relative margin p is tested as a − b − p·b for each seed, so the noise of b counts too.
    fn apply(self, pairs: &[(f64, f64)], confidence: Confidence) -> (Verdict, f64) {
        let direction = if self.downward { -1.0 } else { 1.0 };
        let sign = pairs.iter().map(|(_, b)| b).sum::<f64>().signum();
        let bound = |margin: Margin, side: f64, strict: bool| {
            let rooms = pairs.iter().map(|(a, b)| {
                let scale = if let Margin::Relative(_) = margin { sign * b } else { 1.0 };
                side * (direction * (a - b) - margin.amount() * scale)
            });
            let room = Estimate::with_confidence(rooms.clone(), confidence.holds);
            let highest = Estimate::with_confidence(rooms, confidence.fails).high;
            let passes = |room: f64| room > 0.0 || (room == 0.0 && !strict);
            let verdict = match room.low.zip(highest) {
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

impl Comparison {
    /// The figures on both sides.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.operands().flat_map(|operand| std::iter::once(&operand.term).chain(&operand.minus))
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let other = if let Reference::Measured(other) = &mut self.reference { Some(other) } else { None };
        let operands = std::iter::once(&mut self.subject).chain(other);
        operands.flat_map(|operand| std::iter::once(&mut operand.term).chain(&mut operand.minus))
    }

    /// The subject, and the reference unless that is a constant.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        let other = if let Reference::Measured(other) = &self.reference { Some(other) } else { None };
        std::iter::once(&self.subject).chain(other)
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
}

#[cfg(test)]
mod tests;
