//! A peer's life: coming and going, the scenario's commands, and views from beginning to end.

use std::ops::ControlFlow;
use std::sync::Arc;

use smallvec::SmallVec;
use tracing::info;

use super::io::PeerIo;
use super::state::Peer;
use crate::discovery::ViewId;
use crate::fetch::{StreamNews, Uploader, View, ViewInput};
use crate::metrics::{ViewEnding, ViewEvent, ViewRecord};
use crate::model::{Time, TitleId};
use crate::swarm::port::Net;
use crate::swarm::signal::{Command, Signal};
use crate::workload::{Exit, ViewRequest, Viewer};

impl Peer {
    #[cold]
    pub(super) fn start(&mut self, net: &mut Net<'_, '_>) {
        for title in std::mem::take(&mut self.prefill) {
            for index in 0..self.config().catalog.title(title).blocks {
                self.services.keep(title.block(index), None, net);
            }
        }
        self.links.follow_logs(net);
        self.follow_links(net);
        self.presence.start(net);
        self.follow_presence(net);
        if !self.takes_turns() {
            self.await_arrival(net);
        }
    }

    #[cold]
    pub(super) fn follow_links(&mut self, net: &mut Net<'_, '_>) {
        let (_, downlink) = net.interface().rates();
        for view in &mut self.views {
            view.on_downlink(downlink);
        }
        let is_dead = self.links.is_uplink_dead(self.services.config.lowest_bitrate, net);
        self.services.set_withdrawn(is_dead, net);
    }

    #[cold]
    pub(super) fn obey(&mut self, command: Command, net: &mut Net<'_, '_>) {
        match command {
            Command::Hold(event, exit) => self.presence.hold(event, exit),
            Command::Release(event) => self.presence.release(event),
            Command::Join => self.presence.join(),
            Command::Depart => self.presence.depart(),
            Command::Upstream(server) => self.services.upstream = Some(server),
            Command::Side(side) => net.set_side(side),
            Command::Links { uplink, downlink } => {
                self.links.impose(uplink, downlink, net);
                self.follow_links(net);
            }
            Command::Demand(demand) => {
                if let Some(time) =
                    self.viewer.as_mut().and_then(|viewer| viewer.set_demand(demand, net.now()))
                {
                    self.rest_left = None;
                    self.schedule_view(net, |_| time);
                }
            }
            Command::Watch(request, until) => {
                if self.takes_turns() {
                    self.end_views(ViewEnding::CutOff, net, |_| true);
                    self.arrival += 1;
                }
                self.begin_view(request, net);
                if until < Time::NEVER {
                    net.set_timer(until, Signal::Stop(request.title));
                }
            }
        }
        self.follow_presence(net);
    }

    /// Goes online or offline, if churn and events have made that due.
    pub(super) fn follow_presence(&mut self, net: &mut Net<'_, '_>) {
        match (net.interface().is_online(), self.presence.absence()) {
            (false, None) => {
                info!("online");
                net.go_online();
                self.uploader.go_online(&self.services.config.parts.selection);
                self.services.go_online(net);
            }
            (true, Some(exit)) => {
                info!(?exit, "offline");
                let is_resting = self.views.is_empty() && (net.now()..Time::NEVER).contains(&self.next_view);
                self.rest_left =
                    (is_resting && self.presence.is_only_held()).then(|| self.next_view - net.now());
                // Discovery goes first, or it would tell of what the end of a view does to the cache.
                self.services.go_offline(exit, self.keeps_cache, net);
                for view in std::mem::take(&mut self.views) {
                    view.end(
                        ViewEnding::CutOff,
                        exit == Exit::Leave,
                        &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net },
                    );
                }
                if exit == Exit::Leave {
                    self.with_uploader(net, |uploader, io| uploader.tell(io, |half, cx| half.leaving(cx)));
                }
                self.uploader.go_offline();
                net.go_offline(exit.ending());
                self.presence.set_watching(false);
                self.presence.on_offline(net);
            }
            _ => return,
        }
        if self.takes_turns() {
            match self.rest_left.take_if(|_| net.interface().is_online()) {
                Some(left) => {
                    let time = net.now() + left;
                    self.schedule_view(net, |_| time);
                }
                None => self.await_arrival(net),
            }
        }
    }

    fn takes_turns(&self) -> bool {
        self.viewer.as_deref().is_some_and(Viewer::takes_turns)
    }

    fn await_arrival(&mut self, net: &mut Net<'_, '_>) {
        let now = net.now();
        self.schedule_view(net, |viewer| viewer.next_arrival(now));
    }

    /// Sets the time of the next view, in place of any set before.
    fn schedule_view(&mut self, net: &mut Net<'_, '_>, when: impl FnOnce(&mut Viewer) -> Time) {
        self.arrival += 1;
        self.next_view = Time::NEVER;
        let resting = net.interface().is_online() && self.views.is_empty();
        let Some(viewer) = self.viewer.as_mut().filter(|viewer| resting || !viewer.takes_turns()) else {
            return;
        };
        let time = when(viewer);
        self.next_view = time;
        if time < Time::NEVER {
            net.set_lasting_timer(time, Signal::Arrival(self.arrival));
        }
    }

    #[cold]
    pub(super) fn on_arrival(&mut self, net: &mut Net<'_, '_>) {
        let Some(request) = self.viewer.as_mut().map(|viewer| viewer.request(net.now())) else { return };
        if !self.takes_turns() {
            self.await_arrival(net);
        }
        self.begin_view(request, net);
    }

    fn begin_view(&mut self, request: ViewRequest, net: &mut Net<'_, '_>) {
        if self.presence.set_watching(true) {
            self.follow_presence(net);
        }
        if !net.interface().is_online() {
            return self.ledger.records.push(ViewRecord {
                title: request.title,
                rank: request.rank,
                event: ViewEvent::Skipped,
            });
        }
        let id = ViewId(self.views_begun);
        let config = Arc::clone(&self.services.config);
        self.views_begun = self.views_begun.wrapping_add(config.catalog.rungs(request.title) as u32);
        let io = &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net };
        self.views.push(View::begin(id, request, &config.fetch, &config.parts.selection, io));
        self.advance_view(id, ViewInput::Wake, net);
    }

    /// Hands a view an input, and says whether the view was still there.
    pub(super) fn advance_view(&mut self, id: ViewId, input: ViewInput<'_>, net: &mut Net<'_, '_>) -> bool {
        self.services.has_one_view = self.views.len() == 1;
        let Some(view) = self.views.iter_mut().find(|view| view.is(id)) else { return false };
        let io = &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net };
        let flow = view.handle(id, input, io);
        view.take_news(|title, news| pass_on(title, news, &mut self.uploader, io));
        if let ControlFlow::Break(ending) = flow {
            let length = net.now() - view.begun();
            self.end_views(ending, net, |view| view.is(id));
            self.presence.after_view(length);
            self.follow_presence(net);
        }
        true
    }

    #[inline(never)]
    pub(super) fn end_views(
        &mut self,
        ending: ViewEnding,
        net: &mut Net<'_, '_>,
        ends: impl Fn(&View) -> bool,
    ) {
        let before = self.views.len();
        let io = &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net };
        while let Some(position) = self.views.iter().position(&ends) {
            let view = self.views.remove(position);
            let renditions: SmallVec<[TitleId; 4]> = view.renditions().collect();
            view.end(ending, true, io);
            for rendition in renditions {
                pass_on(rendition, StreamNews::Closed, &mut self.uploader, io);
            }
        }
        if self.views.len() < before && self.takes_turns() {
            self.await_arrival(net);
        }
        if self.views.is_empty() && self.presence.set_watching(false) {
            self.follow_presence(net);
        }
    }
}

/// Tells the holder's half what one of the peer's own views has done.
fn pass_on(title: TitleId, news: StreamNews<'_>, uploader: &mut Uploader, io: &mut PeerIo<'_, '_, '_>) {
    match news {
        StreamNews::Progress { has_grown, loading } => {
            uploader.tell(io, |half, cx| half.on_progress(title, has_grown, loading, cx));
        }
        StreamNews::Closed if io.services.storage.watching.contains(&title) => {}
        StreamNews::Closed => uploader.tell(io, |half, cx| half.on_stopped_watching(title, cx)),
    }
}
