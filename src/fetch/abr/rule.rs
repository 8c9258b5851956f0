//! The trait for a bitrate rule.

use super::context::RuleContext;
use crate::model::{Rate, Size, Time};

/// Chooses the rung of each block of one view. Each view of a title with a ladder has its own.
///
/// Only [`choose`](Self::choose) is required.
#[allow(unused_variables)]
pub trait BitrateRule: Send {
    /// Chooses the rung of the next block. It is asked when the block before has arrived, and
    /// `player.buffer` has room for this one.
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice;

    /// A block has arrived. One from the viewer's own cache says nothing of the network, and is left out.
    fn on_download(&mut self, download: &BlockDownload) {}

    /// Looks at a download that is under way, at the time that [`RungChoice::checked_after`] asked for.
    fn check(&mut self, download: &BlockDownload, cx: &RuleContext<'_>) -> DownloadVerdict {
        DownloadVerdict::Finish
    }

    /// What the rule takes the throughput to be. It is only shown in traces.
    fn estimate(&self) -> Option<Rate> {
        None
    }
}

/// What a rule decides for one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RungChoice {
    /// From 0 for the lowest bitrate. One that is not under [`RuleContext::rungs`] ends the run.
    pub rung: usize,
    /// How long the player waits before it asks for the block.
    pub pause: Time,
    /// How long after that the rule wants to [check](BitrateRule::check) on the download.
    pub check_after: Time,
    /// The buffer that the rule would have for the next block.
    pub buffer: Time,
    /// Whether discovery is to be asked who holds the other rungs.
    pub surveys: bool,
}

impl RungChoice {
    /// Asks for the block at once, and lets it finish.
    pub fn new(rung: usize) -> Self {
        Self { rung, pause: Time::ZERO, check_after: Time::NEVER, buffer: Time::ZERO, surveys: false }
    }

    /// Asks for it only after a pause.
    #[must_use]
    pub fn after(self, pause: Time) -> Self {
        Self { pause, ..self }
    }

    /// Has the download checked if it takes this long. That is not done under a selection that
    /// prefetches, such as `windows`, since such a loader hides its progress from the player.
    #[must_use]
    pub fn checked_after(self, check_after: Time) -> Self {
        Self { check_after, ..self }
    }

    /// Asks for a longer buffer than the default of `player.buffer`. That is granted on demand, unless the
    /// scenario gives the key or its selection prefetches.
    #[must_use]
    pub fn buffering(self, buffer: Time) -> Self {
        Self { buffer, ..self }
    }

    /// Has discovery asked who holds the other rungs, at the price of a search for each. The answers
    /// appear in [`RuleContext::surveyed`]. A discovery that works in rounds is not asked.
    #[must_use]
    pub fn surveying(self, surveys: bool) -> Self {
        Self { surveys, ..self }
    }
}

/// What is to become of a download that is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DownloadVerdict {
    /// It goes on to its end.
    Finish,
    /// It goes on, and is checked again after so long.
    CheckAfter(Time),
    /// It is cancelled, and the rule chooses for that block again.
    Abandon,
}

/// What a player has measured of one block.
///
/// Under a selection that prefetches, these are the figures that the loader reports to the player.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BlockDownload {
    /// The block's rung.
    pub rung: usize,
    /// How long it plays.
    pub plays: Time,
    /// Its size.
    pub size: Size,
    /// How much of that has come.
    pub received: Size,
    /// The time since its first request, with any that failed.
    pub elapsed: Time,
    /// How much of that passed before the first byte, if one has come.
    pub first_byte: Option<Time>,
    /// The round trip of the connection to its provider.
    pub round_trip: Time,
}

impl BlockDownload {
    /// What has been received, over the elapsed time less a `wait` that the rule takes to be latency.
    pub fn throughput(&self, wait: Time) -> Rate {
        let time = (self.elapsed - wait).max(Time::from_nanos(1_000));
        Rate::from_bits_per_sec(self.received.bits() / time.as_secs_f64())
    }
}
