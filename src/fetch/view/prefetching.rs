//! What of a view's memory an event will need. Nothing here changes what the view does.

use super::View;
use crate::model::{BlockId, prefetch};

impl View {
    /// Has the processor load what the view points to.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(&*self.stream.scheduler);
        self.prefetch_blocks_and_holders();
        if let Some(adaptation) = &self.adaptation {
            prefetch(&**adaptation);
        }
    }

    #[inline]
    pub fn prefetch_blocks_and_holders(&self) {
        self.stream.fetcher.buffer.prefetch();
        self.stream.fetcher.holders.prefetch();
    }

    /// Once that is loaded, what it points to in turn.
    #[inline]
    pub fn prefetch_further(&self) {
        if let Some(adaptation) = &self.adaptation {
            adaptation.prefetch();
        }
    }

    /// The block of its oldest request that is under way.
    pub fn first_requested(&self) -> Option<BlockId> {
        let fetcher = &self.stream.fetcher;
        Some(fetcher.block(fetcher.transfers().first()?.index))
    }
}
