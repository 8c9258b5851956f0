//! What a bitrate rule can see.

use super::loader_meter::BySource;
use crate::discovery::Offer;
use crate::fetch::holders::Holders;
use crate::model::{Catalog, Rate, Size, Time, Title, TitleId};

/// One view, as its bitrate rule sees it. It has no link's true rate, which no player knows.
///
/// A call that names a rung that does not exist ends the run.
pub struct RuleContext<'a> {
    pub(crate) now: Time,
    pub(crate) catalog: &'a Catalog,
    pub(crate) title: TitleId,
    pub(crate) rungs: usize,
    pub(crate) index: u32,
    pub(crate) last_rung: Option<usize>,
    pub(crate) buffered: Time,
    pub(crate) buffer_cap: Time,
    pub(crate) has_started: bool,
    pub(crate) received: BySource<u64>,
    pub(crate) surveyed: &'a [Vec<Offer>],
    pub(crate) holders: &'a dyn Fn(usize) -> Option<&'a Holders>,
}

impl RuleContext<'_> {
    /// The emulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// How many rungs there are to choose from. Those above the viewer's `max_bitrate` are left out.
    pub fn rungs(&self) -> usize {
        self.rungs
    }

    /// The title at one rung, with the sizes of its blocks.
    pub fn rendition(&self, rung: usize) -> &Title {
        assert!(
            rung < self.rungs,
            "it named rung {rung}, and this view has only rungs 0 to {}: keep under `RuleContext::rungs()`",
            self.rungs - 1
        );
        self.catalog.title(self.catalog.rendition(self.title, rung))
    }

    /// A rung's nominal bitrate.
    pub fn bitrate(&self, rung: usize) -> Rate {
        self.rendition(rung).bitrate
    }

    /// The highest rung that `fits`, or else the lowest.
    pub fn highest(&self, fits: impl Fn(usize) -> bool) -> usize {
        (1..self.rungs).rfind(|&rung| fits(rung)).unwrap_or(0)
    }

    /// The block that is being chosen for, or checked.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// How long that block plays.
    pub fn block_time(&self) -> Time {
        self.rendition(0).block_time(self.index)
    }

    /// The rung that the player last asked for.
    pub fn last_rung(&self) -> Option<usize> {
        self.last_rung
    }

    /// How long play can go on with the blocks that the player has.
    pub fn buffered(&self) -> Time {
        self.buffered
    }

    /// What [`Self::buffered`] stays under: as a rule, the scenario's `player.buffer`.
    pub fn buffer_cap(&self) -> Time {
        self.buffer_cap
    }

    /// False until play starts, and during a seek.
    pub fn has_started(&self) -> bool {
        self.has_started
    }

    /// Whether the title is still being produced.
    pub fn is_live(&self) -> bool {
        self.catalog.is_live(self.title, self.now)
    }

    /// What the view knows of a rung's holders, if it has that rendition open: it is fetching from it,
    /// or has lately done so.
    pub fn holders(&self, rung: usize) -> Option<&Holders> {
        (self.holders)(rung)
    }

    /// The holders of a rung that discovery has named since the last [survey](super::RungChoice::surveying) began.
    pub fn surveyed(&self, rung: usize) -> &[Offer] {
        self.surveyed.get(rung).map_or(&[], Vec::as_slice)
    }

    /// The whole blocks that the view has got so far, from any source but its own cache.
    pub fn received(&self) -> Size {
        Size::from_bytes(self.received.all)
    }

    /// Those of them that a server finished sending.
    pub fn received_from_servers(&self) -> Size {
        Size::from_bytes(self.received.servers)
    }
}

impl std::fmt::Debug for RuleContext<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RuleContext")
            .field("now", &self.now)
            .field("index", &self.index)
            .finish_non_exhaustive()
    }
}
