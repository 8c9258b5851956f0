//! Asks every holder at once, and takes the first that offers to send. A holder offers its uplink to
//! one asker at a time, at random. One that has proved too slow is asked only as a last resort.

mod holder;
mod messages;

use std::sync::Arc;

use holder::{Askers, OneDraw};
use messages::{Want, Willing};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::probing::Release;
use crate::plugin::{
    Address, BlockNeed, Choice, Holder, Invalid, PartMessage, Selection, SelectionContext, SelectionFactory,
    Time,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FirstOfferSettings {
    /// Whether a holder whose offer is turned down offers to another asker. If not, it draws one of
    /// those that ask together, and its uplink stays idle if that one has taken another offer.
    offer_again: bool,
}

impl Default for FirstOfferSettings {
    fn default() -> Self {
        Self { offer_again: true }
    }
}

pub fn configure(
    FirstOfferSettings { offer_again }: FirstOfferSettings,
) -> Result<SelectionFactory, Invalid> {
    let factory =
        SelectionFactory::new(move || FirstOffer { withdraws: offer_again, ..FirstOffer::default() });
    Ok(match offer_again {
        true => factory.with_holder_half(Askers::default),
        false => factory.with_holder_half(OneDraw::default),
    })
}

#[derive(Debug, Default)]
struct FirstOffer {
    /// Whether holders hear that their offers are no longer wanted.
    withdraws: bool,
    /// The block that is being asked for, until when, and of whom.
    asking: Option<(u32, Time)>,
    asked: Vec<Address>,
    accepted: Option<Address>,
    /// Whether the last ask brought no offer.
    was_ignored: bool,
}

impl FirstOffer {
    fn release_asked(&mut self, cx: &mut SelectionContext<'_>) {
        if !self.withdraws {
            self.asked.clear();
        } else if !self.asked.is_empty() {
            let release: Arc<dyn PartMessage> = Arc::new(Release);
            for holder in self.asked.drain(..) {
                cx.send(holder, Arc::clone(&release));
            }
        }
    }
}

impl Selection for FirstOffer {
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
        if self.asking.is_none_or(|(index, _)| index != need.index) {
            self.finish(cx);
        }
        if let Some(holder) = self.accepted {
            return Choice::Ask { holder, give_up_at: need.latest };
        }
        let until = self.asking.map_or(cx.now() + cx.timeout(), |(_, until)| until);
        if until <= cx.now() {
            self.release_asked(cx);
            self.was_ignored = true;
            return Choice::Busy(Time::NEVER);
        }
        let asked_before = self.asked.len();
        let holders = cx.holders();
        let is_fast = |holder: &Holder| !holders.is_too_slow(holder, need);
        let has_better = cx.is_origin_up() || (!self.was_ignored && holders.holding(need.index).any(is_fast));
        let mut has_passed_over = false;
        // Holders in other sites are asked if none in the viewer's is fast enough, or those made no offer.
        let is_local = |holder: &Holder| cx.sites().is_local(cx.me(), holder.address.node);
        let keeps_local =
            !self.was_ignored && holders.holding(need.index).any(|it| is_local(it) && is_fast(it));
        for holder in holders.holding(need.index).filter(|holder| !keeps_local || is_local(holder)) {
            if has_better && !is_fast(holder) {
                has_passed_over = true;
            } else if !self.asked.contains(&holder.address) {
                self.asked.push(holder.address);
            }
        }
        if self.asked.len() > asked_before {
            self.asking = Some((need.index, until));
            let want: Arc<dyn PartMessage> = Arc::new(Want(need.index));
            for &holder in &self.asked[asked_before..] {
                cx.send(holder, Arc::clone(&want));
            }
        }
        match self.asking {
            Some(_) => Choice::Pending(until),
            None if has_passed_over => Choice::TooSlow,
            None => Choice::Nobody,
        }
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        let Some(&Willing(index)) = message.read() else { return };
        // Any other offer is turned down: by a release that it has crossed, or by silence.
        if self.asking.is_some_and(|(asked, _)| asked == index) && self.asked.contains(&from) {
            self.asked.retain(|&other| other != from);
            self.release_asked(cx);
            self.accepted = Some(from);
        }
    }

    fn requested(&mut self, _: &mut SelectionContext<'_>) {
        self.asking = None;
        self.accepted = None;
        self.was_ignored = false;
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        self.asked.extend(self.accepted.take());
        self.release_asked(cx);
        self.asking = None;
    }
}
