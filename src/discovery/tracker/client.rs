//! A peer's side of the tracker.

use std::sync::Arc;

use super::Settings;
use super::notes::{Answer, Lookup, Report, bitmap_bytes};
use crate::discovery::{Discovery, DiscoveryContext, Finding, Need, Offer};
use crate::model::{Address, BlockId, Size, Time};
use crate::network::Note;

pub struct Client {
    tracker: Address,
    every: Time,
    /// A peer with an empty cache has nothing to report, and sets no timer.
    reporting: bool,
    /// The last report, while the cache is as it says.
    unchanged: Option<Arc<Report>>,
}

impl Client {
    pub fn new(settings: &Settings, tracker: Address) -> Self {
        Self { tracker, every: settings.report, reporting: false, unchanged: None }
    }

    fn report(&mut self, cx: &mut DiscoveryContext<'_>) {
        let report = self.unchanged.get_or_insert_with(|| {
            let mut holdings: Vec<_> =
                cx.store.titles().map(|(title, blocks)| (title, blocks.clone())).collect();
            holdings.sort_unstable_by_key(|&(title, _)| title);
            let bytes = holdings.iter().map(|&(title, _)| bitmap_bytes(cx.catalog.title(title).blocks)).sum();
            Arc::new(Report { holdings: holdings.into(), size: Size::from_bytes(bytes) })
        });
        cx.port.send(self.tracker, Arc::clone(report) as _);
        self.reporting = !cx.store.is_empty();
        if self.reporting {
            cx.port.set_timer(cx.port.now() + self.every, 0);
        }
    }
}

impl Discovery for Client {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> bool {
        cx.port.send(self.tracker, Arc::new(Lookup { view, title: block.title }));
        true
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        if !cx.store.is_empty() {
            self.report(cx);
        }
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        if self.reporting {
            cx.port.send(self.tracker, Arc::new(Report { holdings: Arc::default(), size: Size::default() }));
        }
    }

    fn cache_changed(&mut self, _: BlockId, _: bool, cx: &mut DiscoveryContext<'_>) {
        self.unchanged = None;
        if !self.reporting {
            self.report(cx);
        }
    }

    fn on_note(&mut self, _: Address, note: &dyn Note, cx: &mut DiscoveryContext<'_>) {
        let Some(Answer { view, title, holders, .. }) = note.read() else { return };
        for (holder, blocks) in holders {
            cx.findings.push(Finding::Supply(holder.node, *title, blocks.clone()));
            cx.findings.push(Finding::Offer(
                *view,
                Offer { holder: *holder, blocks: blocks.clone(), round_trip: None },
            ));
        }
        cx.findings.push(Finding::Searched(*view));
    }

    fn on_timer(&mut self, _: u64, cx: &mut DiscoveryContext<'_>) {
        self.report(cx);
    }
}
