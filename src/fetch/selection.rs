//! The trait for a selection that chooses whom to ask.

use super::context::SelectionContext;
use super::need::BlockNeed;
use crate::model::{Address, Time};
use crate::network::PartMessage;

/// What a selection decides for a block. With any choice but the first two, the view looks for more
/// holders and then turns to the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Request it.
    Ask {
        /// Of whom.
        holder: Address,
        /// When to turn to the origin if it is not whole, as a rule [`BlockNeed::latest`].
        give_up_at: Time,
    },
    /// An answer is awaited until then.
    Pending(Time),
    /// Those that hold the block and have room would be too late.
    TooSlow,
    /// All that hold it are busy, the first of them until then.
    Busy(Time),
    /// Nobody has it, but someone may by then. The view waits no longer than [`BlockNeed::latest`],
    /// unless it keeps to a site, whose link the origin would have to cross.
    Soon(Time),
    /// No known holder has it.
    Nobody,
}

/// The viewer's half of a selection that chooses a holder for each block. Each view has its own, and
/// gets a new one when its viewer seeks or it changes rendition.
///
/// The view requests blocks in the order in which they play, and deals with searches, time-outs,
/// refusals and the origin. Only [`choose`](Self::choose) is required.
#[allow(unused_variables)]
pub trait Selection: Send {
    /// Chooses a provider. Until the block has been requested, it is asked again after everything
    /// that happens to the view.
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice;

    /// Discovery has named a new holder, which has not itself been heard from.
    fn on_hearsay(&mut self, holder: Address, cx: &mut SelectionContext<'_>) {}

    /// For the first time, there was no provider for this block.
    fn on_no_provider(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) {}

    /// A holder's half has sent this view a message.
    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {}

    /// The holder that was last chosen has been asked.
    fn requested(&mut self, cx: &mut SelectionContext<'_>) {}

    /// A block has arrived.
    fn received(&mut self, from: Address, cx: &mut SelectionContext<'_>) {}

    /// No more blocks are needed. It may be called more than once.
    fn finish(&mut self, cx: &mut SelectionContext<'_>) {}
}
