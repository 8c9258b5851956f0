//! The trait for a selection that chooses the blocks as well as the holders.

use super::context::SelectionContext;
use crate::discovery::Offer;
use crate::model::Address;
use crate::network::PartMessage;

/// The viewer's half of a selection that decides which block is requested, when and of whom, and
/// when to turn to the origin. Each view has its own.
///
/// To choose only among holders, [`Selection`](super::Selection) is less work.
#[allow(unused_variables)]
pub trait Scheduler: Send {
    /// Makes the requests that are due. It is called after everything that happens to the view, and
    /// at the time that it asks for with [`SelectionContext::wake_at`].
    fn schedule(&mut self, cx: &mut SelectionContext<'_>);

    /// Discovery has found a holder.
    fn on_offer(&mut self, offer: Offer, cx: &mut SelectionContext<'_>) {
        cx.holders_mut().learn(offer);
    }

    /// A holder's half has sent this view a message.
    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {}

    /// Another viewer of this title has sent a message to this peer's holder's half.
    fn on_fellow_viewer(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {}

    /// A block has arrived.
    fn received(&mut self, from: Address, cx: &mut SelectionContext<'_>) {}

    /// The playhead has jumped.
    fn on_seek(&mut self, cx: &mut SelectionContext<'_>) {}

    /// The view turns to another rendition. This one is not scheduled until it comes back, but still
    /// hears messages. It is finished after 30 s, once its blocks have played.
    fn on_switch(&mut self, cx: &mut SelectionContext<'_>) {}

    /// The view ends in good order. A crash gives no such warning.
    fn finish(&mut self, cx: &mut SelectionContext<'_>) {}
}
