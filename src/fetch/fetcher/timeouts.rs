//! Requests that have had their time.

use super::{Fetcher, REST, Transfer};
use crate::fetch::io::Network;
use crate::metrics::Reason;
use crate::model::Time;
use crate::network::is_useless;

impl Fetcher {
    /// Gives up requests that have had their time.
    #[inline]
    pub fn expire(&mut self, now: Time, net: &mut impl Network) {
        while let Some(position) = self.transfers.iter().position(|transfer| transfer.expiry() <= now) {
            if self.transfers[position].watch.is_some() {
                self.check_messages(position, net);
            } else {
                self.time_out(position, now, net);
            }
        }
        self.searcher.close_span(false, now);
    }

    #[cold]
    fn time_out(&mut self, position: usize, now: Time, net: &mut impl Network) {
        let Transfer { first_byte, provider, index, from_origin, least_downlink, slow_until, .. } =
            self.transfers[position];
        let is_limit =
            |holder| self.holders.is_limited_by(least_downlink, holder, self.title.block_size(index));
        let reason = match first_byte {
            None if is_useless(least_downlink, self.title.bitrate) => Reason::OwnLink,
            None => Reason::PeerFailed,
            Some(_) if slow_until.is_none() && self.holders.get(provider).is_some_and(is_limit) => {
                Reason::OwnLink
            }
            Some(_) => Reason::TooLate,
        };
        if reason == Reason::OwnLink && !from_origin {
            self.cancel(position, reason, net);
            self.holders.rest(provider, now + REST);
        } else {
            self.abandon(position, reason, net);
        }
    }

    /// A holder that times out stays known, since its selection decides how often it may.
    fn check_messages(&mut self, position: usize, net: &mut impl Network) {
        let arrived = self.received(&self.transfers[position], net);
        let transfer = &mut self.transfers[position];
        if let Some(came) = transfer.watch.as_mut().and_then(|watch| watch.look(arrived, net.now())) {
            transfer.timeout = came + self.config.settings.timeout;
            return;
        }
        let reason = match transfer.first_byte {
            _ if is_useless(transfer.least_downlink, self.title.bitrate) => Reason::OwnLink,
            Some(_) => Reason::TooLate,
            None => Reason::PeerFailed,
        };
        let Transfer { index, provider, .. } = self.cancel(position, reason, net);
        let failures = &mut self.buffer.get_mut(index).attempts.peer_failures;
        *failures = failures.saturating_add(1);
        self.holders.timed_out(provider);
    }

    pub fn next_expiry(&self) -> Time {
        self.transfers.iter().map(Transfer::expiry).fold(Time::NEVER, Time::min)
    }
}
