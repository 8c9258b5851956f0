//! A peer's side of the tracker.

use std::sync::Arc;

use super::messages::TrackerMessage::{self, Answer, Lookup, Report};
use super::settings::TrackerSettings;
use crate::plugin::{
    Address, BlockId, Change, Discovery, DiscoveryContext, Holdings, Need, PartMessage, Search, Size, Time,
    TitleId,
};

pub struct TrackerClient {
    tracker: Address,
    every: Time,
    refresh: Time,
    /// When the next report is due. A peer with an empty cache has nothing to report, and sets no timer.
    due: Option<Time>,
    /// The last report, while the cache is as it says.
    unchanged: Option<Arc<TrackerMessage>>,
    /// A title whose swarm the peer has joined, and which it reports as soon as it holds a block.
    announced: Option<TitleId>,
}

impl TrackerClient {
    pub fn new(settings: &TrackerSettings, tracker: Address) -> Self {
        Self {
            tracker,
            every: settings.report,
            refresh: settings.longest_silence(),
            due: None,
            unchanged: None,
            announced: None,
        }
    }

    fn report(&mut self, cx: &mut DiscoveryContext<'_>) {
        let report = self.unchanged.get_or_insert_with(|| {
            let holdings = Holdings::of(cx.store);
            Arc::new(Report { size: Size::from_bytes(holdings.bitmap_bytes(cx.catalog)), holdings })
        });
        cx.port.send(self.tracker, Arc::clone(report) as _);
        self.due = None;
        if !cx.store.is_empty() {
            self.report_at(cx.port.now() + self.refresh, cx);
        }
    }

    fn report_announced(&mut self, cx: &mut DiscoveryContext<'_>) {
        let is_held = |title: &mut TitleId| cx.store.blocks_of(*title).is_some();
        if self.announced.take_if(is_held).is_some() && self.unchanged.is_none() {
            self.report(cx);
        }
    }

    fn report_at(&mut self, time: Time, cx: &mut DiscoveryContext<'_>) {
        self.due = Some(time);
        cx.port.set_timer(time, 0);
    }

    /// The first change since the last report brings the next one forward, to when it would have
    /// come if the peer had gone on reporting at every turn.
    fn bring_forward(&mut self, due: Time, cx: &mut DiscoveryContext<'_>) {
        let last = due - self.refresh;
        let every = self.every.as_nanos();
        let turns = (cx.port.now() - last).as_nanos().div_ceil(every).max(1);
        let next_turn = last + Time::from_nanos(turns * every);
        if next_turn < due {
            self.report_at(next_turn, cx);
        }
    }
}

impl Discovery for TrackerClient {
    fn look_up(
        &mut self,
        Need { view, block, announces, .. }: Need,
        cx: &mut DiscoveryContext<'_>,
    ) -> Search {
        if announces {
            self.announced = Some(block.title);
            self.report_announced(cx);
        }
        cx.port.send(self.tracker, Arc::new(Lookup { view, title: block.title }));
        Search::Begun
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        if !cx.store.is_empty() {
            self.report(cx);
        }
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        if self.due.is_some() {
            cx.port.send(
                self.tracker,
                Arc::new(Report { holdings: Holdings::default(), size: Size::default() }),
            );
        }
    }

    fn cache_changed(&mut self, _: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        let is_first_change = change != Change::Used && self.unchanged.take().is_some();
        match self.due {
            None => self.report(cx),
            Some(due) if is_first_change => self.bring_forward(due, cx),
            Some(_) => {}
        }
        self.report_announced(cx);
    }

    fn on_message(&mut self, _: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        if let Some(Answer { view, title, holders, .. }) = message.read() {
            cx.conclude(*view, *title, holders.iter());
        }
    }

    fn on_timer(&mut self, _: u64, cx: &mut DiscoveryContext<'_>) {
        // A report that was brought forward leaves its old timer behind.
        if self.due.is_some_and(|due| due <= cx.port.now()) {
            self.report(cx);
        }
    }
}
