//! The renditions that a view has left, and still keeps open.

use crate::fetch::factory::SelectionFactory;
use crate::fetch::io::ViewIo;
use crate::fetch::player::Player;
use crate::fetch::stream::RungStream;
use crate::model::{Time, TitleId, prefetch};
use crate::workload::ViewRequest;

/// As long as p2p-media-loader stays in the swarm of a rendition that it has left.
const LINGER: Time = Time::from_secs(30);

/// A stream that fetches nothing, but still hears from its holders and serves its viewers.
struct LeftStream {
    /// Boxed, since every event of the view looks at the other two.
    stream: Box<RungStream>,
    until: Time,
    /// It also stays open until the playhead reaches this block, since blocks of it are in the buffer.
    last_block: u32,
}

pub struct LeftRenditions {
    selection: SelectionFactory,
    open: Vec<LeftStream>,
    /// Those that the peer has not been told of yet.
    closed: Vec<TitleId>,
    has_switched: bool,
}

impl LeftRenditions {
    pub fn new(selection: SelectionFactory) -> Self {
        Self { selection, open: Vec::new(), closed: Vec::new(), has_switched: false }
    }

    #[inline]
    pub fn prefetch(&self) {
        prefetch(&self.open[..]);
    }

    pub fn iter(&self) -> impl Iterator<Item = &RungStream> {
        self.open.iter().map(|left| &*left.stream)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut RungStream> {
        self.open.iter_mut().map(|left| &mut *left.stream)
    }

    /// The streams, if one has been left since the last call.
    #[inline]
    pub fn take_just_left(&mut self) -> impl Iterator<Item = &mut RungStream> {
        let count = if std::mem::take(&mut self.has_switched) { self.open.len() } else { 0 };
        self.iter_mut().take(count)
    }

    /// Puts the stream of another rung in the place of the `current` one, which has no request under way.
    pub fn switch(&mut self, current: &mut RungStream, rung: usize, player: &Player, io: &mut impl ViewIo) {
        current.tell(player, io, |scheduler, cx| scheduler.on_switch(cx));
        let fetcher = &current.fetcher;
        let title = fetcher.config.catalog.rendition(current.rendition(), rung);
        let last_block = fetcher.buffer.end();
        let mut stream = match self.open.iter().position(|left| left.stream.rendition() == title) {
            Some(position) => self.open.remove(position).stream,
            None => {
                let id = fetcher.view_at(rung);
                let request = ViewRequest { title, ..fetcher.request };
                Box::new(RungStream::open(id, request, 0, &fetcher.config, &self.selection, io))
            }
        };
        current.fetcher.hand_over(&mut stream.fetcher);
        std::mem::swap(current, &mut stream);
        self.has_switched = true;
        self.open.push(LeftStream { stream, until: io.now() + LINGER, last_block });
    }

    /// The buffer has been emptied, so no stream has a block in it.
    pub fn on_flush(&mut self) {
        for left in &mut self.open {
            left.last_block = 0;
        }
    }

    /// Closes those that have had their time, and says when the next will have.
    pub fn close_due(&mut self, player: &Player, io: &mut impl ViewIo) -> Time {
        if self.open.is_empty() {
            return Time::NEVER;
        }
        let now = io.now();
        let has_played = |left: &LeftStream| left.last_block <= player.next_block();
        for mut left in self.open.extract_if(.., |left| has_played(left) && left.until <= now) {
            left.stream.close(true, player, io);
            self.closed.push(left.stream.rendition());
        }
        self.open.iter().filter(|left| has_played(left)).map(|left| left.until).fold(Time::NEVER, Time::min)
    }

    pub fn pop_closed(&mut self) -> Option<TitleId> {
        self.closed.pop()
    }
}
