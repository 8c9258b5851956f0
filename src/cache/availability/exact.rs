//! A peer's side of the exact policy: it reports its cache, and does as the planner advises.

use std::sync::Arc;

use super::planner::{Advice, Played};
use super::uptime::Uptime;
use super::{REPORT, Settings, Status};
use crate::cache::cooperation::{Cooperation, News};
use crate::cache::mirror::{HEARTBEAT, Reporter, Subscribe};
use crate::cache::{Entry, Policy, PolicyContext};
use crate::model::{Address, BlockId};
use crate::network::Note;

pub struct Exact {
    reporter: Reporter,
    uptime: Uptime,
    community: u32,
}

impl Exact {
    pub fn new(settings: &Settings) -> Self {
        Self { reporter: Reporter::default(), uptime: Uptime::new(*settings), community: 0 }
    }

    fn subscribe(&mut self, cx: &mut PolicyContext<'_>) {
        let (store, status) = (cx.store(), Status::of(self.community, self.uptime.own_share(), cx));
        if let Some((planner, outside)) = cx.outside().and_then(|outside| Some((outside.service()?, outside)))
        {
            self.reporter.subscribe(planner, status, store, outside.port());
        }
    }

    fn report(&mut self, cx: &mut PolicyContext<'_>) {
        let status = Status::of(self.community, self.uptime.own_share(), cx);
        cx.outside().into_iter().for_each(|outside| self.reporter.send(Some(status), outside.port()));
    }
}

impl Policy for Exact {
    /// Room is made only on the planner's advice.
    fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
        None
    }

    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.reporter.note(entry.block, true);
        self.report(cx);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.reporter.note(entry.block, false);
    }

    fn cooperation(&mut self) -> Option<&mut dyn Cooperation> {
        Some(self)
    }
}

impl Cooperation for Exact {
    fn joined(&mut self, cx: &mut PolicyContext<'_>) {
        self.subscribe(cx);
        self.uptime.joined(cx);
        cx.set_timer_in(HEARTBEAT, REPORT);
    }

    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {
        cx.outside().into_iter().for_each(|outside| self.reporter.send(None::<Status>, outside.port()));
    }

    fn played(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {
        let kept = cx.store().contains(block);
        if let Some((planner, outside)) =
            cx.outside().filter(|_| !kept).and_then(|outside| Some((outside.service()?, outside)))
        {
            outside.port().send(planner, Arc::new(Played(block)));
        }
    }

    fn on_news(&mut self, news: &News, cx: &mut PolicyContext<'_>) {
        if let News::Community(community, _) = *news {
            self.community = community;
            self.report(cx);
        }
    }

    fn on_note(&mut self, from: Address, note: &Arc<dyn Note>, cx: &mut PolicyContext<'_>) {
        if let Some(&Advice(change)) = note.read() {
            cx.outside().into_iter().for_each(|outside| outside.make(change));
        } else if note.read::<Subscribe>().is_some() {
            self.subscribe(cx);
        } else if let Some(outside) = cx.outside() {
            self.uptime.on_note(from, &**note, outside.port());
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut PolicyContext<'_>) {
        if token == REPORT {
            self.report(cx);
            cx.set_timer_in(HEARTBEAT, REPORT);
        } else if let Some(outside) = cx.outside() {
            self.uptime.on_timer(outside);
        }
    }
}
