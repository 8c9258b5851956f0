//! What discovery says of the rungs that a view is not fetching.

use crate::discovery::{Need, Offer};
use crate::fetch::fetcher::Fetcher;
use crate::fetch::holders::MOST_HOLDERS;
use crate::fetch::io::ViewIo;

/// The offers since the last survey began, by rung. It is empty unless a rule asks for surveys.
#[derive(Default)]
pub struct Survey(Vec<Vec<Offer>>);

impl Survey {
    /// Asks who holds a block of each other rung. A discovery that works in rounds is not asked, since it
    /// would take that for the view's own progress.
    pub fn begin(&mut self, rungs: usize, index: u32, fetcher: &Fetcher, io: &mut impl ViewIo) {
        if io.round().is_some() {
            return;
        }
        self.0 = vec![Vec::new(); rungs];
        for rung in (0..rungs).filter(|&rung| rung != fetcher.buffer.rung()) {
            let (view, block) = (fetcher.view_at(rung), fetcher.block_at(rung, index));
            io.look_up(Need { view, block, wanted_at: io.now(), announces: false });
        }
    }

    pub fn on_offer(&mut self, rung: usize, offer: &Offer) {
        let Some(offers) = self.0.get_mut(rung) else { return };
        offers.retain(|known| known.holder.node != offer.holder.node);
        if offers.len() < MOST_HOLDERS {
            offers.push(offer.clone());
        }
    }

    pub fn offers(&self) -> &[Vec<Offer>] {
        &self.0
    }

    pub fn end(&self, fetcher: &Fetcher, io: &mut impl ViewIo) {
        for rung in 0..self.0.len() {
            io.end_search(fetcher.view_at(rung));
        }
    }
}
