//! Several flows on one link, at a cost for each change that grows with the logarithm of their number.
//!
//! The flows are of two classes: those at their caps, and those at the fair share. Within a class the
//! order of finishing never changes, so a change touches only the flows that the fair share moves past.

use super::flow::{Constraint, Flow, Shares};
use super::order::FlowOrder;
use crate::model::SmallMap;
use crate::network::frame::TransferId;

#[derive(Debug, Default)]
struct FlowClass {
    by_threshold: FlowOrder,
    by_stop: FlowOrder,
    /// The sum of their [speeds](Flow::speed): their caps, or their weights.
    speed: f64,
}

#[derive(Debug)]
pub struct Crowd<T> {
    pub flows: SmallMap<TransferId, Flow<T>>,
    pub shares: Shares,
    /// No threshold here is above any in `fair`.
    capped: FlowClass,
    fair: FlowClass,
    /// Of the running flows: all their weights, a weight that none is under, and the bits that they have left.
    pub weights: f64,
    lightest: f64,
    pub bits_left: f64,
    /// How often a flow has been filed in a class.
    #[cfg(test)]
    pub filings: u64,
}

impl<T> Crowd<T> {
    pub fn new() -> Self {
        Self {
            flows: SmallMap::default(),
            shares: Shares::default(),
            capped: FlowClass::default(),
            fair: FlowClass::default(),
            weights: 0.0,
            lightest: f64::INFINITY,
            bits_left: 0.0,
            #[cfg(test)]
            filings: 0,
        }
    }

    pub fn running(&self) -> usize {
        self.capped.by_stop.len() + self.fair.by_stop.len()
    }

    /// The rate that the flows take together.
    pub fn used(&self) -> f64 {
        self.capped.speed + self.fair.speed * self.shares.level
    }

    /// A rate that no running flow is under.
    pub fn slowest(&self) -> f64 {
        self.lightest * self.capped.by_threshold.lowest().map_or(self.shares.level, |(least, _)| least)
    }

    /// In how many seconds a flow next comes to a stop, and which.
    pub fn next_stop(&self) -> Option<(f64, TransferId)> {
        let Shares { level, seconds, served, .. } = self.shares;
        let capped = self.capped.by_stop.lowest().map(|(stop, id)| ((stop - seconds).max(0.0), id));
        let fair = self
            .fair
            .by_stop
            .lowest()
            .map(|(stop, id)| (if stop > served { (stop - served) / level } else { 0.0 }, id));
        capped.into_iter().chain(fair).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Has the processor load the flows that stop soon, if there are many. It tells `also` of each, with
    /// the depth as in [`SmallMap::prefetch_key`].
    pub fn prefetch_stops(&self, also: impl Fn(TransferId, usize)) {
        for class in [&self.capped, &self.fair] {
            let Some(mut stops) = class.by_stop.in_order_if_many() else { continue };
            for depth in [2, 1] {
                let Some(id) = stops.nth(1) else { break };
                self.flows.prefetch_key(id, depth);
                also(id, depth);
            }
        }
    }

    pub fn serve(&mut self, seconds: f64) {
        self.bits_left -= self.used() * seconds;
        self.shares.seconds += seconds;
        self.shares.served += self.shares.level * seconds;
    }

    /// Sets a resting flow going. [`Self::divide`] must follow.
    pub fn start(&mut self, id: TransferId) {
        let threshold = self.flows.get(id).expect("the caller found it there").threshold();
        let is_capped = self.capped.by_threshold.highest().is_some_and(|(most, _)| threshold <= most);
        self.file(id, if is_capped { Constraint::Cap } else { Constraint::FairShare });
    }

    fn file(&mut self, id: TransferId, constraint: Constraint) {
        let flow = self.flows.get_mut(id).expect("the caller found it there");
        let (class, counter) = match constraint {
            Constraint::Cap => (&mut self.capped, &mut self.shares.seconds),
            _ => (&mut self.fair, &mut self.shares.served),
        };
        // A counter that stays small stays precise.
        if class.by_stop.is_empty() {
            *counter = 0.0;
        }
        flow.constraint = constraint;
        flow.since = *counter;
        class.by_threshold.insert(flow.threshold(), id);
        class.by_stop.insert(flow.stop(), id);
        class.speed += flow.speed();
        self.weights += flow.weight;
        self.lightest = self.lightest.min(flow.weight);
        self.bits_left += flow.left + flow.after;
        #[cfg(test)]
        {
            self.filings += 1;
        }
    }

    /// Brings a flow to rest, with what it has left. [`Self::divide`] must follow.
    pub fn halt(&mut self, id: TransferId) -> Option<&mut Flow<T>> {
        let is_last = self.running() == 1;
        let flow = self.flows.get_mut(id)?;
        let class = match flow.constraint {
            Constraint::Resting => return Some(flow),
            Constraint::Cap => &mut self.capped,
            Constraint::FairShare => &mut self.fair,
        };
        class.by_threshold.remove(flow.threshold(), id);
        class.by_stop.remove(flow.stop(), id);
        class.speed = if class.by_stop.is_empty() { 0.0 } else { (class.speed - flow.speed()).max(0.0) };
        flow.left = flow.bits_to_stop(&self.shares);
        flow.constraint = Constraint::Resting;
        self.weights -= flow.weight;
        self.bits_left -= flow.left + flow.after;
        if is_last {
            (self.weights, self.lightest, self.bits_left) = (0.0, f64::INFINITY, 0.0);
        }
        Some(flow)
    }

    fn refile(&mut self, id: TransferId, constraint: Constraint) {
        self.halt(id);
        self.file(id, constraint);
    }

    /// Water-filling: finds the fair share at which the flows take all of `rate`, or all their caps.
    pub fn divide(&mut self, rate: f64) {
        while let Some((threshold, id)) = self.capped.by_threshold.highest()
            && threshold > 0.0
            && threshold * self.fair.speed > rate - self.capped.speed
        {
            self.refile(id, Constraint::FairShare);
        }
        // Flows with one threshold can stay where they are, with the fair share held down to it. So
        // a link that hovers around full does not move them all to and fro.
        while let Some((threshold, id)) = self.fair.by_threshold.lowest()
            && threshold * self.fair.speed < rate - self.capped.speed
            && self.fair.by_threshold.highest().is_some_and(|(most, _)| most > threshold)
        {
            self.refile(id, Constraint::Cap);
        }
        let rest = (rate - self.capped.speed).max(0.0);
        let level = self.fair.by_threshold.lowest().map(|(least, _)| least.min(rest / self.fair.speed));
        let top = level.or(self.capped.by_threshold.highest().map(|(most, _)| most));
        self.shares.rate = rate;
        self.shares.level = level.unwrap_or(0.0);
        self.shares.top = top.unwrap_or(0.0);
        self.shares.spare = (rate - self.used()).max(0.0);
    }
}
