//! One peer playing one title: a player and a stream of blocks, kept in step.

mod playing;
mod prefetching;
mod waiting;

use std::ops::ControlFlow;
use std::sync::Arc;

use tracing::{info, info_span};

use super::abr::Adaptation;
use super::factory::SelectionFactory;
use super::io::ViewIo;
use super::play_meter::PlayMeter;
use super::player::{FAIR_WAIT, Player};
use super::protocol::{BlockHeader, Refusal, RequestId};
use super::settings::FetchConfig;
use super::stream::{RungStream, StreamNews};
use crate::discovery::{Offer, ViewId};
use crate::metrics::{ViewEnding, ViewEvent};
use crate::model::{Address, BoxedSpan, Random, Rate, Size, Time, TitleId};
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
    /// Each with the bytes that the transfer has brought.
    LastByte(BlockHeader, Size),
    Broken(RequestId, Size),
}

pub struct View {
    begun: Time,
    /// Whether anything of the title has played.
    has_played: bool,
    has_ended: bool,
    player: Player,
    meter: PlayMeter,
    /// Of the rendition that is being fetched.
    stream: RungStream,
    /// If the title has a ladder.
    adaptation: Option<Box<Adaptation>>,
    /// The alarms that are set for the player and for the scheduler. One that turns out early finds
    /// nothing to do, and sets the next.
    alarms: [Time; 2],
    /// When the first of its waits ends, if that is before both. Most are over sooner.
    deadline: Time,
    /// When the bitrate rule or a live source next gives it something to do.
    next_block: Time,
    /// As [`SelectionFactory::is_scheduler`].
    has_scheduler: bool,
    /// Whether the last input gave it nothing to do.
    was_idle: bool,
    /// The stream of the viewer's seeks.
    seeks: Random,
    span: BoxedSpan,
}

impl View {
    /// The view takes an id for each rung of its title, from `id` on. It does nothing until its first
    /// [`ViewInput::Wake`].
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
        let mut player = Player::new(title.clone(), blocks, live_edge, &config.player, now);
        if let Some(logged) = request.logged.filter(|_| live_edge.is_none()) {
            player.begin_at(logged.first);
        }
        // A selection that prefetches goes further than the log's player did.
        if let Some(reach) = selection.reach {
            player.reach(reach.length);
        } else if let Some(logged) = request.logged {
            player.limit_lead(logged.lead.into());
        }
        let mut seeks = config.behaviour.stream(io.me(), id.0);
        player.give_up_after(config.behaviour.patience(&mut seeks));
        if live_edge.is_none() {
            player.jump_before(config.behaviour.next_jump(
                player.first_block(),
                player.block_time(),
                &mut seeks,
            ));
        }
        let span = info_span!("view", title = request.title.0);
        span.in_scope(|| info!(blocks, "view begins"));
        let adapt = || span.in_scope(|| Adaptation::new(request, &player, config, selection, io));
        let (adaptation, rung) = (config.catalog.rungs(request.title) > 1).then(adapt).unzip();
        let rung = rung.unwrap_or(0);
        let request = ViewRequest { title: config.catalog.rendition(request.title, rung), ..request };
        let id = ViewId(id.0.wrapping_add(rung as u32));
        let stream = RungStream::open(id, request, player.next_block(), config, selection, io);
        stream.fetcher.record(ViewEvent::Begun, io);
        Self {
            begun: now,
            has_played: false,
            has_ended: false,
            player,
            meter: PlayMeter::new(request.title, request.rank),
            stream,
            adaptation: adaptation.map(Box::new),
            alarms: [Time::NEVER; 2],
            deadline: Time::NEVER,
            next_block: Time::NEVER,
            has_scheduler: selection.is_scheduler,
            was_idle: false,
            seeks,
            span: span.into(),
        }
    }

    /// Whether this is one of its ids.
    #[inline]
    pub fn is(&self, id: ViewId) -> bool {
        let fetcher = &self.stream.fetcher;
        let rungs = || fetcher.config.catalog.rungs(fetcher.request.title) as u32;
        id == fetcher.view || (self.adaptation.is_some() && id.0.wrapping_sub(fetcher.view_at(0).0) < rungs())
    }

    pub fn title(&self) -> TitleId {
        self.stream.fetcher.config.catalog.title_of(self.stream.rendition())
    }

    /// The rendition that is playing.
    pub fn rendition(&self) -> TitleId {
        self.meter.rendition()
    }

    /// Every rendition that it has open.
    pub fn renditions(&self) -> impl Iterator<Item = TitleId> {
        let left = self.adaptation.iter().flat_map(|adaptation| adaptation.left.iter());
        left.chain([&self.stream]).map(RungStream::rendition)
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
        self.stream.fetcher.unsettled()
    }

    /// Hands over what has happened since the last call.
    pub fn take_news(&mut self, mut tell: impl FnMut(TitleId, StreamNews<'_>)) {
        self.stream.take_news(&mut tell);
        let Some(adaptation) = self.adaptation.as_mut().filter(|_| !self.was_idle) else { return };
        // A stream that has been left fetches nothing, so only its last news can still be untold.
        for stream in adaptation.left.take_just_left() {
            stream.take_news(&mut tell);
        }
        while let Some(closed) = adaptation.left.pop_closed() {
            tell(closed, StreamNews::Closed);
        }
    }

    /// Offers that come together are all known before a provider is chosen, so a `Wake` must follow.
    pub fn on_offer(&mut self, id: ViewId, offer: Offer, io: &mut impl ViewIo) {
        let _entered = self.span.entered();
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.survey.on_offer(id.0.wrapping_sub(self.stream.fetcher.view_at(0).0) as usize, &offer);
        }
        let mut open = streams(&mut self.stream, &mut self.adaptation);
        let Some(stream) = open.find(|stream| stream.fetcher.view == id) else { return };
        stream.fetcher.searcher.close_span(true, io.now());
        stream.tell(&self.player, io, |scheduler, cx| scheduler.on_offer(offer, cx));
    }

    /// A viewer of a rendition has sent this peer's holder's half a message.
    pub fn on_fellow_viewer(
        &mut self,
        rendition: TitleId,
        from: Address,
        message: &dyn PartMessage,
        io: &mut impl ViewIo,
    ) {
        let _entered = self.span.entered();
        let expiry = self.stream.fetcher.next_expiry();
        let Some(stream) =
            streams(&mut self.stream, &mut self.adaptation).find(|stream| stream.rendition() == rendition)
        else {
            return;
        };
        let from = stream.fetcher.holders.known_as(from);
        let scheduled =
            stream.tell(&self.player, io, |scheduler, cx| scheduler.on_fellow_viewer(from, message, cx));
        let new_expiry = Some(self.stream.fetcher.next_expiry()).filter(|&time| time < expiry);
        self.set_alarms(scheduled.min(new_expiry.unwrap_or(Time::NEVER)), io.now(), io);
    }

    pub fn on_downlink(&mut self, rate: Rate) {
        self.stream.fetcher.on_downlink(rate);
    }

    pub fn on_unreachable(&mut self, holder: Address) {
        for stream in streams(&mut self.stream, &mut self.adaptation) {
            stream.fetcher.holders.on_unreachable(holder);
        }
    }

    /// Takes an input for one of its ids. Breaks when the view is over, and says how. Its peer then calls
    /// [`Self::end`].
    pub fn handle(
        &mut self,
        id: ViewId,
        input: ViewInput<'_>,
        io: &mut impl ViewIo,
    ) -> ControlFlow<ViewEnding> {
        let _entered = self.span.entered();
        let now = io.now();
        let is_news = matches!(input, ViewInput::FirstByte(..) | ViewInput::Message(..));
        if id == self.stream.fetcher.view {
            self.take_input(input, now, io);
        } else {
            self.take_stale_input(id, input, io);
        }
        self.was_idle = is_news && self.only_waits(now);
        if !self.was_idle {
            self.do_what_is_due(now, io)?;
        }
        self.set_deadline(now, io);
        ControlFlow::Continue(())
    }

    fn do_what_is_due(&mut self, now: Time, io: &mut impl ViewIo) -> ControlFlow<ViewEnding> {
        let next_choice = loop {
            let next_choice = self.want_blocks(now, io);
            let Some(step) = self.player.step(now, |ahead| self.stream.fetcher.buffer.progress(ahead)) else {
                break next_choice;
            };
            self.follow_player(step, now, io)?;
        };
        self.stream.fetcher.expire(now, io);
        let scheduled = self.schedule(now, io);
        self.set_alarms(scheduled, now, io);
        self.next_block = next_choice.min(self.player.next_production(now));
        ControlFlow::Continue(())
    }

    fn take_input(&mut self, input: ViewInput<'_>, now: Time, io: &mut impl ViewIo) {
        let fetcher = &mut self.stream.fetcher;
        match input {
            ViewInput::Wake => {}
            ViewInput::SearchOver => fetcher.searcher.on_search_over(),
            ViewInput::Message(from, message) => self.stream.on_message(from, message, &self.player, io),
            ViewInput::Refused(request, refusal) => fetcher.on_refusal(request, refusal, now),
            ViewInput::FirstByte(from, header) => fetcher.on_first_byte(from, header, now),
            ViewInput::Slow(request, progress) => fetcher.on_slow(request, progress, io),
            ViewInput::Broken(request, arrived) => fetcher.on_broken(request, arrived),
            ViewInput::LastByte(header, size) => {
                if let Some(adaptation) = &mut self.adaptation {
                    adaptation.on_last_byte(header.request, size, fetcher, io);
                }
                let late = self.player.is_waiting_for(header.block.index, now);
                if let Some(provider) = fetcher.on_last_byte(header, size, late, now, io) {
                    self.stream.tell(&self.player, io, |scheduler, cx| scheduler.received(provider, cx));
                }
            }
        }
    }

    /// For a rendition that the view has left, and so has no request for.
    #[cold]
    fn take_stale_input(&mut self, id: ViewId, input: ViewInput<'_>, io: &mut impl ViewIo) {
        if let ViewInput::LastByte(_, size) = input {
            io.ledger().wasted_bytes += size.bytes();
        }
        let mut open = streams(&mut self.stream, &mut self.adaptation);
        match (open.find(|stream| stream.fetcher.view == id), input) {
            (Some(stream), ViewInput::SearchOver) => stream.fetcher.searcher.on_search_over(),
            (Some(stream), ViewInput::Message(from, message)) => {
                stream.on_message(from, message, &self.player, io)
            }
            _ => {}
        }
    }

    /// Adds to the buffer the blocks that are due, and says when a bitrate rule is next.
    fn want_blocks(&mut self, now: Time, io: &mut impl ViewIo) -> Time {
        match &mut self.adaptation {
            Some(adaptation) => adaptation.advance(&mut self.stream, &self.player, io),
            None => {
                self.stream.fetcher.want_until(self.player.horizon(now), io);
                Time::NEVER
            }
        }
    }

    /// Has the scheduler make its requests, and says when the view must be woken.
    fn schedule(&mut self, now: Time, io: &mut impl ViewIo) -> Time {
        let unsettled = self.adaptation.is_some().then(|| self.stream.fetcher.unsettled());
        let scheduled = self.stream.tell(&self.player, io, |scheduler, cx| scheduler.schedule(cx));
        let Some(adaptation) = &mut self.adaptation else { return scheduled };
        adaptation.on_scheduled(&self.stream.fetcher, now);
        // A block that has been given up makes way for the next.
        if Some(self.stream.fetcher.unsettled()) < unsettled { now } else { scheduled }
    }
}

/// A view's current stream, and those that it has left.
fn streams<'a>(
    current: &'a mut RungStream,
    adaptation: &'a mut Option<Box<Adaptation>>,
) -> impl Iterator<Item = &'a mut RungStream> {
    std::iter::once(current).chain(adaptation.iter_mut().flat_map(|adaptation| adaptation.left.iter_mut()))
}
