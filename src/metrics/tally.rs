//! Sums over any set of views: of a title, a peer, a group, an interval or a whole run.

use serde::{Deserialize, Serialize};

use super::{Blocks, Fact, Figures, OriginReasons, Reason, Source};

/// Whole numbers only, so that the order of adding cannot matter.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub views: u64,
    pub views_skipped: u64,
    pub views_started: u64,
    pub views_abandoned: u64,
    pub stalls: u64,
    pub blocks: Blocks,
    pub own_bytes: u64,
    pub peer_bytes: u64,
    pub origin_bytes: u64,
    pub reasons: OriginReasons,
    startup_micros: u64,
    played_micros: u64,
    stalled_micros: u64,
}

impl Tally {
    pub fn count(&mut self, fact: Fact) {
        match fact {
            Fact::Skipped => self.views_skipped += 1,
            Fact::Begun => self.views += 1,
            Fact::Started(delay) => {
                self.views_started += 1;
                self.startup_micros += delay.as_nanos() / 1_000;
            }
            Fact::Block { source, size, late, .. } => {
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
                    Source::Own | Source::Peer => {}
                }
            }
            Fact::Missed => {
                self.blocks.wanted += 1;
                self.blocks.missed += 1;
            }
            Fact::Behind(_) | Fact::Sought(_) => {}
            Fact::Abandoned => self.views_abandoned += 1,
            Fact::Stall => self.stalls += 1,
            Fact::Watched { played, stalled } => {
                self.played_micros += played.as_nanos() / 1_000;
                self.stalled_micros += stalled.as_nanos() / 1_000;
            }
        }
    }

    fn fields(&mut self) -> [&mut u64; 21] {
        let Blocks { wanted, own, peers, origin, missed, late } = &mut self.blocks;
        let OriginReasons { no_holder, holders_busy, too_late, peer_failed } = &mut self.reasons;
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
            &mut self.views,
            &mut self.views_skipped,
            &mut self.views_started,
            &mut self.views_abandoned,
            &mut self.stalls,
            &mut self.own_bytes,
            &mut self.peer_bytes,
            &mut self.origin_bytes,
            &mut self.startup_micros,
            &mut self.played_micros,
            &mut self.stalled_micros,
        ]
    }

    pub fn add(&mut self, other: &Self) {
        self.fields().into_iter().zip(other.clone().fields()).for_each(|(sum, part)| *sum += *part);
    }

    pub fn figures(&self) -> Figures {
        let ratio = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let (blocks, saved) = (&self.blocks, self.own_bytes + self.peer_bytes);
        Figures {
            views: self.views,
            offload: ratio(saved, saved + self.origin_bytes),
            completeness: ratio(blocks.wanted - blocks.missed - blocks.late, blocks.wanted),
            stall_ratio: ratio(self.stalled_micros, self.stalled_micros + self.played_micros),
            mean_startup_ms: ratio(self.startup_micros, self.views_started * 1_000),
        }
    }
}
