//! Sums over any set of views: of a title, a peer, a group, an interval or a whole run.

use serde::{Deserialize, Serialize};

use super::{
    Blocks, Figures, MeasuredCount, OriginReasons, QualitySums, Reason, Source, ViewEnding, ViewEndings,
    ViewEvent,
};

/// Whole numbers only, so that the order of adding cannot matter.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub views: u64,
    pub views_skipped: u64,
    pub views_started: u64,
    pub views_abandoned: u64,
    pub endings: ViewEndings,
    pub stalls: u64,
    pub blocks: Blocks,
    pub own_bytes: u64,
    pub peer_bytes: u64,
    pub origin_bytes: u64,
    pub origin_sent_bytes: u64,
    /// By the origin and by edges, to viewers.
    pub servers_sent_bytes: u64,
    pub played_bytes: u64,
    /// Of the peers' and the origin's bytes. The links have counted these as wasted too.
    pub resumed_bytes: u64,
    pub reasons: OriginReasons,
    pub quality: QualitySums,
    startup_micros: u64,
    pub played_micros: u64,
    stalled_micros: u64,
}

impl Tally {
    pub fn count(&mut self, event: ViewEvent) {
        match event {
            ViewEvent::Skipped => self.views_skipped += 1,
            ViewEvent::Begun => self.views += 1,
            ViewEvent::Started { delay, .. } => {
                self.views_started += 1;
                self.startup_micros += delay.as_nanos() / 1_000;
            }
            ViewEvent::Block { source, size, late, .. } => {
                let (blocks, bytes) = match source {
                    Source::Own => (&mut self.blocks.own, &mut self.own_bytes),
                    Source::Peer => (&mut self.blocks.peers, &mut self.peer_bytes),
                    Source::Origin(_) => (&mut self.blocks.origin, &mut self.origin_bytes),
                };
                *blocks += 1;
                *bytes += size.bytes();
                self.blocks.wanted += 1;
                self.blocks.late += u64::from(late);
                match source {
                    Source::Origin(Reason::NoHolder) => self.reasons.no_holder += 1,
                    Source::Origin(Reason::HoldersBusy) => self.reasons.holders_busy += 1,
                    Source::Origin(Reason::TooLate) => self.reasons.too_late += 1,
                    Source::Origin(Reason::PeerFailed) => self.reasons.peer_failed += 1,
                    Source::Origin(Reason::Unreachable) => self.reasons.unreachable += 1,
                    Source::Origin(Reason::OwnLink) => self.reasons.own_link += 1,
                    Source::Own | Source::Peer => {}
                }
            }
            ViewEvent::Resumed { from_peers, from_origin } => {
                self.peer_bytes += u64::from(from_peers);
                self.origin_bytes += u64::from(from_origin);
                self.resumed_bytes += u64::from(from_peers + from_origin);
            }
            ViewEvent::Missed(_) => {
                self.blocks.wanted += 1;
                self.blocks.missed += 1;
            }
            ViewEvent::Behind(_) | ViewEvent::Sought(_) => {}
            ViewEvent::ServerSent { bytes, by_origin, to_viewer } => {
                self.origin_sent_bytes += if by_origin { bytes } else { 0 };
                self.servers_sent_bytes += if to_viewer { bytes } else { 0 };
            }
            ViewEvent::Ended { ending, abandoned, .. } => {
                self.views_abandoned += u64::from(abandoned);
                match ending {
                    ViewEnding::Finished => self.endings.finished += 1,
                    ViewEnding::GivenUp => self.endings.given_up += 1,
                    ViewEnding::NeverStarted => self.endings.never_started += 1,
                    ViewEnding::CutOff => self.endings.cut_off += 1,
                    ViewEnding::UnderWay => self.endings.under_way += 1,
                }
            }
            ViewEvent::Played { .. } | ViewEvent::Switched(_) => self.quality.count(event),
            ViewEvent::Stall(_) => self.stalls += 1,
            ViewEvent::Watched { played, stalled, bytes } => {
                self.played_bytes += bytes;
                self.played_micros += played.as_nanos() / 1_000;
                self.stalled_micros += stalled.as_nanos() / 1_000;
            }
        }
    }

    fn fields(&mut self) -> [&mut u64; 32] {
        let Blocks { wanted, own, peers, origin, missed, late } = &mut self.blocks;
        let OriginReasons { no_holder, holders_busy, too_late, peer_failed, unreachable, own_link } =
            &mut self.reasons;
        let ViewEndings { finished, given_up, never_started, cut_off, under_way } = &mut self.endings;
        [
            wanted,
            own,
            peers,
            origin,
            missed,
            late,
            no_holder,
            holders_busy,
            too_late,
            peer_failed,
            unreachable.measured_mut(),
            own_link.measured_mut(),
            finished.measured_mut(),
            given_up.measured_mut(),
            never_started.measured_mut(),
            cut_off.measured_mut(),
            under_way.measured_mut(),
            &mut self.origin_sent_bytes,
            &mut self.servers_sent_bytes,
            &mut self.played_bytes,
            &mut self.views,
            &mut self.views_skipped,
            &mut self.views_started,
            &mut self.views_abandoned,
            &mut self.stalls,
            &mut self.own_bytes,
            &mut self.resumed_bytes,
            &mut self.peer_bytes,
            &mut self.origin_bytes,
            &mut self.startup_micros,
            &mut self.played_micros,
            &mut self.stalled_micros,
        ]
    }

    pub fn add(&mut self, other: &Self) {
        self.quality.add(&other.quality);
        let mut other = other.clone();
        for (sum, part) in self.fields().into_iter().zip(other.fields()) {
            *sum += *part;
        }
    }

    /// The share of blocks that came in time, if play is still waiting for so many more.
    pub fn completeness(&self, awaited: u64) -> Option<f64> {
        let Blocks { wanted, missed, late, .. } = self.blocks;
        ratio(wanted - missed - late, wanted + awaited)
    }

    pub fn figures(&self) -> Figures {
        let saved = self.own_bytes + self.peer_bytes;
        // Older results have played without counting blocks.
        let has_quality = self.quality.blocks > 0 || self.played_micros == 0;
        Figures {
            views: self.views,
            views_never_started: self.endings.never_started,
            failure_ratio: ratio(self.endings.failed(), self.views),
            saving: ratio(self.servers_sent_bytes, self.played_bytes).map(|sent| 1.0 - sent),
            offload: ratio(saved, saved + self.origin_bytes),
            completeness: self.completeness(0),
            stall_ratio: ratio(self.stalled_micros, self.stalled_micros + self.played_micros),
            mean_startup_ms: ratio(self.startup_micros, self.views_started * 1_000),
            bitrate_bps: self.quality.bitrate(self.played_micros as f64 / 1e6),
            switches: if has_quality { self.quality.switches.into() } else { MeasuredCount::ABSENT },
            qoe: self.quality.qoe(self.stalled_micros as f64 / 1e6),
        }
    }
}

/// `None` if there is nothing to divide by.
pub fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
