//! At the live edge, a mesh: a few partners that send their buffer maps, the worst of them swapped
//! out now and then. Any other title is fetched from the fastest holder.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::following::{Follow, Followers};
use super::probing::{Release, note_status, probe, probe_again};
use super::ranked::Ranked;
use crate::plugin::{
    Address, BlockNeed, Choice, Count, Invalid, PartMessage, Period, Selection, SelectionContext,
    SelectionFactory, Time,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PartnerSettings {
    /// How many partners a live viewer keeps.
    count: Count,
    /// How often it swaps out the worst.
    swap: Period,
}

impl Default for PartnerSettings {
    fn default() -> Self {
        Self { count: Count(4), swap: Period(Time::from_secs(300)) }
    }
}

pub fn configure(settings: PartnerSettings) -> Result<SelectionFactory, Invalid> {
    let partners = move || Partners {
        settings,
        partners: SmallVec::new(),
        last_swap: None,
        patience: None,
        awaited: None,
    };
    Ok(SelectionFactory::new(partners).with_holder_half(|| Followers::new(false)))
}

#[derive(Debug)]
struct Partners {
    settings: PartnerSettings,
    /// Each with its score since the last swap.
    partners: SmallVec<[(Address, f64); 4]>,
    last_swap: Option<Time>,
    /// The share of a block's time that this viewer waits for a partner to get it, once drawn.
    patience: Option<f64>,
    /// In a site: the block that it waits for, and since when.
    awaited: Option<(u32, Time)>,
}

impl Partners {
    fn is_partner(&self, address: Address) -> bool {
        self.partners.iter().any(|(partner, _)| *partner == address)
    }

    /// Someone must be first to ask the origin. If all waited as long as they could, viewers with one
    /// deadline would all ask at once. So one viewer in twenty never waits, and feeds the others. Nor
    /// does one that has a lower number than every viewer that it knows, so that a small swarm has such
    /// a viewer too. The rest wait for `U^(1/8)` of the time from production to the deadline, with `U`
    /// uniform in 0 to 1.
    ///
    /// In a site they wait that share of a block's time at least, even if they are late. Otherwise
    /// viewers that have stalled together would all ask the origin, keep the site's link full, and
    /// never catch up.
    fn wait_until(&mut self, produced: Time, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Time {
        let random = cx.random();
        let draw = || if random.chance(0.05) { 0.0 } else { random.unit().powf(1.0 / 8.0) };
        let patience = *self.patience.get_or_insert_with(draw);
        let me = cx.me();
        let is_first = cx.holders().iter().all(|holder| !holder.growing || me < holder.address.node);
        if is_first {
            return produced;
        }
        let until = produced + (need.deadline - produced).scaled(patience);
        if cx.sites().site(me).is_none() {
            return until;
        }
        self.awaited.take_if(|(index, _)| *index != need.index);
        let (_, since) = *self.awaited.get_or_insert((need.index, cx.now()));
        let has_local_partner =
            self.partners.iter().any(|(partner, _)| cx.sites().is_local(me, partner.node));
        let least =
            if has_local_partner { cx.title().block_time(need.index).scaled(patience) } else { Time::ZERO };
        until.min(need.latest).max(since + least)
    }

    /// Replaces partners that have failed, and the worst one if it is time to.
    fn keep_steady(&mut self, cx: &mut SelectionContext<'_>) {
        let now = cx.now();
        self.partners.retain(|(partner, _)| cx.holders().get(*partner).is_some());
        let is_swap_due = now - *self.last_swap.get_or_insert(now) >= self.settings.swap.0;
        if !is_swap_due && self.partners.len() == self.settings.count.get() {
            return;
        }
        let others = cx.holders().iter().filter(|holder| holder.growing && !self.is_partner(holder.address));
        let mut others: Vec<Address> = others.map(|holder| holder.address).collect();
        if is_swap_due {
            let worst =
                (0..self.partners.len()).min_by(|&a, &b| self.partners[a].1.total_cmp(&self.partners[b].1));
            if let Some(worst) = worst
                && !others.is_empty()
                && self.partners.len() == self.settings.count.get()
            {
                cx.send(self.partners.remove(worst).0, Arc::new(Release));
            }
            for (_, score) in &mut self.partners {
                *score = 0.0;
            }
            self.last_swap = Some(now);
        }
        let room = self.settings.count.get() - self.partners.len();
        cx.sites().clone().draw(cx.me(), &mut others, room, |other| other.node, cx.random());
        for partner in others {
            self.partners.push((partner, 0.0));
            cx.send(partner, Arc::new(Follow));
        }
    }
}

impl Selection for Partners {
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
        let Some(produced) = need.produced else { return Ranked::Fastest.choose(need, cx) };
        self.keep_steady(cx);
        let choice = Ranked::Fastest.choose_among(need, cx, |address| self.is_partner(address));
        if self.partners.is_empty() {
            return choice;
        }
        let until = self.wait_until(produced, need, cx);
        match choice {
            Choice::Nobody => Choice::Soon(until),
            Choice::Busy(free) if free < until => Choice::Pending(free),
            choice => choice,
        }
    }

    fn on_hearsay(&mut self, holder: Address, cx: &mut SelectionContext<'_>) {
        probe(holder, cx);
    }

    fn on_no_provider(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) {
        // At the live edge, partners say by themselves what they get.
        if need.produced.is_none() {
            probe_again(need.index, cx);
        }
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        note_status(from, message, cx);
    }

    /// A block scores the logarithm of the minutes since the last swap, so recent ones count more.
    fn received(&mut self, from: Address, cx: &mut SelectionContext<'_>) {
        let minutes = (cx.now() - self.last_swap.unwrap_or(cx.now())).as_secs_f64() / 60.0;
        if let Some((_, score)) = self.partners.iter_mut().find(|(partner, _)| *partner == from) {
            *score += (2.0 + minutes).log2();
        }
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        for (partner, _) in self.partners.drain(..) {
            cx.send(partner, Arc::new(Release));
        }
    }
}
