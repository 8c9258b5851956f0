//! Asks every holder at once, and takes the first that offers to send.

use super::{Choice, Errand, Post, Selection};
use crate::discovery::ViewId;
use crate::model::{Address, Random, Time};
use crate::swarm::messages::Message;
use crate::swarm::peer::holders::Holders;

#[derive(Debug)]
pub struct FirstOffer {
    timeout: Time,
    /// The block that is being asked for, until when, and of whom.
    asking: Option<(u32, Time)>,
    asked: Vec<Address>,
    accepted: Option<Address>,
}

impl FirstOffer {
    pub fn new(timeout: Time) -> Self {
        Self { timeout, asking: None, asked: Vec::new(), accepted: None }
    }
}

impl Selection for FirstOffer {
    fn choose(&mut self, errand: &Errand, holders: &mut Holders, _: &mut Random, post: Post<'_>) -> Choice {
        let Errand { view, block, now, latest, .. } = *errand;
        if self.asking.is_none_or(|(index, _)| index != block.index) {
            self.finish(view, post);
        }
        if let Some(provider) = self.accepted {
            return Choice::Ask(provider, latest);
        }
        let until = self.asking.map_or(now + self.timeout, |(_, until)| until);
        if until <= now {
            self.asked.drain(..).for_each(|holder| post(holder, Message::Release(view)));
            return Choice::Busy(Time::NEVER);
        }
        for holder in holders.iter().filter(|holder| holder.blocks.contains(block.index)) {
            if !self.asked.contains(&holder.address) {
                self.asked.push(holder.address);
                self.asking = Some((block.index, until));
                post(holder.address, Message::Want(view, block));
            }
        }
        if self.asking.is_some() { Choice::Pending(until) } else { Choice::Nobody }
    }

    fn on_willing(&mut self, from: Address, view: ViewId, index: u32, post: Post<'_>) {
        // Any other offer has crossed a withdrawal, which answers it.
        if self.asking.is_some_and(|(asked, _)| asked == index) && self.asked.contains(&from) {
            self.asked
                .drain(..)
                .filter(|&other| other != from)
                .for_each(|other| post(other, Message::Release(view)));
            self.accepted = Some(from);
        }
    }

    fn requested(&mut self) {
        (self.asking, self.accepted) = (None, None);
    }

    fn finish(&mut self, view: ViewId, post: Post<'_>) {
        self.asked
            .drain(..)
            .chain(self.accepted.take())
            .for_each(|holder| post(holder, Message::Release(view)));
        self.asking = None;
    }
}
