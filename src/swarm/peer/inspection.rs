//! What the recorder and onlookers see of a peer. Nothing here changes what it does.

use super::state::Peer;
use crate::cache::Store;
use crate::fetch::OwnLinks;
use crate::metrics::{Ledger, MeanTime, ViewEnding, ViewRecord};
use crate::model::{Rate, Time, TitleId};

/// Where one view has got to.
pub struct Playhead {
    /// The rendition that is playing.
    pub title: TitleId,
    pub started: bool,
    pub stalled: bool,
    /// Whether it has stalled, or has waited too long to start or to go on after a jump.
    pub held_up: bool,
    /// Whether it would count as never started, if the run ended now.
    pub overdue: bool,
    /// Blocks played, and the block at which the view ends.
    pub position: (u32, u32),
    /// Blocks that it has asked for, or is about to, and does not have yet.
    pub awaited: usize,
}

impl Peer {
    pub fn store(&self) -> &Store {
        self.services.storage.cache.store()
    }

    /// Brings the ledger up to `now`. That cuts the time played in two, which changes how it is rounded.
    pub fn note_time(&mut self, now: Time) {
        for view in &mut self.views {
            view.note_time(now, &mut self.ledger);
        }
    }

    pub fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    /// How long the titles that its policy has cleared since the last call had been idle.
    pub fn take_cleared(&mut self) -> MeanTime {
        std::mem::take(&mut self.services.storage.cleared)
    }

    /// Records that the run has ended under the views. They stay, for the last reading to count.
    pub fn conclude(&mut self, now: Time, (uplink, downlink): (Rate, Rate)) {
        let links = OwnLinks { now, uplink, downlink, views: self.views.len() };
        for view in &mut self.views {
            view.record_ending(ViewEnding::UnderWay, links, &mut self.ledger);
        }
    }

    pub fn playheads(&self, now: Time) -> impl Iterator<Item = Playhead> {
        self.views.iter().map(move |view| Playhead {
            title: view.rendition(),
            started: view.has_started(),
            stalled: view.is_stalled(),
            held_up: view.is_held_up(now),
            overdue: view.is_overdue(now),
            position: view.position(),
            awaited: view.unsettled(),
        })
    }

    /// What the ledger has so far.
    pub fn unread(&self) -> &[ViewRecord] {
        &self.ledger.records
    }
}
