//! Evicts by odds that a planner works out for the whole swarm, after Wu and Li, "Keep Cache
//! Replacement Simple in Peer-Assisted VoD Systems".

mod planner;
mod program;

use std::sync::Arc;

use planner::Odds;
pub use planner::Planner;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cooperation::Cooperation;
use super::mirror::{HEARTBEAT, Reporter, Subscribe};
use super::{Entry, Policy, PolicyContext};
use crate::model::{Address, BlockId, Period, Time};
use crate::network::Note;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How often the planner plans.
    every: Period,
}

impl Default for Settings {
    fn default() -> Self {
        Self { every: Period(Time::from_secs(10)) }
    }
}

#[derive(Default)]
pub struct LpOptimal {
    reporter: Reporter,
    /// The planner's last word.
    odds: Option<Arc<dyn Note>>,
}

impl LpOptimal {
    fn subscribe(&mut self, cx: &mut PolicyContext<'_>) {
        let store = cx.store();
        if let Some((planner, outside)) = cx.outside().and_then(|outside| Some((outside.service()?, outside)))
        {
            self.reporter.subscribe(planner, (), store, outside.port());
        }
    }

    fn report(&mut self, status: Option<()>, cx: &mut PolicyContext<'_>) {
        cx.outside().into_iter().for_each(|outside| self.reporter.send(status, outside.port()));
    }
}

impl Policy for LpOptimal {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let (mut blocks, count) = (cx.store().blocks(), cx.store().len());
        let Some(odds) = self.odds.as_ref().and_then(|note| note.read::<Odds>()) else {
            return blocks.nth(cx.random().below(count));
        };
        match cx.random().weighted(blocks.clone().map(|block| odds.eviction(block))) {
            Some(drawn) => blocks.nth(drawn),
            None => blocks.min_by(|a, b| odds.popularity(*a).total_cmp(&odds.popularity(*b))),
        }
    }

    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.reporter.note(entry.block, true);
        self.report(Some(()), cx);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.reporter.note(entry.block, false);
    }

    fn cooperation(&mut self) -> Option<&mut dyn Cooperation> {
        Some(self)
    }
}

impl Cooperation for LpOptimal {
    fn joined(&mut self, cx: &mut PolicyContext<'_>) {
        self.subscribe(cx);
        cx.set_timer_in(HEARTBEAT, 0);
    }

    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {
        self.report(None, cx);
    }

    fn on_note(&mut self, _: Address, note: &Arc<dyn Note>, cx: &mut PolicyContext<'_>) {
        if note.read::<Subscribe>().is_some() {
            self.subscribe(cx);
        } else {
            self.odds = Some(Arc::clone(note));
        }
    }

    fn on_timer(&mut self, _: u64, cx: &mut PolicyContext<'_>) {
        self.report(Some(()), cx);
        cx.set_timer_in(HEARTBEAT, 0);
    }
}
