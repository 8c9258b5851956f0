//! One iterative lookup.

use super::Settings;
use super::notes::Topic;
use super::table::Key;
use crate::discovery::ViewId;
use crate::model::{NodeId, Time};

#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Refresh,
    Publish(Topic),
    Holders(ViewId, Topic),
}

impl Goal {
    /// The topic whose holders end the lookup.
    pub fn sought(self) -> Option<Topic> {
        if let Self::Holders(_, topic) = self { Some(topic) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Fresh,
    /// It has failed unless it answers by then.
    Asked(Time),
    Answered,
    Failed,
}

/// It asks ever closer peers, until the closest `k` that it has heard of have all answered.
pub struct Lookup {
    pub target: Key,
    pub goal: Goal,
    /// With their distances, the closest first.
    candidates: Vec<(u64, NodeId, State)>,
    alarm: Time,
}

impl Lookup {
    pub fn new(target: Key, goal: Goal, me: NodeId, contacts: &[NodeId]) -> Self {
        let candidates = vec![(Key::of(me).distance(target), me, State::Answered)];
        let mut lookup = Self { target, goal, candidates, alarm: Time::ZERO };
        lookup.on_answer(me, contacts);
        lookup
    }

    pub fn on_answer(&mut self, from: NodeId, contacts: &[NodeId]) {
        self.candidates
            .iter_mut()
            .filter(|(_, node, _)| *node == from)
            .for_each(|(.., state)| *state = State::Answered);
        for &node in contacts {
            let distance = Key::of(node).distance(self.target);
            if let Err(position) = self.candidates.binary_search_by_key(&distance, |&(distance, ..)| distance)
            {
                self.candidates.insert(position, (distance, node, State::Fresh));
            }
        }
    }

    fn deadlines(&self) -> impl Iterator<Item = Time> {
        self.candidates
            .iter()
            .filter_map(|(.., state)| if let State::Asked(until) = state { Some(*until) } else { None })
    }

    pub fn expire(&mut self, now: Time, mut silent: impl FnMut(NodeId)) {
        for (_, node, state) in &mut self.candidates {
            if matches!(*state, State::Asked(until) if until <= now) {
                *state = State::Failed;
                silent(*node);
            }
        }
    }

    pub fn next_to_ask(&mut self, settings: &Settings, now: Time) -> Option<NodeId> {
        if self.deadlines().count() >= settings.parallel.get() {
            return None;
        }
        let live = self.candidates.iter_mut().filter(|(.., state)| *state != State::Failed);
        let (_, node, state) = live.take(settings.bucket.get()).find(|(.., state)| *state == State::Fresh)?;
        *state = State::Asked(now + settings.timeout);
        Some(*node)
    }

    pub fn is_done(&self, settings: &Settings) -> bool {
        let live = self.candidates.iter().filter(|(.., state)| *state != State::Failed);
        live.take(settings.bucket.get()).all(|(.., state)| *state == State::Answered)
    }

    /// When to look for silent contacts, unless a timer for that is set already.
    pub fn alarm(&mut self, now: Time) -> Option<Time> {
        let next = self.deadlines().min().filter(|_| self.alarm <= now)?;
        self.alarm = next;
        Some(next)
    }

    /// The peers that answered, with this one, the closest first.
    pub fn closest(&self) -> impl Iterator<Item = NodeId> {
        self.candidates.iter().filter(|(.., state)| *state == State::Answered).map(|&(_, node, _)| node)
    }
}
