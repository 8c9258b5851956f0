//! What one node's links have carried.

use smallvec::SmallVec;

/// Why a message did not arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Full,
    Loss,
    Offline,
    Partition,
    /// Both ends are behind address translation.
    Nat,
}

impl Cause {
    pub const NAMES: [&str; 5] = ["full", "loss", "offline", "partition", "nat"];
}

/// Counts of control messages, and of bytes.
#[derive(Clone, Debug, Default)]
pub struct Traffic {
    /// Messages sent, by kind.
    pub sent: SmallVec<[(&'static str, u64); 4]>,
    pub delivered: u64,
    /// By [`Cause`].
    pub dropped: [u64; Cause::NAMES.len()],
    pub control_bytes: u64,
    /// Bytes of transfers that left this node.
    pub uploaded_bytes: u64,
    /// Bytes of transfers to this node that broke off, or found nobody waiting for them.
    pub wasted_bytes: u64,
}

impl Traffic {
    #[inline]
    pub fn count_sent(&mut self, kind: &'static str, messages: u64) {
        match self.sent.iter_mut().find(|(known, _)| std::ptr::eq(*known, kind)) {
            Some((_, count)) => *count += messages,
            None => self.count_by_text(kind, messages),
        }
    }

    /// One name may stand at several addresses.
    #[inline(never)]
    fn count_by_text(&mut self, kind: &'static str, messages: u64) {
        match self.sent.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, count)) => *count += messages,
            None => self.sent.push((kind, messages)),
        }
    }

    pub fn add(&mut self, other: &Self) {
        for &(kind, messages) in other.sent.iter() {
            self.count_sent(kind, messages);
        }
        self.delivered += other.delivered;
        for (sum, dropped) in self.dropped.iter_mut().zip(other.dropped) {
            *sum += dropped;
        }
        self.control_bytes += other.control_bytes;
        self.uploaded_bytes += other.uploaded_bytes;
        self.wasted_bytes += other.wasted_bytes;
    }
}
