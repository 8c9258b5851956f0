//! What a view has kept of blocks whose transfers broke off, under `fetch.resume`.

use crate::metrics::ViewEvent;
use crate::model::Size;

#[derive(Debug)]
struct PartialBlock {
    index: u32,
    from_peers: u32,
    from_origin: u32,
}

/// They stay out of the cache until they are whole.
#[derive(Debug, Default)]
pub struct PartialBlocks(Vec<PartialBlock>);

impl PartialBlocks {
    /// Where a request for a block begins.
    pub fn offset(&self, index: u32) -> u32 {
        self.0
            .iter()
            .find(|block| block.index == index)
            .map_or(0, |block| block.from_peers + block.from_origin)
    }

    pub fn keep(&mut self, index: u32, part: Size, from_origin: bool) {
        let position = self.0.iter().position(|block| block.index == index).unwrap_or_else(|| {
            self.0.push(PartialBlock { index, from_peers: 0, from_origin: 0 });
            self.0.len() - 1
        });
        let block = &mut self.0[position];
        *(if from_origin { &mut block.from_origin } else { &mut block.from_peers }) += part.bytes() as u32;
    }

    /// A block is whole. If it came in parts, this is the event that credits the earlier ones.
    pub fn complete(&mut self, index: u32) -> Option<ViewEvent> {
        let position = self.0.iter().position(|block| block.index == index)?;
        let PartialBlock { from_peers, from_origin, .. } = self.0.swap_remove(position);
        Some(ViewEvent::Resumed { from_peers, from_origin })
    }

    pub fn forget_before(&mut self, index: u32) {
        self.0.retain(|block| block.index >= index);
    }
}
