//! What a protocol can do with transfers, and the frames that tell their other ends.

use super::delivery::{Delivery, ProtocolTypes};
use super::net::HostNet;
use crate::model::{Address, NodeId, Size, Time};
use crate::network::{Download, Ending, FlowUpdate, Frame, Order, TransferId, Upload, UploadPath};

impl<P: ProtocolTypes> HostNet<'_, '_, P> {
    /// Starts to send a block's worth of bytes.
    pub fn transfer(&mut self, order: Order<P::Label>) -> TransferId {
        self.add_upload(order, false)
    }

    /// Likewise, but the last byte waits for [`Self::release`]. Meanwhile it takes none of the uplink.
    pub fn transfer_held(&mut self, order: Order<P::Label>) -> TransferId {
        self.add_upload(order, true)
    }

    /// Lets the last byte of a held transfer go. [`Input::Sent`](super::Input::Sent) follows when it has left.
    pub fn release(&mut self, id: TransferId) {
        self.interface.uplink.release(self.cx.now(), id);
    }

    /// Closes an upload that is under way, and returns its label and how much of it was sent.
    pub fn close(&mut self, id: TransferId) -> Option<(P::Label, Size)> {
        self.stop_upload(id, Ending::Closed).map(|(order, sent)| (order.label, sent))
    }

    /// The first upload to a receiver whose label `matches`.
    pub fn find_upload(&self, to: Address, matches: impl Fn(&P::Label) -> bool) -> Option<TransferId> {
        let mut uploads = self.interface.uplink.uploads_to(to.node);
        uploads.find(|(_, upload)| upload.order.to == to && matches(&upload.order.label)).map(|(id, _)| id)
    }

    /// How much has come of the first download from a node whose label `matches`, if it has been opened.
    /// Without `reports_progress`, a sender that is busy with others is taken to be faster than it is.
    pub fn arrived(&self, from: NodeId, matches: impl Fn(&P::Label) -> bool) -> Option<Size> {
        let (download, left) = self.interface.downlink.find(self.now(), from, matches)?;
        Some(self.received(download, left))
    }

    pub(super) fn received(&self, download: &Download<P::Label>, left: Size) -> Size {
        download.received(self.now(), left, || self.paths.round_trip(download.from.node, self.cx.me()))
    }

    fn add_upload(&mut self, order: Order<P::Label>, is_held: bool) -> TransferId {
        let (now, me, to) = (self.now(), self.cx.me(), order.to.node);
        let latency = self.paths.latency(me, to);
        let delay = latency + self.draw_jitter(to);
        let round_trip = latency + self.paths.latency_back(me, to, latency);
        let path = UploadPath {
            delay,
            round_trip,
            cap: self.paths.cap(me, to),
            sites: self.paths.sites_cap(me, to),
        };
        let (id, ready) = self.interface.uplink.add(now, me, order, path, is_held, self.paths);
        if ready > now {
            self.cx.set_timer(ready, Delivery::Connected(id));
        } else {
            self.start_upload(id);
        }
        id
    }

    pub(super) fn start_upload(&mut self, id: TransferId) {
        let transport = &self.paths.settings.transport;
        if let Some((&upload, opening)) = self.interface.uplink.start(self.cx.now(), id, transport) {
            self.tell_receiver(&upload, Frame::Open(opening));
        }
    }

    pub(super) fn stop_upload(&mut self, id: TransferId, ending: Ending) -> Option<(Order<P::Label>, Size)> {
        let (upload, sent) = self.interface.uplink.stop(self.cx.now(), id)?;
        self.end_upload(id, &upload, sent, ending);
        Some((upload.order, sent))
    }

    pub(super) fn end_upload(
        &mut self,
        id: TransferId,
        upload: &Upload<P::Label>,
        carried: Size,
        ending: Ending,
    ) {
        self.interface.traffic.uploaded_bytes += carried.bytes();
        self.tell_receiver(upload, Frame::LastByte { transfer: id.number, carried, passed: carried, ending });
    }

    #[inline]
    fn tell_receiver(&mut self, upload: &Upload<P::Label>, frame: Frame<P::Message, P::Label>) {
        let Order { to, downlink, .. } = upload.order;
        self.post(to.node, upload.not_before - self.now(), upload.delay, self.header(to), frame, downlink);
    }

    pub(super) fn update_receiver(&mut self, id: TransferId, upload: &Upload<P::Label>, update: FlowUpdate) {
        self.tell_receiver(upload, Frame::Update { transfer: id.number, update });
    }

    /// Tells the other ends of transfers what has become of their shares of both links.
    #[inline]
    pub(super) fn review_rates(&mut self) {
        if self.interface.uplink.may_have_news(self.cx.now()) {
            self.update_receivers();
        }
        if self.interface.downlink.keeps_reviewing() {
            self.offer_to_senders();
        }
    }

    #[inline(never)]
    fn update_receivers(&mut self) {
        for (id, upload, update) in self.interface.uplink.review_rates(self.cx.now()) {
            self.update_receiver(id, &upload, update);
        }
    }

    #[inline(never)]
    fn offer_to_senders(&mut self) {
        for (sender, id, update) in self.interface.downlink.review_rates(self.cx.now()) {
            self.update_sender(sender, id.number, Time::ZERO, update);
        }
    }
}
