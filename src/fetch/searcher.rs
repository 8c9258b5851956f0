//! When one view asks discovery for holders, and how long it waits for the answers.

use tracing::debug_span;

use super::io::HolderSearch;
use super::settings::FetchConfig;
use crate::discovery::{Need, Search};
use crate::model::{BoxedSpan, Time};

#[derive(Debug)]
pub struct Searcher {
    timeout: Time,
    look_again: Time,
    /// When the last search began, and until when its answers are waited for.
    began: Option<Time>,
    until: Time,
    /// The first block that no round has covered.
    covered: u32,
    span: BoxedSpan,
}

impl Searcher {
    pub fn new(config: &FetchConfig) -> Self {
        let settings = &config.settings;
        // A player that is studied alone has nobody to find, and waiting for answers would sway its rule.
        let is_alone = config.peers == 1 && config.catalog.has_ladders();
        Self {
            timeout: settings.timeout,
            look_again: if is_alone { Time::NEVER } else { settings.look_again.0 },
            began: is_alone.then_some(Time::ZERO),
            until: Time::ZERO,
            covered: 0,
            span: BoxedSpan::default(),
        }
    }

    /// Until when the search under way may bring news.
    pub fn news_until(&self) -> Time {
        self.until
    }

    pub fn on_search_over(&mut self) {
        self.until = Time::ZERO;
        self.span = BoxedSpan::default();
    }

    /// The playhead has jumped, perhaps to a round that was searched long ago.
    pub fn on_jump(&mut self) {
        self.covered = 0;
    }

    /// In a trace, a lookup lasts until its first answer or its time-out.
    #[inline]
    pub fn close_span(&mut self, answered: bool, now: Time) {
        if answered || self.until <= now {
            self.span = BoxedSpan::default();
        }
    }

    fn look_up(&mut self, need: Need, now: Time, discovery: &mut dyn HolderSearch) -> Search {
        let search = discovery.look_up(need);
        if search == Search::Begun {
            self.until = now + self.timeout;
            self.span = debug_span!("lookup", block = need.block.index).into();
        }
        search
    }

    /// For a discovery that works in rounds of so many blocks: sees that the block's round has
    /// its search. Returns `None` if it had one already.
    pub fn cover(
        &mut self,
        need: Need,
        round: u32,
        now: Time,
        discovery: &mut dyn HolderSearch,
    ) -> Option<Search> {
        if need.block.index < self.covered {
            return None;
        }
        let search = self.look_up(need, now, discovery);
        if !matches!(search, Search::NotBefore(_)) {
            self.covered = (need.block.index / round + 1) * round;
        }
        Some(search)
    }

    /// For any other discovery: searches for a block with no holder, if `fetch.look_again` allows.
    /// Returns when it next would.
    pub fn look_again(
        &mut self,
        need: Need,
        first_try: bool,
        now: Time,
        discovery: &mut dyn HolderSearch,
    ) -> Time {
        // One block searches twice only after a while, or a short `look_again` would never let it go.
        let repeat = self.look_again.max(self.timeout * 2);
        let pause = if first_try { self.look_again } else { repeat };
        if self.until <= now && self.began.is_none_or(|last| last + pause <= now) {
            self.began = Some(now);
            self.look_up(need, now, discovery);
        }
        self.began.map_or(Time::NEVER, |last| last + repeat)
    }
}
