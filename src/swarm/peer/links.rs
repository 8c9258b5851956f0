//! The rates of a peer's two links over time.

use std::sync::Arc;

use crate::model::{Rate, Time};
use crate::network::is_useless;
use crate::swarm::port::Net;
use crate::swarm::signal::Signal;

/// A link's own rate: fixed, or following a log round and round.
pub struct LinkRate {
    rate: Rate,
    log: Option<Box<Playback>>,
}

struct Playback {
    entries: Arc<[(Time, Rate)]>,
    next: usize,
    due: Time,
}

impl LinkRate {
    pub fn fixed(rate: Rate) -> Self {
        Self { rate, log: None }
    }

    /// Begins at the entry `next`.
    pub fn logged(entries: Arc<[(Time, Rate)]>, next: usize) -> Self {
        let rate = entries[next].1;
        Self { rate, log: (entries.len() > 1).then(|| Box::new(Playback { entries, next, due: Time::ZERO })) }
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// Takes the entry that is due, if any, and says when the next one is.
    fn follow(&mut self, now: Time) -> Time {
        let Some(Playback { entries, next, due }) = self.log.as_deref_mut() else { return Time::NEVER };
        if *due <= now {
            self.rate = entries[*next].1;
            // The last entry lasts as long as the one before it.
            let step = (*next).min(entries.len() - 2);
            *due += entries[step + 1].0 - entries[step].0;
            *next = (*next + 1) % entries.len();
        }
        *due
    }
}

pub struct Links {
    /// Each with the rate that an event has put in its place.
    uplink: (LinkRate, Option<Rate>),
    downlink: (LinkRate, Option<Rate>),
    /// Since when the uplink has been useless for every title.
    useless_since: Option<Time>,
}

impl Links {
    pub fn new(uplink: LinkRate, downlink: LinkRate) -> Self {
        Self { uplink: (uplink, None), downlink: (downlink, None), useless_since: None }
    }

    /// Whether the uplink has been useless from the start, or for longer than a dip lasts.
    pub fn is_uplink_dead(&mut self, lowest_bitrate: Rate, net: &mut Net<'_, '_>) -> bool {
        const DIP: Time = Time::from_secs(10);
        let now = net.now();
        if !is_useless(net.interface().rates().0, lowest_bitrate) {
            self.useless_since = None;
        } else if self.useless_since.is_none() {
            self.useless_since = Some(now);
            net.set_lasting_timer(now + DIP, Signal::Uplink);
        }
        self.useless_since.is_some_and(|since| since == Time::ZERO || now - since >= DIP)
    }

    pub fn impose(&mut self, uplink: Option<Rate>, downlink: Option<Rate>, net: &mut Net<'_, '_>) {
        (self.uplink.1, self.downlink.1) = (uplink, downlink);
        self.apply(net);
    }

    pub fn follow_logs(&mut self, net: &mut Net<'_, '_>) {
        let next = self.uplink.0.follow(net.now()).min(self.downlink.0.follow(net.now()));
        if next < Time::NEVER {
            net.set_lasting_timer(next, Signal::Bandwidth);
            self.apply(net);
        }
    }

    fn apply(&self, net: &mut Net<'_, '_>) {
        net.set_uplink(self.uplink.1.unwrap_or(self.uplink.0.rate));
        match &self.downlink {
            (_, Some(imposed)) => net.set_downlink(*imposed, None),
            (own, None) => {
                net.set_downlink(own.rate, own.log.as_ref().map(|log| (log.due, log.entries[log.next].1)))
            }
        }
    }
}
