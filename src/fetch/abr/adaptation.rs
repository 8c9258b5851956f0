//! Takes one view through its ladder: it asks the bitrate rule for each block, and carries that out.
//!
//! The player *takes* one block after another, each at the rung that the rule chooses. A selection that
//! prefetches also wants the blocks beyond those, at the current rung, and a switch sets them aside.
//! A switch waits until every block that was taken has arrived, so all requests are for one rendition.

use tracing::info;

use super::context::RuleContext;
use super::loader_meter::{BySource, LoaderMeter};
use super::renditions::LeftRenditions;
use super::rule::{BitrateRule, BlockDownload, DownloadVerdict, RungChoice};
use super::set_aside::SetAside;
use super::survey::Survey;
use crate::fetch::factory::SelectionFactory;
use crate::fetch::fetcher::{Fetcher, Transfer};
use crate::fetch::io::ViewIo;
use crate::fetch::player::{Player, Progress};
use crate::fetch::protocol::RequestId;
use crate::fetch::settings::FetchConfig;
use crate::fetch::stream::RungStream;
use crate::model::{Part, Rate, Size, Time, prefetch};
use crate::workload::ViewRequest;

/// A download is checked at most this often, so that time moves on whatever a rule says.
const SOONEST_CHECK: Time = Time::from_millis(1);
/// What p2p-media-loader tells the player of the time to the first byte.
const LOADER_LATENCY: Time = Time::from_millis(10);

pub struct Adaptation {
    rule: Box<dyn BitrateRule>,
    /// How many rungs the viewer may play.
    rungs: usize,
    /// The first block that the player has not taken, and the rung of the last that it has.
    next: u32,
    last_rung: Option<usize>,
    /// The cap on the buffer, and whether the rule may raise it.
    buffer: Time,
    is_buffer_open: bool,
    /// The choice for `next` if it has been made, and when it takes effect.
    chosen: Option<(RungChoice, Time)>,
    /// When the download of the last block taken is next checked.
    check_at: Time,
    /// Under a selection that prefetches.
    loader: Option<Box<Loader>>,
    /// Bytes of whole blocks.
    received: BySource<u64>,
    set_aside: SetAside,
    pub survey: Survey,
    pub left: LeftRenditions,
}

struct Loader {
    meter: LoaderMeter,
    /// Whether the player waits to be handed the last block that it took.
    is_awaited: bool,
}

impl Adaptation {
    /// Also returns the rung of the first block.
    pub fn new(
        request: ViewRequest,
        player: &Player,
        config: &FetchConfig,
        selection: &SelectionFactory,
        io: &impl ViewIo,
    ) -> (Self, usize) {
        let now = io.now();
        let title = request.title;
        let cap = config.max_bitrates.get(io.me().index()).copied().unwrap_or(Rate::UNLIMITED);
        let allowed = config.catalog.renditions(title).filter(|&id| config.catalog.title(id).bitrate <= cap);
        let loader = || Box::new(Loader { meter: LoaderMeter::new(now), is_awaited: false });
        let mut adaptation = Self {
            rule: Part::Rule.run(|| config.rule.rule()),
            rungs: allowed.count().clamp(1, request.logged.map_or(usize::MAX, |logged| logged.rungs.into())),
            next: player.next_block(),
            last_rung: None,
            buffer: config.player.buffer,
            is_buffer_open: config.player.is_buffer_open && selection.reach.is_none(),
            chosen: None,
            check_at: Time::NEVER,
            loader: selection.reach.map(|_| loader()),
            received: BySource::default(),
            set_aside: SetAside::default(),
            survey: Survey::default(),
            left: LeftRenditions::new(selection.clone()),
        };
        let cx = RuleContext {
            now,
            catalog: &config.catalog,
            title,
            rungs: adaptation.rungs,
            index: adaptation.next,
            last_rung: None,
            buffered: Time::ZERO,
            buffer_cap: config.player.buffer,
            has_started: false,
            received: BySource::default(),
            surveyed: &[],
            holders: &|_| None,
        };
        let choice = choose(&mut *adaptation.rule, &cx);
        adaptation.chosen = Some((choice, now + choice.pause));
        (adaptation, choice.rung)
    }

    #[inline]
    pub fn prefetch(&self) {
        prefetch(&*self.rule);
        self.left.prefetch();
        if let Some(loader) = &self.loader {
            prefetch(&**loader);
        }
    }

    /// Lets the rule see the view, as it stands for one block.
    fn ask<R>(
        &mut self,
        index: u32,
        fetcher: &Fetcher,
        player: &Player,
        now: Time,
        question: impl FnOnce(&mut dyn BitrateRule, &RuleContext<'_>) -> R,
    ) -> R {
        let config = &fetcher.config;
        let holders = |rung| {
            let mut open = self.left.iter().map(|stream| &stream.fetcher).chain([fetcher]);
            open.find(|open| open.buffer.rung() == rung).map(|open| &open.holders)
        };
        let cx = RuleContext {
            now,
            catalog: &config.catalog,
            title: fetcher.request.title,
            rungs: self.rungs,
            index,
            last_rung: self.last_rung,
            buffered: player.time_before(fetcher.first_awaited().unwrap_or(index).min(index), now),
            buffer_cap: self.buffer,
            has_started: player.has_started(),
            received: self.received,
            surveyed: self.survey.offers(),
            holders: &holders,
        };
        Part::Rule.run(|| question(&mut *self.rule, &cx))
    }

    /// Takes the blocks that are due, and says when it should be called again, if nothing happens before.
    pub fn advance(&mut self, stream: &mut RungStream, player: &Player, io: &mut impl ViewIo) -> Time {
        let now = io.now();
        if self.check_at <= now {
            self.check(&mut stream.fetcher, player, io);
        }
        let next_block = loop {
            self.hand_to_player(&stream.fetcher);
            let awaited = self.awaited(&stream.fetcher);
            let settings = &stream.fetcher.config.settings;
            let at_once = if self.loader.is_some() {
                1
            } else {
                settings.parallel.get() + usize::from(settings.pipeline)
            };
            let room_at =
                if awaited < at_once { player.has_room_at(self.next, self.buffer, now) } else { Time::NEVER };
            if room_at > now {
                break room_at;
            }
            let (choice, due) = self.chosen.unwrap_or_else(|| {
                let choice = self.ask(self.next, &stream.fetcher, player, now, choose);
                (choice, now + choice.pause)
            });
            self.chosen = Some((choice, due));
            if due > now {
                break due;
            }
            if choice.rung != stream.fetcher.buffer.rung() {
                if awaited > 0 {
                    break Time::NEVER;
                }
                self.switch(stream, choice.rung, player, io);
            }
            if self.is_buffer_open {
                self.buffer = choice.buffer.max(stream.fetcher.config.player.buffer);
            }
            if choice.surveys {
                self.survey.begin(self.rungs, self.next, &stream.fetcher, io);
            }
            self.take_next(&mut stream.fetcher, io);
            if self.loader.is_none() {
                self.check_at = now + choice.check_after.max(SOONEST_CHECK);
            }
        };
        if self.loader.is_some() {
            self.set_aside.want_until(player.horizon(now), &mut stream.fetcher, io);
        } else if stream.fetcher.unsettled() == 0 {
            self.check_at = Time::NEVER;
        }
        next_block.min(self.check_at).min(self.left.close_due(player, io))
    }

    /// How many of the blocks that the player has taken are not there yet. Behind a loader it is 0 or 1.
    fn awaited(&self, fetcher: &Fetcher) -> usize {
        match self.loader {
            Some(_) => usize::from(fetcher.first_awaited().is_some_and(|index| index < self.next)),
            None => fetcher.unsettled(),
        }
    }

    fn switch(&mut self, stream: &mut RungStream, rung: usize, player: &Player, io: &mut impl ViewIo) {
        self.set_aside.empty_from(self.next, &mut stream.fetcher, io);
        self.left.switch(stream, rung, player, io);
        if let Some(loader) = &mut self.loader {
            loader.meter.on_switch(io.now());
        }
    }

    /// Has the player take the next block at the current rung.
    fn take_next(&mut self, fetcher: &mut Fetcher, io: &mut impl ViewIo) {
        let index = self.next;
        if fetcher.buffer.end() == index && self.set_aside.is_unused() {
            fetcher.want_until(index + 1, io);
        } else {
            self.set_aside.want_until(index + 1, fetcher, io);
            self.set_aside.write_off_before(index + 1, fetcher, io);
            fetcher.count_if_own(index, io);
        }
        self.next += 1;
        self.last_rung = Some(fetcher.buffer.rung());
        self.chosen = None;
        self.check_at = Time::NEVER;
        if let Some(loader) = &mut self.loader {
            loader.is_awaited = true;
        }
    }

    /// The playhead is about to skip a block, whether or not the rule has chosen for it.
    pub fn before_skip(&mut self, index: u32, fetcher: &mut Fetcher, io: &mut impl ViewIo) {
        if self.next == index {
            self.take_next(fetcher, io);
        }
    }

    /// Tells the rule of a block that the loader has for the player.
    fn hand_to_player(&mut self, fetcher: &Fetcher) {
        let is_there = self.loader.is_some() && self.awaited(fetcher) == 0;
        let Some(loader) = self.loader.as_mut().filter(|loader| is_there && loader.is_awaited) else {
            return;
        };
        loader.is_awaited = false;
        let index = self.next - 1;
        let buffer = &fetcher.buffer;
        if index < buffer.first() || buffer.get(index).progress == Progress::Lost {
            return;
        }
        let loaded = 1.0 - fetcher.unsettled() as f64 / f64::from(buffer.end() - buffer.first());
        let Some(speed) = loader.meter.reported(fetcher.title.bitrate, loaded) else { return };
        let size = fetcher.title.block_size(index);
        let download = BlockDownload {
            rung: buffer.rung(),
            plays: fetcher.title.block_time(index),
            size,
            received: size,
            elapsed: LOADER_LATENCY + speed.time_for(size),
            first_byte: Some(LOADER_LATENCY),
            round_trip: LOADER_LATENCY,
        };
        Part::Rule.run(|| self.rule.on_download(&download));
    }

    /// The last byte of a request has come, and the fetcher is about to hear of it.
    pub fn on_last_byte(&mut self, request: RequestId, carried: Size, fetcher: &Fetcher, io: &impl ViewIo) {
        let is_whole = |transfer: &&Transfer| fetcher.request_id(transfer) == request;
        let Some(transfer) = fetcher.transfers().iter().find(is_whole) else { return };
        self.received.all += carried.bytes();
        self.received.servers += if transfer.from_origin { carried.bytes() } else { 0 };
        let Some(loader) = &mut self.loader else {
            let download = measure(transfer, carried, fetcher, io);
            return Part::Rule.run(|| self.rule.on_download(&download));
        };
        let mut under_way = BySource::default();
        for other in fetcher.transfers().iter().filter(|other| !is_whole(other)) {
            let bytes = fetcher.received(other, io).bytes();
            under_way.all += bytes;
            under_way.servers += if other.from_origin { bytes } else { 0 };
        }
        loader.meter.on_block(carried, transfer.from_origin, under_way, io.now());
    }

    /// The scheduler has made its requests.
    pub fn on_scheduled(&mut self, fetcher: &Fetcher, now: Time) {
        if let Some(loader) = &mut self.loader {
            let transfers = fetcher.transfers();
            let servers = transfers.iter().any(|transfer| transfer.from_origin);
            loader.meter.set_busy(BySource { all: !transfers.is_empty(), servers }, now);
        }
    }

    /// Lets the rule look at the download of the last block taken.
    fn check(&mut self, fetcher: &mut Fetcher, player: &Player, io: &mut impl ViewIo) {
        /// For a block that has no provider at the moment.
        const RETRY: Time = Time::from_millis(100);
        let now = io.now();
        let index = self.next - 1;
        let Some(transfer) = fetcher.transfers().iter().find(|transfer| transfer.index == index) else {
            self.check_at = if fetcher.buffer.missing().contains(index) { now + RETRY } else { Time::NEVER };
            return;
        };
        let download = measure(transfer, fetcher.received(transfer, io), fetcher, io);
        self.check_at = Time::NEVER;
        match self.ask(index, fetcher, player, now, |rule, cx| rule.check(&download, cx)) {
            DownloadVerdict::Finish => {}
            DownloadVerdict::CheckAfter(wait) => self.check_at = now + wait.max(SOONEST_CHECK),
            DownloadVerdict::Abandon => {
                info!(block = index, rung = download.rung, "download abandoned");
                self.set_aside.empty_from(index, fetcher, io);
                self.next = index;
                self.chosen = None;
            }
        }
    }

    /// The playhead is about to jump to a block. A jump back empties the buffer, whose rungs were chosen
    /// in the order of play.
    pub fn before_jump(&mut self, index: u32, fetcher: &mut Fetcher, io: &mut impl ViewIo) {
        let first = fetcher.buffer.first();
        if (first..self.next).contains(&index) {
            return;
        }
        if index < first {
            self.set_aside.empty_from(first, fetcher, io);
            fetcher.buffer.restart_at(index);
            self.left.on_flush();
        }
        self.next = index;
        self.chosen = None;
        self.check_at = Time::NEVER;
        if let Some(loader) = &mut self.loader {
            loader.is_awaited = false;
        }
    }

    pub fn end(&mut self, tidy: bool, fetcher: &Fetcher, player: &Player, io: &mut impl ViewIo) {
        for stream in self.left.iter_mut() {
            stream.close(tidy, player, io);
        }
        self.survey.end(fetcher, io);
        self.set_aside.write_off_before(u32::MAX, fetcher, io);
    }
}

fn choose(rule: &mut dyn BitrateRule, cx: &RuleContext<'_>) -> RungChoice {
    Part::Rule.run(|| {
        let choice = rule.choose(cx);
        let bitrate = cx.bitrate(choice.rung);
        info!(
            curves = "rung bitrate_bps buffer_s estimate_bps",
            block = cx.index(),
            rung = choice.rung,
            bitrate_bps = bitrate.bits_per_sec(),
            buffer_s = cx.buffered().as_secs_f64(),
            estimate_bps = rule.estimate().map(|rate| rate.bits_per_sec().round()),
            "rung chosen"
        );
        choice
    })
}

fn measure(transfer: &Transfer, carried: Size, fetcher: &Fetcher, io: &impl ViewIo) -> BlockDownload {
    let now = io.now();
    let requested = fetcher.buffer.get(transfer.index).first_requested.unwrap_or(now);
    BlockDownload {
        rung: fetcher.buffer.rung(),
        plays: fetcher.title.block_time(transfer.index),
        size: fetcher.title.block_size(transfer.index),
        received: Size::from_bytes(u64::from(fetcher.offset(transfer.index)) + carried.bytes()),
        elapsed: now - requested,
        first_byte: transfer.first_byte.map(|time| time - requested),
        round_trip: io.round_trip(transfer.provider.node),
    }
}
