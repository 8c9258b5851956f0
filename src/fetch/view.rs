//! One peer playing one title: a player, a fetcher and a scheduler, kept in step.

use std::ops::ControlFlow;
use std::sync::Arc;

use tracing::{Span, info, info_span};

use super::blame::{self, OwnLinks};
use super::context::SelectionContext;
use super::factory::SelectionFactory;
use super::fetcher::Fetcher;
use super::io::{Books, ViewIo};
use super::player::{FAIR_WAIT, Player, Progress, Step};
use super::protocol::{BlockHeader, Refusal, RequestId};
use super::scheduler::Scheduler;
use super::settings::FetchConfig;
use crate::discovery::{Offer, ViewId};
use crate::metrics::{ViewEnding, ViewEvent};
use crate::model::{Address, BlockSet, Part, Random, Rate, Time, TitleId, prefetch, prefetch_line};
use crate::network::{FlowProgress, PartMessage};
use crate::workload::ViewRequest;

/// Something that happens to a view, after which it does all that is due.
pub enum ViewInput<'a> {
    /// It has begun, an alarm is due, or discovery has made its offers.
    Wake,
    SearchOver,
    /// From the holder's half of the selection.
    Message(Address, &'a dyn PartMessage),
    Refused(RequestId, Refusal),
    FirstByte(Address, BlockHeader),
    Slow(RequestId, Option<FlowProgress>),
    LastByte(BlockHeader),
    Broken(RequestId),
}

pub struct View {
    begun: Time,
    /// Whether anything of the title has played.
    has_played: bool,
    has_ended: bool,
    player: Player,
    fetcher: Fetcher,
    scheduler: Box<dyn Scheduler>,
    /// The alarms that are set for the player and for the fetcher. One that turns out early finds
    /// nothing to do, and sets the next.
    alarms: [Time; 2],
    /// The stream of the viewer's seeks.
    seeks: Random,
    span: Span,
}

impl View {
    /// The view does nothing until its first [`ViewInput::Wake`].
    pub fn begin(
        id: ViewId,
        request: ViewRequest,
        config: &Arc<FetchConfig>,
        selection: &SelectionFactory,
        io: &mut impl ViewIo,
    ) -> Self {
        let now = io.now();
        let title = config.catalog.title(request.title);
        // Less a rounding error, or a tenth of 100 blocks might come to 11.
        let blocks = f64::from(request.watch.unwrap_or(1.0)) * f64::from(title.blocks) * (1.0 - 2e-7);
        let blocks = (blocks.ceil() as u32).clamp(1, title.blocks);
        let live_edge = config.catalog.live_edge(request.title, now);
        let mut player = Player::new(title.clone(), blocks, live_edge, config.player, now);
        if let Some(reach) = selection.reach {
            player.reach(reach.length);
        }
        let mut seeks = config.behaviour.stream(io.me(), id.0);
        player.give_up_after(config.behaviour.patience(&mut seeks));
        if live_edge.is_none() {
            player.jump_before(config.behaviour.next_jump(0, player.block_time(), &mut seeks));
        }
        let fetcher = Fetcher::new(id, request, player.next_block(), Arc::clone(config));
        fetcher.record(ViewEvent::Begun, io);
        io.view_began(request.title);
        let span = info_span!("view", title = request.title.0);
        span.in_scope(|| info!(blocks, "view begins"));
        Self {
            begun: now,
            has_played: false,
            has_ended: false,
            player,
            fetcher,
            scheduler: Part::Selection.run(|| selection.viewer_half()),
            alarms: [Time::NEVER; 2],
            seeks,
            span,
        }
    }

    /// Has the processor load what the view points to.
    pub fn prefetch(&self) {
        prefetch_line(std::ptr::from_ref(&*self.scheduler).cast::<u8>());
        self.fetcher.buffer.prefetch();
        for holder in self.fetcher.holders.iter().take(6) {
            prefetch(holder);
        }
    }

    pub fn id(&self) -> ViewId {
        self.fetcher.view
    }

    pub fn title(&self) -> TitleId {
        self.fetcher.request.title
    }

    pub fn begun(&self) -> Time {
        self.begun
    }

    pub fn has_started(&self) -> bool {
        self.player.has_started()
    }

    /// The blocks passed, and the block at which the view ends.
    pub fn position(&self) -> (u32, u32) {
        self.player.position()
    }

    pub fn is_stalled(&self) -> bool {
        self.player.is_stalled()
    }

    /// Whether play has stalled, or has failed to start in a fair time.
    pub fn is_held_up(&self, now: Time) -> bool {
        let is_slow_to_start = self.player.starting_for(now).is_some_and(|waited| waited >= FAIR_WAIT);
        !self.has_ended && (self.is_stalled() || is_slow_to_start)
    }

    /// Whether it would count as never started, if it were cut off now.
    pub fn is_overdue(&self, now: Time) -> bool {
        !self.has_played && now - self.begun >= FAIR_WAIT
    }

    /// How many blocks are wanted, and neither here nor given up.
    pub fn unsettled(&self) -> usize {
        self.fetcher.unsettled()
    }

    /// As [`Fetcher::take_progress`].
    pub fn take_progress(&mut self) -> Option<(bool, &BlockSet)> {
        self.fetcher.take_progress()
    }

    /// Offers that come together are all known before a provider is chosen, so a `Wake` must follow.
    pub fn on_offer(&mut self, offer: Offer, io: &mut impl ViewIo) {
        let _entered = self.span.clone().entered();
        self.fetcher.searcher.close_span(true, io.now());
        self.tell(io, |scheduler, cx| scheduler.on_offer(offer, cx));
    }

    pub fn on_fellow_viewer(&mut self, from: Address, message: &dyn PartMessage, io: &mut impl ViewIo) {
        let _entered = self.span.clone().entered();
        let from = self.fetcher.holders.known_as(from);
        let expiry = self.fetcher.next_expiry();
        let scheduled = self.tell(io, |scheduler, cx| scheduler.on_fellow_viewer(from, message, cx));
        if scheduled < Time::NEVER || self.fetcher.next_expiry() < expiry {
            self.set_alarms(scheduled, io.now(), io);
        }
    }

    pub fn on_downlink(&mut self, rate: Rate) {
        self.fetcher.on_downlink(rate);
    }

    pub fn on_unreachable(&mut self, holder: Address) {
        self.fetcher.holders.on_unreachable(holder);
    }

    /// Breaks when the view is over, and says how. Its peer then calls [`Self::end`].
    pub fn handle(&mut self, input: ViewInput<'_>, io: &mut impl ViewIo) -> ControlFlow<ViewEnding> {
        let _entered = (!self.span.is_disabled()).then(|| self.span.clone().entered());
        let now = io.now();
        match input {
            ViewInput::Wake => {}
            ViewInput::SearchOver => self.fetcher.searcher.on_search_over(),
            ViewInput::Message(from, message) => {
                let from = self.fetcher.holders.known_as(from);
                self.tell(io, |scheduler, cx| scheduler.on_message(from, message, cx));
            }
            ViewInput::Refused(request, refusal) => self.fetcher.on_refusal(request, refusal, now),
            ViewInput::FirstByte(from, header) => self.fetcher.on_first_byte(from, header, now),
            ViewInput::Slow(request, progress) => self.fetcher.on_slow(request, progress, io),
            ViewInput::Broken(request) => self.fetcher.on_broken(request),
            ViewInput::LastByte(header) => {
                let late = self.player.is_waiting_for(header.block.index, now);
                if let Some(provider) = self.fetcher.on_last_byte(header, late, now, io) {
                    self.tell(io, |scheduler, cx| scheduler.received(provider, cx));
                }
            }
        }
        loop {
            self.fetcher.want_until(self.player.horizon(now), io);
            let Some(step) = self.player.step(now, |ahead| self.fetcher.buffer.progress(ahead)) else {
                break;
            };
            self.follow_player(step, now, io)?;
        }
        self.fetcher.expire(now, io);
        let scheduled = self.tell(io, |scheduler, cx| scheduler.schedule(cx));
        self.set_alarms(scheduled, now, io);
        ControlFlow::Continue(())
    }

    /// Calls one of the scheduler's hooks, and returns when it wants to be woken.
    fn tell(
        &mut self,
        io: &mut impl ViewIo,
        hook: impl FnOnce(&mut dyn Scheduler, &mut SelectionContext<'_>),
    ) -> Time {
        let now = io.now();
        let mut cx = SelectionContext {
            fetcher: &mut self.fetcher,
            player: &self.player,
            io,
            now,
            alarm: Time::NEVER,
        };
        Part::Selection.run(|| hook(&mut *self.scheduler, &mut cx));
        cx.alarm
    }

    fn follow_player(&mut self, step: Step, now: Time, io: &mut impl ViewIo) -> ControlFlow<ViewEnding> {
        match step {
            Step::Started => self.note_start(now, io),
            Step::StartedEmpty => {}
            Step::Consumed => {
                if let Some(lag) = self.player.lag(now) {
                    self.fetcher.record(ViewEvent::Behind(lag), io);
                }
                if !self.has_played && self.fetcher.buffer.progress(0) == Progress::Here {
                    self.note_start(now, io);
                }
                self.fetcher.shift(io);
            }
            Step::Skip => self.skip(io),
            // Without an origin, a block that nobody is sending may never come.
            Step::Stalled if self.fetcher.config.origin.is_none() && !self.is_fetching_next() => {
                self.skip(io)
            }
            Step::Stalled => {
                info!("play stalls");
                let obstacle = blame::obstacle(
                    &self.fetcher,
                    &self.player,
                    self.fetcher.first_awaited(),
                    OwnLinks::of(io),
                );
                self.fetcher.record(ViewEvent::Stall(obstacle), io);
            }
            Step::Resumed => info!("play resumes"),
            Step::Jump => self.seek(now, io)?,
            Step::Sought(delay) => self.fetcher.record(ViewEvent::Sought(delay), io),
            Step::Abandoned => {
                info!("viewer gives up");
                return ControlFlow::Break(ViewEnding::GivenUp);
            }
            Step::Ended => return ControlFlow::Break(ViewEnding::Finished),
        }
        ControlFlow::Continue(())
    }

    fn note_start(&mut self, now: Time, books: &mut impl Books) {
        let delay = now - self.begun;
        info!(startup_ms = delay.as_millis_f64(), "play starts");
        self.has_played = true;
        self.fetcher.record(ViewEvent::Started { begun: self.begun, delay }, books);
    }

    fn is_fetching_next(&self) -> bool {
        self.fetcher.transfers().iter().any(|transfer| transfer.index == self.player.next_block())
    }

    /// Gives up the block at the playhead.
    fn skip(&mut self, io: &mut impl ViewIo) {
        let index = self.player.next_block();
        self.fetcher.want_until(index + 1, io);
        let obstacle = blame::obstacle(&self.fetcher, &self.player, Some(index), OwnLinks::of(io));
        self.fetcher.give_up(index, obstacle, io);
    }

    fn seek(&mut self, now: Time, io: &mut impl ViewIo) -> ControlFlow<ViewEnding> {
        let behaviour = &self.fetcher.config.behaviour;
        let block_time = self.player.block_time();
        let (from, end) = self.player.position();
        let to = behaviour.landing(from, block_time, &mut self.seeks);
        info!(from, to, "viewer seeks");
        if to >= end {
            return ControlFlow::Break(ViewEnding::Finished);
        }
        self.player.jump(to, now);
        self.player.jump_before(behaviour.next_jump(to, block_time, &mut self.seeks));
        self.fetcher.jump(to, self.player.horizon(now), io);
        self.tell(io, |scheduler, cx| scheduler.on_seek(cx));
        ControlFlow::Continue(())
    }

    fn set_alarms(&mut self, scheduled: Time, now: Time, io: &mut impl ViewIo) {
        let playing = self.player.alarm();
        let fetching = scheduled.min(self.fetcher.next_expiry()).min(self.player.next_production(now));
        let wanted = [playing, if fetching < playing { fetching } else { Time::NEVER }];
        for (set, next) in self.alarms.iter_mut().zip(wanted) {
            if *set <= now {
                *set = Time::NEVER;
            }
            if next < *set {
                *set = next;
                io.set_alarm(next, self.fetcher.view);
            }
        }
    }

    /// Records the time played and stalled so far.
    pub fn note_time(&mut self, now: Time, books: &mut impl Books) {
        let (played, stalled, bytes) = self.player.take_time(now);
        self.fetcher.record(ViewEvent::Watched { played, stalled, bytes }, books);
    }

    /// Records how the view ended, and the block that play was still waiting for.
    pub fn record_ending(&mut self, ending: ViewEnding, links: OwnLinks, books: &mut impl Books) {
        let now = links.now;
        let abandoned = ending == ViewEnding::GivenUp;
        let ran_its_course = abandoned || ending == ViewEnding::Finished;
        let never_started = self.is_overdue(now) || (ran_its_course && !self.has_played);
        let obstacle = blame::obstacle(&self.fetcher, &self.player, self.fetcher.first_awaited(), links);
        if abandoned || self.is_held_up(now) {
            books.ledger().opened += 1;
            self.fetcher.record(ViewEvent::Missed(obstacle), books);
        }
        self.has_ended = true;
        let ending = if never_started { ViewEnding::NeverStarted } else { ending };
        let obstacle = ending.is_failure().then_some(obstacle);
        self.fetcher.record(ViewEvent::Ended { begun: self.begun, ending, abandoned, obstacle }, books);
    }

    /// Ends the view, whether it has played out or not. A `tidy` end tells its providers so.
    pub fn end(mut self, ending: ViewEnding, tidy: bool, io: &mut impl ViewIo) {
        self.span.in_scope(|| info!("view ends"));
        let now = io.now();
        self.note_time(now, io);
        self.record_ending(ending, OwnLinks::of(io), io);
        io.view_ended(self.id(), self.title());
        if tidy {
            self.fetcher.cancel_where(|_| true, io);
            self.tell(io, |scheduler, cx| scheduler.finish(cx));
        }
        self.fetcher.write_off_before(self.fetcher.buffer.end(), io);
    }
}
