//! Keeps the figures of each site, interval by interval.

use std::collections::BTreeMap;

use crate::metrics::{SiteFigures, SiteRow, Tally, ratio};
use crate::model::{Rate, SiteId, Time};
use crate::scenario::Scenario;
use crate::swarm::Peer;

/// Viewers are waiting if they stall for this share of the time, or miss this share of their deadlines.
const WAITING: f64 = 0.01;

/// One direction of a site's link.
#[derive(Clone, Default)]
struct LinkLoad {
    /// In bits a second, with any event.
    rate: f64,
    /// What it has carried in this interval, and the bits that it could have carried.
    bytes: u64,
    room: f64,
    /// After the warm-up.
    measured_bytes: u64,
    peak_bps: f64,
    /// With the warm-up.
    all_bytes: u64,
}

impl LinkLoad {
    fn is_full(&self) -> bool {
        8.0 * self.bytes as f64 >= SiteRow::FULL * self.room
    }

    /// Ends an interval of so many seconds. Returns its bytes, and the mean rate of a limited link.
    fn close(&mut self, seconds: f64, measuring: bool) -> (u64, Option<f64>) {
        let bytes = std::mem::take(&mut self.bytes);
        let rate = std::mem::take(&mut self.room) / seconds;
        self.all_bytes += bytes;
        if measuring {
            self.measured_bytes += bytes;
            self.peak_bps = self.peak_bps.max((8.0 * bytes as f64 / seconds).round());
        }
        (bytes, rate.is_finite().then(|| rate.round()))
    }
}

/// What a site's peers add up to in one interval.
#[derive(Clone, Default)]
struct SiteViews {
    tally: Tally,
    online: u64,
    watching: u64,
    stalled: u64,
    held_up: u64,
}

/// Those of every site.
pub struct SiteTallies(Vec<SiteViews>);

impl SiteTallies {
    pub fn new(sites: usize) -> Self {
        Self(vec![SiteViews::default(); sites])
    }

    pub fn read_peer(&mut self, site: SiteId, peer: &Peer, online: bool, now: Time) {
        let views = &mut self.0[site.index()];
        views.online += u64::from(online);
        for view in peer.playheads(now) {
            views.watching += 1;
            views.stalled += u64::from(view.stalled);
            views.held_up += u64::from(view.held_up);
        }
        for record in peer.unread() {
            views.tally.count(record.event);
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (sum, part) in self.0.iter_mut().zip(&other.0) {
            sum.tally.add(&part.tally);
            sum.online += part.online;
            sum.watching += part.watching;
            sum.stalled += part.stalled;
            sum.held_up += part.held_up;
        }
    }
}

#[derive(Clone, Default)]
struct SiteAccount {
    inward: LinkLoad,
    outward: LinkLoad,
    /// After the warm-up.
    saturated: Time,
}

pub struct SiteRecorder {
    scenario: Scenario,
    accounts: Vec<SiteAccount>,
    /// Until when the links' room has been added up.
    counted_until: Time,
    /// Interval by interval, and within each in the order of the sites.
    pub rows: Vec<SiteRow>,
}

impl SiteRecorder {
    pub fn new(scenario: &Scenario) -> Self {
        let accounts = vec![SiteAccount::default(); scenario.config().sites.all.len()];
        let mut recorder =
            Self { scenario: scenario.clone(), accounts, counted_until: Time::ZERO, rows: Vec::new() };
        recorder.set_rates(Time::ZERO, |_| (None, None));
        recorder
    }

    /// From `now` on, each site has the uplink and downlink that events give it, or else its own.
    pub fn set_rates(&mut self, now: Time, by_events: impl Fn(SiteId) -> (Option<Rate>, Option<Rate>)) {
        self.count_room(now);
        let sites = (0..).map(SiteId).zip(&self.scenario.config().sites.all);
        for ((id, site), account) in sites.zip(&mut self.accounts) {
            let (uplink, downlink) = by_events(id);
            account.outward.rate = uplink.unwrap_or(site.uplink).bits_per_sec();
            account.inward.rate = downlink.unwrap_or(site.downlink).bits_per_sec();
        }
    }

    fn count_room(&mut self, now: Time) {
        if now <= self.counted_until {
            return;
        }
        let seconds = (now - self.counted_until).as_secs_f64();
        for account in &mut self.accounts {
            account.inward.room += account.inward.rate * seconds;
            account.outward.room += account.outward.rate * seconds;
        }
        self.counted_until = now;
    }

    pub fn read_link(&mut self, site: SiteId, bytes_in: u64, bytes_out: u64) {
        let account = &mut self.accounts[site.index()];
        account.inward.bytes += bytes_in;
        account.outward.bytes += bytes_out;
    }

    /// Ends the interval from `start` to `end`, once every node has been read.
    pub fn close_interval(&mut self, start: Time, end: Time, measuring: bool, tallies: SiteTallies) {
        self.count_room(end);
        let seconds = (end - start).as_secs_f64();
        for ((site, account), views) in
            self.scenario.config().sites.all.iter().zip(&mut self.accounts).zip(tallies.0)
        {
            let SiteViews { tally, online, watching, stalled, held_up } = views;
            let figures = tally.figures();
            let completeness = tally.completeness(held_up);
            let is_waiting = figures.stall_ratio >= Some(WAITING)
                || completeness.is_some_and(|share| share <= 1.0 - WAITING);
            let saturated = is_waiting && (account.inward.is_full() || account.outward.is_full());
            if saturated && measuring {
                account.saturated += end - start;
            }
            let (bytes_in, downlink_bps) = account.inward.close(seconds, measuring);
            let (bytes_out, uplink_bps) = account.outward.close(seconds, measuring);
            self.rows.push(SiteRow {
                time_s: end.as_secs_f64(),
                warmup: !measuring,
                site: site.name.clone(),
                online,
                watching,
                stalled,
                bytes_peers: tally.peer_bytes,
                bytes_origin: tally.origin_bytes,
                offload: figures.offload,
                completeness,
                stall_ratio: figures.stall_ratio,
                bytes_in,
                bytes_out,
                downlink_bps,
                uplink_bps,
                saturated,
            });
        }
    }

    /// The bytes that a site's link has carried in and out by the last reading, with the warm-up.
    pub fn carried(&self, site: SiteId) -> (u64, u64) {
        let account = &self.accounts[site.index()];
        (account.inward.all_bytes, account.outward.all_bytes)
    }

    /// A site's downlink and uplink at present, in bits a second.
    pub fn rates(&self, site: SiteId) -> (f64, f64) {
        let account = &self.accounts[site.index()];
        (account.inward.rate, account.outward.rate)
    }

    /// `by_peer` has each peer's tally over the `measured` time.
    pub fn figures<'a>(
        &self,
        by_peer: impl Iterator<Item = &'a Tally>,
        measured: Time,
    ) -> BTreeMap<String, SiteFigures> {
        let config = self.scenario.config();
        let mut tallies = vec![Tally::default(); self.accounts.len()];
        for (peer, tally) in config.nodes.peers().zip(by_peer) {
            if let Some(site) = config.nodes.site(peer) {
                tallies[site.index()].add(tally);
            }
        }
        let mut all = BTreeMap::new();
        for ((site, account), tally) in config.sites.all.iter().zip(&self.accounts).zip(tallies) {
            let figures = SiteFigures {
                peers: site.peers.into(),
                figures: tally.figures(),
                bytes_in: account.inward.measured_bytes,
                bytes_out: account.outward.measured_bytes,
                peak_in_bps: account.inward.peak_bps,
                peak_out_bps: account.outward.peak_bps,
                downlink_bps: site.downlink.limit(),
                uplink_bps: site.uplink.limit(),
                saturation: ratio(account.saturated.as_nanos(), measured.as_nanos()),
            };
            all.insert(site.name.clone(), figures);
        }
        all
    }
}
