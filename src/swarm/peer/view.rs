//! One peer playing one title: a player and a fetcher, kept in step.

use std::ops::ControlFlow;

use tracing::{Span, info, info_span};

use super::fetcher::Fetcher;
use super::kit::Kit;
use super::player::{Player, Step};
use crate::discovery::{Offer, ViewId};
use crate::metrics::Fact;
use crate::model::{Address, BlockSet, Random, Time, TitleId};
use crate::swarm::messages::Parcel;
use crate::swarm::{Net, Signal};
use crate::workload::Wish;

pub struct View {
    pub id: ViewId,
    wish: Wish,
    player: Player,
    fetcher: Fetcher,
    /// The alarms that are set for the player and for the fetcher. One that turns out early finds
    /// nothing to do, and sets the next.
    alarms: [Time; 2],
    /// The stream of the viewer's jumps.
    whims: Random,
    span: Span,
}

impl View {
    pub fn begin(id: ViewId, wish: Wish, kit: &mut Kit, net: &mut Net<'_, '_>) -> Self {
        let title = *kit.rules.catalog.title(wish.title);
        // Less a rounding error, or a tenth of 100 blocks might come to 11.
        let blocks = f64::from(wish.watch.unwrap_or(1.0)) * f64::from(title.blocks) * (1.0 - 2e-7);
        let blocks = (blocks.ceil() as u32).clamp(1, title.blocks);
        kit.record(wish, Fact::Begun);
        kit.watching.push(wish.title);
        kit.tell_policy(net, |policy, cx| {
            policy.view_began(wish.title, cx);
            policy.demand(wish.title, cx);
        });
        let span = info_span!("view", title = wish.title.0);
        span.in_scope(|| info!(blocks, "view begins"));
        let live_since = kit.rules.catalog.in_production_since(wish.title, net.now());
        let mut player = Player::new(title, blocks, live_since, kit.rules.player, net.now());
        let (temper, mut whims) = (&kit.rules.temper, kit.rules.temper.stream(net.me().node, id.0));
        kit.rules.fetch.reach().into_iter().for_each(|reach| player.reach(reach));
        player.give_up_after(temper.patience(&mut whims));
        if live_since.is_none() {
            player.jump_before(temper.next_jump(0, player.block_time(), &mut whims));
        }
        let fetcher = Fetcher::new(id, wish, player.next_block(), kit);
        Self { id, wish, player, fetcher, alarms: [Time::NEVER; 2], whims, span }
    }

    pub fn title(&self) -> TitleId {
        self.wish.title
    }

    pub fn player(&self) -> &Player {
        &self.player
    }

    pub fn is_stalled(&self) -> bool {
        self.player.is_stalled()
    }

    pub fn unsettled(&self) -> usize {
        self.fetcher.wants.unsettled()
    }

    pub fn on_offer(&mut self, offer: Offer, kit: &Kit, net: &mut Net<'_, '_>) {
        self.span.in_scope(|| self.fetcher.on_offer(offer, kit, net));
    }

    pub fn on_follower(&mut self, follower: Address, kit: &Kit, net: &mut Net<'_, '_>) {
        self.span.in_scope(|| self.fetcher.on_follower(follower, kit, net));
    }

    /// As [`Fetcher::take_news`].
    pub fn take_news(&mut self) -> Option<BlockSet> {
        self.fetcher.take_news()
    }

    /// Takes a whole block, and says whether it was still wanted.
    pub fn on_last_byte(&mut self, parcel: Parcel, kit: &mut Kit, net: &mut Net<'_, '_>) -> bool {
        let _entered = self.span.enter();
        self.fetcher.on_last_byte(parcel, self.player.is_waiting_for(parcel.block.index), kit, net)
    }

    /// Tells the fetcher something, and then does all that is due. Breaks when the view is over.
    pub fn advance(
        &mut self,
        tell: impl FnOnce(&mut Fetcher, &mut Net<'_, '_>),
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) -> ControlFlow<()> {
        let _entered = self.span.enter();
        let now = net.now();
        tell(&mut self.fetcher, net);
        loop {
            self.fetcher.wants.open(self.player.horizon(now), kit, net);
            match self.player.step(now, |ahead| self.fetcher.wants.progress(ahead)) {
                None => break,
                Some(Step::Started(delay)) => {
                    info!(startup_ms = delay.map(Time::as_millis_f64), "play starts");
                    delay.into_iter().for_each(|delay| kit.record(self.wish, Fact::Started(delay)));
                }
                Some(Step::Consumed) => {
                    self.player.lag(now).into_iter().for_each(|lag| kit.record(self.wish, Fact::Behind(lag)));
                    self.fetcher.wants.shift(kit, net);
                }
                Some(Step::Skip) => self.fetcher.wants.skip(kit, net),
                // Without an origin, a block that nobody is sending may never come.
                Some(Step::Stalled)
                    if kit.rules.origin.is_none() && !self.fetcher.wants.is_fetching_next() =>
                {
                    self.fetcher.wants.skip(kit, net);
                }
                Some(Step::Stalled) => {
                    info!("play stalls");
                    kit.record(self.wish, Fact::Stall);
                }
                Some(Step::Resumed) => info!("play resumes"),
                Some(Step::Jump) => {
                    let (temper, block_time, (from, end)) =
                        (&kit.rules.temper, self.player.block_time(), self.player.position());
                    let to = temper.landing(from, block_time, &mut self.whims);
                    info!(from, to, "viewer seeks");
                    if to >= end {
                        return ControlFlow::Break(());
                    }
                    self.player.jump(to, now);
                    self.player.jump_before(temper.next_jump(to, block_time, &mut self.whims));
                    self.fetcher.jump(&self.player, kit, net);
                }
                Some(Step::Sought(delay)) => kit.record(self.wish, Fact::Sought(delay)),
                Some(Step::Abandoned) => {
                    info!("viewer gives up");
                    kit.record(self.wish, Fact::Abandoned);
                    return ControlFlow::Break(());
                }
                Some(Step::Ended) => return ControlFlow::Break(()),
            }
        }
        let (playing, fetching) = (self.player.alarm(), self.fetcher.pump(&self.player, kit, net));
        let fetching = fetching.min(self.player.next_production(now));
        let wanted = [playing, if fetching < playing { fetching } else { Time::NEVER }];
        for (set, next) in self.alarms.iter_mut().zip(wanted) {
            *set = if *set <= now { Time::NEVER } else { *set };
            if next < *set {
                *set = next;
                net.set_timer(next, Signal::Alarm(self.id));
            }
        }
        ControlFlow::Continue(())
    }

    /// Records the time played and stalled so far.
    pub fn note_time(&mut self, now: Time, kit: &mut Kit) {
        let (played, stalled) = self.player.take_time(now);
        kit.record(self.wish, Fact::Watched { played, stalled });
    }

    /// Ends the view, whether it has played out or not. A `tidy` end cancels its requests.
    pub fn end(mut self, tidy: bool, kit: &mut Kit, net: &mut Net<'_, '_>) {
        self.span.in_scope(|| info!("view ends"));
        self.note_time(net.now(), kit);
        kit.view_ended(self.id, self.wish.title, net);
        self.fetcher.end(tidy, kit, net);
    }
}
