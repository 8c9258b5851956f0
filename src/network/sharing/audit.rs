//! Checks, apart from the sharing itself, that a busy link finishes no more than its rate allows.

use crate::model::Time;

#[derive(Debug, Default)]
pub struct RateAudit {
    since: Time,
    unspent_bits: f64,
    pub overdrawn: bool,
}

impl RateAudit {
    /// A link cannot save up while it is idle.
    pub fn restart(&mut self, now: Time) {
        self.since = now;
        self.unspent_bits = 0.0;
    }

    /// Credits the time up to `now` at so many bits a second.
    pub fn accrue(&mut self, now: Time, rate: f64) {
        self.unspent_bits += rate * (now - self.since).as_secs_f64();
        self.since = self.since.max(now);
    }

    pub fn spend(&mut self, bits: f64) {
        self.unspent_bits -= bits;
        self.overdrawn |= self.unspent_bits < -1.0 - bits * 1e-6;
    }
}
