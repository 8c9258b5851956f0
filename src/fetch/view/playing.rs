//! What a view does at each step of its player, and what it writes down of play.

use std::ops::ControlFlow;

use tracing::info;

use super::View;
use crate::fetch::blame::{self, OwnLinks};
use crate::fetch::io::{Books, ViewIo};
use crate::fetch::player::{Progress, Step};
use crate::metrics::{ViewEnding, ViewEvent};
use crate::model::Time;

impl View {
    pub(super) fn follow_player(
        &mut self,
        step: Step,
        now: Time,
        io: &mut impl ViewIo,
    ) -> ControlFlow<ViewEnding> {
        match step {
            Step::Started => self.note_start(now, io),
            Step::StartedEmpty => {}
            Step::Consumed => {
                if let Some(lag) = self.player.lag(now) {
                    self.stream.fetcher.record(ViewEvent::Behind(lag), io);
                }
                if self.stream.fetcher.buffer.progress(0) == Progress::Here {
                    self.note_play(now, io);
                }
                self.stream.fetcher.shift(io);
            }
            Step::Skip => self.skip(io),
            // Without an origin, a block that nobody is sending may never come.
            Step::Stalled if !self.stream.fetcher.config.has_origin && !self.is_fetching_next() => {
                self.skip(io)
            }
            Step::Stalled => {
                info!("play stalls");
                let obstacle = blame::obstacle(
                    &self.stream.fetcher,
                    &self.player,
                    self.stream.fetcher.first_awaited(),
                    OwnLinks::of(io),
                );
                self.stream.fetcher.record(ViewEvent::Stall(obstacle), io);
            }
            Step::Resumed => info!("play resumes"),
            Step::Jump => self.seek(now, io)?,
            Step::Sought(delay) => self.stream.fetcher.record(ViewEvent::Sought(delay), io),
            Step::Abandoned => {
                info!("viewer gives up");
                return ControlFlow::Break(ViewEnding::GivenUp);
            }
            Step::Ended => return ControlFlow::Break(ViewEnding::Finished),
        }
        ControlFlow::Continue(())
    }

    /// The block at the front of the buffer plays.
    fn note_play(&mut self, now: Time, books: &mut impl Books) {
        if !self.has_played {
            self.note_start(now, books);
        }
        let fetcher = &self.stream.fetcher;
        let index = fetcher.buffer.first();
        let rendition = fetcher.block_at(fetcher.buffer.get(index).rung.into(), index).title;
        let catalog = &fetcher.config.catalog;
        if rendition != self.meter.rendition() {
            self.meter.switch_to(rendition, catalog, books);
        }
        let is_current = rendition == fetcher.request.title;
        self.meter.play(index, if is_current { &fetcher.title } else { catalog.title(rendition) });
    }

    #[cold]
    fn note_start(&mut self, now: Time, books: &mut impl Books) {
        let delay = now - self.begun;
        info!(startup_ms = delay.as_millis_f64(), "play starts");
        self.has_played = true;
        self.stream.fetcher.record(ViewEvent::Started { begun: self.begun, delay }, books);
    }

    fn is_fetching_next(&self) -> bool {
        self.stream.fetcher.transfers().iter().any(|transfer| transfer.index == self.player.next_block())
    }

    /// Gives up the block at the playhead.
    #[cold]
    fn skip(&mut self, io: &mut impl ViewIo) {
        let index = self.player.next_block();
        match &mut self.adaptation {
            Some(adaptation) => adaptation.before_skip(index, &mut self.stream.fetcher, io),
            None => self.stream.fetcher.want_until(index + 1, io),
        }
        let obstacle = blame::obstacle(&self.stream.fetcher, &self.player, Some(index), OwnLinks::of(io));
        self.stream.fetcher.give_up(index, obstacle, io);
    }

    #[cold]
    fn seek(&mut self, now: Time, io: &mut impl ViewIo) -> ControlFlow<ViewEnding> {
        let behaviour = &self.stream.fetcher.config.behaviour;
        let block_time = self.player.block_time();
        let (from, end) = self.player.position();
        let to = behaviour.landing(from, block_time, &mut self.seeks);
        info!(from, to, "viewer seeks");
        if to >= end {
            return ControlFlow::Break(ViewEnding::Finished);
        }
        self.player.jump(to, now);
        self.player.jump_before(behaviour.next_jump(to, block_time, &mut self.seeks));
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.before_jump(to, &mut self.stream.fetcher, io);
        }
        self.stream.fetcher.jump(to, self.player.horizon(now), io);
        self.stream.tell(&self.player, io, |scheduler, cx| scheduler.on_seek(cx));
        ControlFlow::Continue(())
    }

    /// Records the time played and stalled so far.
    pub fn note_time(&mut self, now: Time, books: &mut impl Books) {
        self.meter.write(self.player.take_stalled(now), &self.stream.fetcher.config.catalog, books);
    }

    /// Records how the view ended, and the block that play was still waiting for.
    pub fn record_ending(&mut self, ending: ViewEnding, links: OwnLinks, books: &mut impl Books) {
        let now = links.now;
        let abandoned = ending == ViewEnding::GivenUp;
        let ran_its_course = abandoned || ending == ViewEnding::Finished;
        let never_started = self.is_overdue(now) || (ran_its_course && !self.has_played);
        let obstacle =
            blame::obstacle(&self.stream.fetcher, &self.player, self.stream.fetcher.first_awaited(), links);
        if abandoned || self.is_held_up(now) {
            books.ledger().opened += 1;
            self.stream.fetcher.record(ViewEvent::Missed(obstacle), books);
        }
        self.has_ended = true;
        let ending = if never_started { ViewEnding::NeverStarted } else { ending };
        let obstacle = ending.is_failure().then_some(obstacle);
        self.stream
            .fetcher
            .record(ViewEvent::Ended { begun: self.begun, ending, abandoned, obstacle }, books);
    }

    /// Ends the view, whether it has played out or not. A `tidy` end tells its providers so.
    pub fn end(mut self, ending: ViewEnding, tidy: bool, io: &mut impl ViewIo) {
        let entered = self.span.enter();
        info!("view ends");
        drop(entered);
        let now = io.now();
        self.note_time(now, io);
        self.record_ending(ending, OwnLinks::of(io), io);
        self.stream.close(tidy, &self.player, io);
        let fetcher = &mut self.stream.fetcher;
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.end(tidy, fetcher, &self.player, io);
        }
        fetcher.write_off_before(fetcher.buffer.end(), io);
    }
}
