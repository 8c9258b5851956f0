//! One provider for a whole view: the holder of most of the title that has room for another stream.
//! One that cannot keep up is left for another holder, or helped out by the origin.

use std::cmp::Reverse;
use std::sync::Arc;

use super::probing::{Holds, Release, SHORT_MESSAGE};
use crate::plugin::{
    Address, BlockNeed, Choice, Holder, HolderContext, HolderHalf, Invalid, NoSettings, PartMessage, Payload,
    RemoteView, Selection, SelectionContext, SelectionFactory, Size, Time,
};

pub fn configure(_: NoSettings) -> Result<SelectionFactory, Invalid> {
    Ok(SelectionFactory::new(MostComplete::default).with_holder_half(|| StreamGranter))
}

/// Asks for room on the uplink for the rest of the view.
struct Reserve;

pub struct ReserveReply {
    pub holds: Holds,
    pub granted: bool,
    /// Whether the holder's policy thinks the title worth another copy.
    pub recommended: bool,
}

impl Payload for Reserve {
    fn kind(&self) -> &'static str {
        "reserve"
    }

    fn size(&self) -> Size {
        SHORT_MESSAGE
    }
}

impl Payload for ReserveReply {
    fn kind(&self) -> &'static str {
        self.holds.kind()
    }

    fn size(&self) -> Size {
        self.holds.size()
    }
}

struct StreamGranter;

impl HolderHalf for StreamGranter {
    fn on_message(&mut self, from: RemoteView, message: &dyn PartMessage, cx: &mut HolderContext<'_>) {
        if message.read::<Release>().is_some() {
            return cx.release(from);
        }
        let status = cx.status(from.title);
        let granted = !status.blocks.is_empty() && cx.has_room(from.title);
        if granted {
            cx.reserve(from);
        }
        cx.note_demand(from.title);
        let recommended = cx.recommends(from.title);
        cx.send(from, Arc::new(ReserveReply { holds: Holds(status), granted, recommended }));
    }
}

#[derive(Clone, Copy, Debug, Default)]
enum Stream {
    #[default]
    None,
    /// Waiting for a holder's answer, until then.
    Asking(Address, Time),
    Granted(Address),
}

#[derive(Debug, Default)]
struct MostComplete {
    stream: Stream,
    /// The holders that have been asked, and whether one refused.
    tried: Vec<Address>,
    refused: bool,
    /// How many holders were known when the provider was chosen. More means a new search.
    known: usize,
}

impl Selection for MostComplete {
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
        let now = cx.now();
        let holders = cx.holders();
        let mut only_with_block = false;
        let is_untried = |holder: &&Holder| !self.tried.contains(&holder.address);
        let is_too_slow = |holder: &Holder| holders.is_too_slow(holder, need);
        let has_faster = || holders.holding(need.index).filter(is_untried).any(|holder| !is_too_slow(holder));
        match self.stream {
            Stream::Asking(_, until) if now < until => return Choice::Pending(until),
            Stream::Granted(provider) => match holders.get(provider) {
                Some(holder) if is_too_slow(holder) && has_faster() => only_with_block = true,
                Some(holder)
                    if is_too_slow(holder) && cx.is_origin_up() && holder.blocks.contains(need.index) =>
                {
                    return Choice::TooSlow;
                }
                // One that is still watching may have got the block since it last said what it holds.
                Some(holder) if holder.blocks.contains(need.index) || (holder.growing && !need.retry) => {
                    return if holder.busy_until <= now {
                        Choice::Ask { holder: provider, give_up_at: Time::NEVER }
                    } else {
                        Choice::Busy(holder.busy_until)
                    };
                }
                Some(_) if holders.iter().count() <= self.known => return Choice::Nobody,
                Some(_) => only_with_block = true,
                None => {}
            },
            Stream::Asking(..) | Stream::None => {}
        }
        let untried = holders.iter().filter(is_untried);
        let useful = untried.filter(|holder| !only_with_block || holder.blocks.contains(need.index));
        let is_remote = |holder: &Holder| !cx.sites().is_local(cx.me(), holder.address.node);
        let next = useful
            .min_by_key(|holder| (is_too_slow(holder), is_remote(holder), Reverse(holder.blocks.len())));
        self.known = holders.iter().count();
        let Some(next) = next.map(|holder| holder.address) else {
            return if self.refused && !only_with_block { Choice::Busy(Time::NEVER) } else { Choice::Nobody };
        };
        self.finish(cx);
        self.tried.push(next);
        let until = now + cx.timeout();
        self.stream = Stream::Asking(next, until);
        cx.send(next, Arc::new(Reserve));
        Choice::Pending(until)
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        let Some(ReserveReply { holds: Holds(status), granted, recommended }) = message.read() else {
            return;
        };
        if *granted {
            cx.advise_policy(*recommended);
        }
        if matches!(self.stream, Stream::Asking(asked, _) if asked == from) {
            self.stream = if *granted { Stream::Granted(from) } else { Stream::None };
            self.refused = !granted && !status.blocks.is_empty();
        } else if *granted {
            cx.send(from, Arc::new(Release));
        }
        let now = cx.now();
        cx.holders_mut().on_status(from, status, now);
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        if let Stream::Granted(provider) = std::mem::take(&mut self.stream) {
            cx.send(provider, Arc::new(Release));
        }
    }
}
