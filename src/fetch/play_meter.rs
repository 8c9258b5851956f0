//! What a view has played since it last wrote that down.

use super::io::Books;
use crate::metrics::{ViewEvent, ViewRecord};
use crate::model::{Catalog, Time, Title, TitleId};

pub struct PlayMeter {
    /// Of the last block that played, or until one has, of the first that was asked for.
    rendition: TitleId,
    rank: u32,
    has_played: bool,
    blocks: u32,
    time: Time,
    bytes: u64,
}

impl PlayMeter {
    pub fn new(rendition: TitleId, rank: u32) -> Self {
        Self { rendition, rank, has_played: false, blocks: 0, time: Time::ZERO, bytes: 0 }
    }

    pub fn rendition(&self) -> TitleId {
        self.rendition
    }

    /// A block of another rendition than the last is about to play.
    pub fn switch_to(&mut self, rendition: TitleId, catalog: &Catalog, books: &mut impl Books) {
        self.write(Time::ZERO, catalog, books);
        let [from, to] = [self.rendition, rendition].map(|id| catalog.title(id).bitrate.bits_per_sec());
        self.rendition = rendition;
        if self.has_played {
            self.record(ViewEvent::Switched((to - from).abs().round() as u64), books);
        }
    }

    pub fn play(&mut self, index: u32, title: &Title) {
        self.has_played = true;
        self.blocks += 1;
        self.time += title.block_time(index);
        self.bytes += title.block_size(index).bytes();
    }

    /// Writes down what has played, and the time `stalled`.
    pub fn write(&mut self, stalled: Time, catalog: &Catalog, books: &mut impl Books) {
        let played = std::mem::take(&mut self.time);
        let bytes = std::mem::take(&mut self.bytes);
        self.record(ViewEvent::Watched { played, stalled, bytes }, books);
        if self.blocks > 0 {
            let blocks = std::mem::take(&mut self.blocks);
            let bitrate = catalog.title(self.rendition).bitrate;
            self.record(ViewEvent::Played { blocks, time: played, bitrate }, books);
        }
    }

    fn record(&self, event: ViewEvent, books: &mut impl Books) {
        books.ledger().records.push(ViewRecord { title: self.rendition, rank: self.rank, event });
    }
}
