//! One link's rate, shared max-min fairly among transfers that have weights and caps.

mod audit;
mod crowd;
mod flow;
mod order;
#[cfg(test)]
mod tests;

use audit::RateAudit;
use crowd::Crowd;
pub use flow::FlowStatus;
use flow::{Constraint, Flow, Shares, finite};

use super::frame::TransferId;
use crate::model::{NodeId, Rate, Size, Time, prefetch};

/// Where a flow has got to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    /// The mark of [`Sharing::mark`]. It goes on.
    Mark,
    /// It rests from now on.
    End,
}

/// A flow stays, with its item `T`, from [`Self::insert`] to [`Self::remove`], whether it runs or rests.
#[derive(Debug)]
pub struct Sharing<T> {
    rate: Rate,
    /// Flows have been served up to this instant. Control traffic moves it ahead without serving them.
    served_until: Time,
    /// How long after `served_until` a flow next comes to a stop. Every event asks for it.
    next_stop: Time,
    /// Most links have one flow at a time, which needs no allocation. There is never both this and a crowd.
    lone: Option<(TransferId, Flow<T>)>,
    crowd: Option<Box<Crowd<T>>>,
    /// [`Time::NEVER`] while it is not full.
    full_since: Time,
    changes: u32,
    audit: RateAudit,
}

impl<T> Sharing<T> {
    pub fn new(rate: Rate) -> Self {
        Self {
            rate,
            served_until: Time::ZERO,
            next_stop: Time::NEVER,
            lone: None,
            crowd: None,
            full_since: Time::NEVER,
            changes: 0,
            audit: RateAudit::default(),
        }
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// How many flows there are, running or resting.
    #[inline]
    pub fn count(&self) -> usize {
        self.crowd.as_ref().map_or(usize::from(self.lone.is_some()), |crowd| crowd.flows.entries().len())
    }

    #[inline]
    fn running_lone(&self) -> Option<&Flow<T>> {
        self.lone.as_ref().map(|(_, flow)| flow).filter(|flow| flow.is_running())
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.running_lone().is_none() && self.crowd.as_ref().is_none_or(|crowd| crowd.running() == 0)
    }

    /// A wrapping count of changes. A new rate counts once for each flow.
    pub fn changes(&self) -> u32 {
        self.changes
    }

    /// Whether the link ever carried more than its rate.
    pub fn overdrawn(&self) -> bool {
        self.audit.overdrawn
    }

    /// Since when the flows have taken all of its rate.
    pub fn full_since(&self) -> Option<Time> {
        (self.full_since < Time::NEVER).then_some(self.full_since)
    }

    /// A rate that no running flow is under.
    pub fn slowest(&self) -> Rate {
        let lone = self.running_lone().map_or(0.0, |flow| flow.cap.min(finite(self.rate)));
        Rate::from_bits_per_sec(self.crowd.as_ref().map_or(lone, |crowd| crowd.slowest()))
    }

    /// What the running flows have left to carry, and their mean weight.
    pub fn backlog(&self, now: Time) -> (Size, f64) {
        if let Some(crowd) = &self.crowd {
            let bits = crowd.bits_left - crowd.used() * (now - self.served_until).as_secs_f64();
            return (Size::from_bytes((bits / 8.0) as u64), crowd.weights / crowd.running().max(1) as f64);
        }
        let lone = self.running_lone().map(|flow| (flow.status(&self.shares(now)).left, flow.weight));
        lone.unwrap_or_default()
    }

    pub fn paused_until(&self) -> Time {
        self.served_until
    }

    #[inline]
    fn shares(&self, now: Time) -> Shares {
        let rate = finite(self.rate);
        let mut shares = match (&self.crowd, self.running_lone()) {
            (Some(crowd), _) => crowd.shares,
            (None, lone) => {
                let level = lone.map_or(0.0, |flow| flow.cap.min(rate) / flow.weight);
                Shares { rate, level, spare: rate, ..Shares::default() }
            }
        };
        let seconds = (now - self.served_until).as_secs_f64();
        shares.seconds += seconds;
        shares.served += shares.level * seconds;
        shares
    }

    #[inline]
    fn flow(&self, id: TransferId) -> Option<&Flow<T>> {
        match &self.lone {
            Some((lone, flow)) => (*lone == id).then_some(flow),
            None => self.crowd.as_ref()?.flows.get(id),
        }
    }

    #[inline]
    pub fn get(&self, id: TransferId) -> Option<&T> {
        self.flow(id).map(|flow| &flow.item)
    }

    #[inline]
    pub fn get_mut(&mut self, id: TransferId) -> Option<&mut T> {
        match &mut self.lone {
            Some((lone, flow)) => (*lone == id).then_some(&mut flow.item),
            None => self.crowd.as_mut()?.flows.get_mut(id).map(|flow| &mut flow.item),
        }
    }

    #[inline]
    pub fn status(&self, now: Time, id: TransferId) -> Option<FlowStatus> {
        self.flow(id).map(|flow| flow.status(&self.shares(now)))
    }

    #[inline]
    pub fn entry(&mut self, now: Time, id: TransferId) -> Option<(&mut T, FlowStatus)> {
        let status = self.status(now, id)?;
        Some((self.get_mut(id)?, status))
    }

    #[inline(always)]
    pub fn prefetch(&self, depth: usize) {
        match &self.crowd {
            Some(crowd) if depth == 1 => prefetch(&**crowd),
            Some(crowd) if depth == 2 => crowd.flows.prefetch(),
            _ => {}
        }
    }

    /// As [`Crowd::prefetch_stops`].
    #[inline]
    pub fn prefetch_stops(&self, also: impl Fn(TransferId, usize)) {
        if let Some(crowd) = &self.crowd {
            crowd.prefetch_stops(also);
        }
    }

    /// A rate that every flow could have without its cap.
    pub fn least_offer(&self) -> Rate {
        self.crowd.as_ref().map_or(Rate::ZERO, |crowd| Rate::from_bits_per_sec(crowd.shares.spare))
    }

    fn entries(&self) -> &[(TransferId, Flow<T>)] {
        self.crowd.as_ref().map_or(self.lone.as_slice(), |crowd| crowd.flows.entries())
    }

    /// The flows whose other end is at a node. It looks at all, so a server must not ask.
    pub fn with_node(&self, node: NodeId) -> impl Iterator<Item = (TransferId, &T)> {
        self.entries().iter().filter(move |(id, _)| id.node == node).map(|(id, flow)| (*id, &flow.item))
    }

    pub fn flows(&self, now: Time) -> impl Iterator<Item = (TransferId, &T, FlowStatus)> {
        let shares = self.shares(now);
        self.entries().iter().map(move |(id, flow)| (*id, &flow.item, flow.status(&shares)))
    }

    pub fn flows_mut(&mut self, now: Time) -> impl Iterator<Item = (TransferId, &mut T, FlowStatus)> {
        let shares = self.shares(now);
        let lone = self.lone.iter_mut().map(|(id, flow)| (*id, flow));
        let crowd = self.crowd.iter_mut().flat_map(|crowd| crowd.flows.iter_mut());
        lone.chain(crowd).map(move |(id, flow)| {
            let status = flow.status(&shares);
            (id, &mut flow.item, status)
        })
    }

    /// Gives the whole link to control traffic for a while.
    pub fn pause(&mut self, now: Time, length: Time) {
        let from = if self.is_idle() { self.served_until.max(now) } else { self.served_until };
        self.served_until = from + length;
    }

    /// When a flow next reaches its mark or its end, if nothing changes.
    pub fn next_stop(&self) -> Time {
        self.served_until + self.next_stop
    }

    /// A flow that has come to a stop by `now`. Call it until there is none before changing the link.
    #[inline]
    pub fn pop_stop(&mut self, now: Time) -> Option<(TransferId, Reached)> {
        let time = self.next_stop();
        if time > now { None } else { self.stop_at(time) }
    }

    fn stop_at(&mut self, time: Time) -> Option<(TransferId, Reached)> {
        let id = match &self.lone {
            Some((id, _)) => *id,
            None => self.crowd.as_ref()?.next_stop()?.1,
        };
        let mut carried = 0.0;
        let goes_on = self.change(time, id, |flow| {
            carried = std::mem::replace(&mut flow.leg, flow.after);
            flow.left = std::mem::take(&mut flow.after);
            flow.left > 0.0
        })?;
        self.audit.accrue(time, finite(self.rate));
        self.audit.spend(carried);
        Some((id, if goes_on { Reached::Mark } else { Reached::End }))
    }

    /// Adds a flow that rests.
    #[inline]
    pub fn insert(&mut self, id: TransferId, item: T, weight: f64) {
        let flow = Flow::resting(item, weight);
        if self.lone.is_none() && self.crowd.is_none() {
            self.lone = Some((id, flow));
        } else {
            self.add_to_crowd(id, flow);
        }
    }

    #[inline(never)]
    fn add_to_crowd(&mut self, id: TransferId, flow: Flow<T>) {
        let crowd = self.crowd.get_or_insert_with(|| Box::new(Crowd::new()));
        if let Some((first, flow)) = self.lone.take() {
            let is_running = flow.is_running();
            crowd.flows.push(first, flow);
            if is_running {
                crowd.start(first);
            }
            crowd.divide(finite(self.rate));
        }
        crowd.flows.push(id, flow);
    }

    /// Has a flow carry `size` from now on, in place of what it had left, and never faster than `cap`.
    pub fn run(&mut self, now: Time, id: TransferId, size: Size, cap: Rate) {
        if self.is_idle() {
            self.audit.restart(now);
        }
        self.change(now, id, |flow| {
            (flow.leg, flow.left, flow.after) = (size.bits(), size.bits(), 0.0);
            flow.cap = finite(cap);
            true
        });
    }

    /// Has a flow that has just begun to run say when it has carried its first `size`.
    pub fn mark(&mut self, now: Time, id: TransferId, size: Size) {
        self.change(now, id, |flow| {
            flow.after = (flow.left - size.bits()).max(0.0);
            flow.left -= flow.after;
            flow.leg = flow.left;
            true
        });
    }

    /// Gives a flow another cap, if it runs.
    pub fn set_cap(&mut self, now: Time, id: TransferId, cap: Rate) {
        if self.flow(id).is_some_and(|flow| flow.is_running() && flow.cap != finite(cap)) {
            self.change(now, id, |flow| {
                flow.cap = finite(cap);
                true
            });
        }
    }

    /// Takes a flow out, and says how much it had left to carry.
    #[inline]
    pub fn remove(&mut self, now: Time, id: TransferId) -> Option<(T, Size)> {
        if self.flow(id)?.is_running() {
            self.change(now, id, |_| false);
        }
        let flow = match self.lone.take() {
            Some((_, flow)) => flow,
            None => self.remove_from_crowd(id)?,
        };
        Some((flow.item, Size::from_bytes(((flow.left + flow.after) / 8.0) as u64)))
    }

    fn remove_from_crowd(&mut self, id: TransferId) -> Option<Flow<T>> {
        let flows = &mut self.crowd.as_mut()?.flows;
        let flow = flows.remove_at(flows.position(id)?);
        self.crowd.take_if(|crowd| crowd.flows.entries().is_empty());
        Some(flow)
    }

    /// At the new rate, control traffic has the link until `paused_until`.
    pub fn set_rate(&mut self, now: Time, rate: Rate, paused_until: Time) {
        self.serve_until(now);
        self.audit.accrue(now, finite(self.rate));
        self.served_until = if rate == Rate::ZERO { now } else { paused_until.max(now) };
        self.rate = rate;
        self.full_since = Time::NEVER;
        self.changes = self.changes.wrapping_add(self.count() as u32);
        self.divide(now);
    }

    /// Halts a flow for `edit`, which says whether it is to run.
    fn change(&mut self, now: Time, id: TransferId, edit: impl FnOnce(&mut Flow<T>) -> bool) -> Option<bool> {
        self.serve_until(now);
        let runs;
        if let Some(crowd) = &mut self.crowd {
            runs = edit(crowd.halt(id)?);
            if runs {
                crowd.start(id);
            }
        } else {
            let (_, flow) = self.lone.as_mut().filter(|(lone, _)| *lone == id)?;
            runs = edit(flow);
            flow.constraint = if runs { Constraint::FairShare } else { Constraint::Resting };
        }
        self.divide(now);
        Some(runs)
    }

    fn serve_until(&mut self, time: Time) {
        let seconds = (time - self.served_until).as_secs_f64();
        self.served_until = self.served_until.max(time);
        if let Some(crowd) = &mut self.crowd {
            crowd.serve(seconds);
        } else if let Some((_, flow)) = self.lone.as_mut().filter(|(_, flow)| flow.is_running()) {
            flow.left = (flow.left - flow.cap.min(finite(self.rate)) * seconds).max(0.0);
        }
    }

    fn divide(&mut self, now: Time) {
        let rate = finite(self.rate);
        let busy = if let Some(crowd) = &mut self.crowd {
            crowd.divide(rate);
            crowd.next_stop().map(|(seconds, _)| (seconds, crowd.used()))
        } else {
            self.running_lone().map(|flow| {
                let used = flow.cap.min(rate);
                (if flow.left > 0.0 { flow.left / used } else { 0.0 }, used)
            })
        };
        self.next_stop = busy.map_or(Time::NEVER, |(seconds, _)| Time::from_secs_rounded_up(seconds));
        // The other ends of its flows hold them to their shares only so closely.
        let is_full = busy.is_some_and(|(_, used)| used >= 0.99 * rate);
        self.full_since = if is_full { self.full_since.min(now) } else { Time::NEVER };
        self.changes = self.changes.wrapping_add(1);
    }
}
