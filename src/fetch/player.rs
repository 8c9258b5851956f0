//! The playhead of one view: start-up, play, stalls and skips.

use super::settings::{Late, PlayerSettings};
use crate::model::{Time, Title};

/// A view that is cut off before it starts has failed if it had waited this long.
pub const FAIR_WAIT: Time = Time::from_secs(10);

/// Waiting for play to start is no stall, until blocks take so many times as long as they play.
const SLOWEST_START: u32 = 3;

/// How far a block has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Awaited,
    /// Its first byte has come.
    Arriving,
    Here,
    /// Given up.
    Lost,
}

/// What the player did, or needs done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Started,
    /// The playhead has begun to move, but the first block is lost.
    StartedEmpty,
    /// Play has gone on, this long after a jump.
    Sought(Time),
    /// The viewer jumps from here.
    Jump,
    /// The viewer has waited as long as it will.
    Abandoned,
    /// The playhead has passed the next block.
    Consumed,
    /// The next block is late, and must be given up.
    Skip,
    Stalled,
    Resumed,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Starting,
    /// The next block must be whole by then.
    Playing(Time),
    Stalled {
        since: Time,
        counted: Time,
    },
}

/// The live source of a title: so much of it had been produced at one time.
#[derive(Clone, Copy, Debug)]
struct LiveEdge {
    at: Time,
    position: Time,
}

impl LiveEdge {
    fn position_at(self, time: Time) -> Time {
        self.position + time - self.at
    }

    /// When it reaches a position, or zero if that was before the run.
    fn time_of(self, position: Time) -> Time {
        self.at + position - self.position
    }
}

#[derive(Debug)]
pub struct Player {
    title: Title,
    start_after: u32,
    late: Late,
    state: State,
    begun: Time,
    /// The block with which the view began.
    first: u32,
    /// The first block that the playhead has not passed, and the one at which the view ends.
    next: u32,
    end: u32,
    /// How many blocks from `next` on may be fetched, and the first that never is.
    ahead: u32,
    fetch_end: u32,
    /// The viewer jumps before this block plays.
    jump_at: u32,
    has_jumped: bool,
    /// How long the viewer waits for play to start or resume.
    patience: Time,
    live: Option<LiveEdge>,
    /// Play does not start before then.
    ready: Time,
    stalled: Time,
}

impl Player {
    /// Plays so many `blocks`: from the first, or if the title is live, from a buffer behind its `edge`.
    pub fn new(title: Title, blocks: u32, edge: Option<Time>, settings: &PlayerSettings, now: Time) -> Self {
        let block_time = title.usual_block_time();
        let buffer =
            settings.buffer.as_nanos().div_ceil(block_time.as_nanos()).min(title.blocks.into()) as u32;
        let ahead = buffer.max(settings.start_after).clamp(1, title.blocks);
        let live = edge.map(|position| LiveEdge { at: now, position });
        let produced = edge.map_or(0, |position| title.block_at(position));
        let next = produced.saturating_sub(ahead);
        let ready = live.map_or(now, |live| now.max(live.time_of(title.start_of(next + ahead))));
        let end = (next + blocks).min(title.blocks);
        Self {
            start_after: settings.start_after,
            late: settings.late,
            state: State::Starting,
            begun: now,
            first: next,
            next,
            end,
            ahead,
            live,
            ready,
            fetch_end: if settings.knows_end { end } else { title.blocks },
            jump_at: u32::MAX,
            has_jumped: false,
            patience: Time::NEVER,
            stalled: Time::ZERO,
            title,
        }
    }

    /// Begins further into a title that is on demand, as far as the view's length leaves room.
    pub fn begin_at(&mut self, index: u32) {
        let shift = index.min(self.title.blocks - self.end);
        self.first += shift;
        self.next += shift;
        self.end += shift;
        self.fetch_end = (self.fetch_end + shift).min(self.title.blocks);
    }

    /// Fetches at most so many blocks past the view's end.
    pub fn limit_lead(&mut self, blocks: u32) {
        self.fetch_end = self.fetch_end.min(self.end + blocks);
    }

    /// Has blocks fetched this far ahead, whatever the buffer.
    pub fn reach(&mut self, reach: Time) {
        self.ahead = self.blocks_in(reach).max(self.start_after).max(1);
    }

    /// How many blocks it takes, from the playhead on, to play for so long.
    fn blocks_in(&self, time: Time) -> u32 {
        if time == Time::ZERO {
            return 0;
        }
        let last = self.title.block_at(self.title.start_of(self.next) + time - Time::from_nanos(1));
        (last - self.next).saturating_add(1).min(self.title.blocks)
    }

    pub fn give_up_after(&mut self, patience: Time) {
        self.patience = patience;
    }

    pub fn jump_before(&mut self, index: u32) {
        self.jump_at = index;
    }

    /// Moves the playhead to a block of the view, from which play starts anew.
    pub fn jump(&mut self, index: u32, now: Time) {
        (self.next, self.state, self.begun, self.ready, self.has_jumped) =
            (index, State::Starting, now, now, true);
    }

    /// The first block that is neither due within `window` nor needed for play to start or resume.
    pub fn due_within(&self, window: Time, now: Time) -> u32 {
        let blocks = match self.state {
            State::Playing(due) if now + window < due => 0,
            State::Playing(due) => self.blocks_in(now + window - due + Time::from_nanos(1)),
            _ => self.blocks_in(window).max(self.start_after).max(1),
        };
        self.next.saturating_add(blocks)
    }

    pub fn is_playing(&self) -> bool {
        matches!(self.state, State::Playing(_))
    }

    pub fn first_block(&self) -> u32 {
        self.first
    }

    pub fn next_block(&self) -> u32 {
        self.next
    }

    /// When a block of a live view is whole at its source.
    pub fn production_of(&self, index: u32) -> Option<Time> {
        Some(self.live?.time_of(self.title.start_of(index + 1)))
    }

    /// How far behind the source a live view is, when the playhead has just passed a block.
    pub fn lag(&self, now: Time) -> Option<Time> {
        let live = self.live?;
        let start = self.title.start_of(self.next - 1);
        let played = if self.start_after == 0 { self.span_of(self.next - 1) } else { Time::ZERO };
        Some(live.position_at(now - played) - start)
    }

    fn produced(&self, now: Time) -> u32 {
        self.live.map_or(u32::MAX, |live| self.title.block_at(live.position_at(now)))
    }

    /// The blocks before this one may be fetched.
    pub fn horizon(&self, now: Time) -> u32 {
        self.next.saturating_add(self.ahead).min(self.fetch_end).min(self.produced(now))
    }

    /// When the source next produces a block that the buffer has room for.
    pub fn next_production(&self, now: Time) -> Time {
        let waiting = self
            .live
            .filter(|_| self.produced(now) < self.next.saturating_add(self.ahead).min(self.fetch_end));
        waiting.map_or(Time::NEVER, |live| live.time_of(self.title.start_of(self.produced(now) + 1)))
    }

    pub fn is_stalled(&self) -> bool {
        matches!(self.state, State::Stalled { .. })
    }

    /// Whether play has stopped to wait for this block, or has waited unduly for it to start.
    pub fn is_waiting_for(&self, index: u32, now: Time) -> bool {
        let is_waiting = match self.state {
            State::Starting => {
                let allowed = self.block_time() * SLOWEST_START * (index.saturating_sub(self.next) + 1);
                now - self.ready > allowed.max(FAIR_WAIT)
            }
            State::Playing(_) => false,
            State::Stalled { .. } => true,
        };
        is_waiting && index < self.next + self.needed()
    }

    /// Whether a live view cannot start yet, because its source has not produced enough.
    pub fn awaits_source(&self, now: Time) -> bool {
        self.state == State::Starting && now < self.ready
    }

    /// How many blocks it takes for play to start or resume.
    fn needed(&self) -> u32 {
        self.start_after.max(1).min(self.fetch_end - self.next)
    }

    /// How long play has been waiting to start, or to go on after a jump.
    pub fn starting_for(&self, now: Time) -> Option<Time> {
        (self.state == State::Starting).then(|| now - self.begun)
    }

    /// When the player next does something of its own accord.
    pub fn alarm(&self) -> Time {
        match self.state {
            State::Starting => self.ready + self.patience,
            State::Playing(due) => due,
            State::Stalled { since, .. } => since + self.patience,
        }
    }

    /// When a block must be whole. Before play has started there is no such time, and this is
    /// when it would have been whole, had blocks come as fast as they play.
    pub fn deadline(&self, index: u32) -> Time {
        let first = match self.state {
            State::Starting => self.ready + self.block_time(),
            State::Playing(due) => due,
            State::Stalled { since, .. } => since,
        };
        first + (self.title.start_of(index) - self.title.start_of(self.next))
    }

    /// The blocks passed, and all that the view will play.
    pub fn position(&self) -> (u32, u32) {
        (self.next, self.end)
    }

    pub fn block_time(&self) -> Time {
        self.title.usual_block_time()
    }

    /// Whether a buffer that ends at this block reaches to the end of the view.
    pub fn wants_no_more(&self, buffer_end: u32, now: Time) -> bool {
        buffer_end >= self.fetch_end && self.horizon(now) == self.fetch_end
    }

    /// The block that the playhead is about to enter, and when it will, if it is moving.
    fn next_boundary(&self) -> (u32, Option<Time>) {
        match self.state {
            State::Playing(due) => (self.next + u32::from(self.start_after == 0), Some(due)),
            _ => (self.next, None),
        }
    }

    /// The playing time from the playhead to the start of a block.
    pub fn time_before(&self, index: u32, now: Time) -> Time {
        let (boundary, due) = self.next_boundary();
        due.map_or(Time::ZERO, |due| due - now) + self.title.start_of(index) - self.title.start_of(boundary)
    }

    /// When a block exists and all of it fits into a buffer, if play goes on as it does now. One that
    /// play needs next always fits.
    pub fn has_room_at(&self, index: u32, buffer: Time, now: Time) -> Time {
        if index >= self.fetch_end {
            return Time::NEVER;
        }
        let (boundary, due) = self.next_boundary();
        let ahead = self.title.start_of(index) + self.title.block_time(index) - self.title.start_of(boundary);
        let fits_at = match due {
            _ if index < self.next + self.needed() => now,
            Some(due) => due + ahead - buffer,
            None if ahead <= buffer => now,
            None => Time::NEVER,
        };
        fits_at.max(self.production_of(index).unwrap_or_default())
    }

    pub fn has_started(&self) -> bool {
        self.state != State::Starting
    }

    /// The time stalled since the last call.
    pub fn take_stalled(&mut self, now: Time) -> Time {
        self.count_stall(now);
        std::mem::take(&mut self.stalled)
    }

    fn count_stall(&mut self, now: Time) {
        if let State::Stalled { counted, .. } = &mut self.state {
            self.stalled += now - *counted;
            *counted = now.max(*counted);
        }
    }

    /// Takes the next step that is due. `progress` tells of the blocks from the playhead on.
    pub fn step(&mut self, now: Time, progress: impl Fn(usize) -> Progress) -> Option<Step> {
        let progressive = self.start_after == 0;
        let needed = self.needed() as usize;
        let buffered = || (0..needed).all(|ahead| matches!(progress(ahead), Progress::Here | Progress::Lost));
        match self.state {
            State::Starting if now < self.ready => None,
            State::Starting if buffered() || (progressive && progress(0) == Progress::Arriving) => {
                // A block that plays while it arrives need only be whole when it has played.
                self.state = State::Playing(if progressive { now + self.span_of(self.next) } else { now });
                Some(match progress(0) {
                    _ if self.has_jumped => Step::Sought(now - self.begun),
                    Progress::Lost => Step::StartedEmpty,
                    _ => Step::Started,
                })
            }
            State::Stalled { .. } if buffered() => {
                self.count_stall(now);
                self.state = State::Playing(now);
                Some(Step::Resumed)
            }
            State::Playing(due) if due <= now => Some(self.play(due, progressive, progress)),
            _ => (self.alarm() <= now).then_some(Step::Abandoned),
        }
    }

    fn play(&mut self, due: Time, progressive: bool, progress: impl Fn(usize) -> Progress) -> Step {
        if self.next == self.end {
            return Step::Ended;
        } else if self.next == self.jump_at {
            return Step::Jump;
        }
        match progress(0) {
            Progress::Here | Progress::Lost => {}
            _ if self.late == Late::Skip => return Step::Skip,
            _ => {
                self.state = State::Stalled { since: due, counted: due };
                return Step::Stalled;
            }
        }
        self.state = State::Playing(due + self.length_of(self.next + u32::from(progressive)));
        self.next += 1;
        Step::Consumed
    }

    fn length_of(&self, index: u32) -> Time {
        match index + 1 {
            past if past > self.end.min(self.jump_at) => Time::ZERO,
            _ => self.title.block_time(index),
        }
    }

    /// From a block's start to that of the next.
    fn span_of(&self, index: u32) -> Time {
        self.title.start_of(index + 1) - self.title.start_of(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Catalog;

    /// Plays three blocks of 10 s whose first and last bytes come at the given seconds.
    /// Returns the seconds of the start and the end, those stalled, and the blocks skipped.
    fn play(settings: &str, arrivals: [(u64, u64); 3]) -> (u64, u64, f64, usize) {
        let catalog = toml::from_str("length = '30 s'\nbitrate = '1 Mbit/s'\nblock = '10 s'").unwrap();
        let title = Catalog::new(&catalog, 1, 1).unwrap().titles()[0].clone();
        let mut player = Player::new(title, 3, None, &toml::from_str(settings).unwrap(), Time::ZERO);
        let (mut passed, mut skipped, mut start) = (0, Vec::new(), 0);
        for second in 0.. {
            let now = Time::from_secs(second);
            while let Some(step) = player.step(now, |ahead| match arrivals[passed + ahead] {
                _ if skipped.contains(&(passed + ahead)) => Progress::Lost,
                (_, last) if last <= second => Progress::Here,
                (first, _) if first <= second => Progress::Arriving,
                _ => Progress::Awaited,
            }) {
                match step {
                    Step::Started => start = second,
                    Step::Consumed => passed += 1,
                    Step::Skip => skipped.push(passed),
                    Step::Ended => {
                        return (start, second, player.take_stalled(now).as_secs_f64(), skipped.len());
                    }
                    _ => {}
                }
            }
        }
        unreachable!()
    }

    #[test]
    fn play_starts_after_the_given_number_of_blocks() {
        let arrivals = [(1, 4), (4, 8), (8, 12)];
        assert_eq!(play("start_after = 0", arrivals), (1, 31, 0.0, 0));
        assert_eq!(play("start_after = 1", arrivals), (4, 34, 0.0, 0));
        assert_eq!(play("start_after = 2", arrivals), (8, 38, 0.0, 0));
        assert_eq!(play("start_after = 9", arrivals), (12, 42, 0.0, 0));
    }

    #[test]
    fn a_late_block_stalls_play_or_is_skipped() {
        // The second block is due at 14 s and comes at 19 s.
        let arrivals = [(1, 4), (4, 19), (19, 20)];
        assert_eq!(play("late = 'stall'", arrivals), (4, 39, 5.0, 0));
        assert_eq!(play("late = 'skip'", arrivals), (4, 34, 0.0, 1));
    }
}
