//! Uploads over ordered channels with a send buffer, as WebRTC's are.
//!
//! A cancel cannot take back what is in the buffer. Those bytes are still sent, and the next answer
//! and any news for the same view wait behind them. So on a slow link one cancel leads to time-outs.

use super::io::UploadIo;
use super::protocol::{PeerMessage, RequestId, TransferLabel};
use crate::discovery::ViewId;
use crate::model::{Address, Size};
use crate::network::Order;

type UploadOrder = Order<TransferLabel>;

struct DataChannel {
    sending: UploadOrder,
    /// Whether that is only what a cancel has left in the buffer.
    is_stale: bool,
    waiting: Option<UploadOrder>,
    news: Option<PeerMessage>,
}

/// Those that are busy.
pub struct DataChannels {
    send_buffer: Size,
    busy: Vec<DataChannel>,
}

impl DataChannels {
    pub fn new(send_buffer: Size) -> Self {
        Self { send_buffer, busy: Vec::new() }
    }

    fn position(&self, to: Address, view: ViewId) -> Option<usize> {
        self.busy.iter().position(|DataChannel { sending, .. }| {
            sending.to == to && sending.label.request().is_some_and(|request| request.view == view)
        })
    }

    /// Where news for a view has to wait, if it has to.
    pub fn news_for(&mut self, to: Address, view: ViewId) -> Option<&mut Option<PeerMessage>> {
        let position = self.position(to, view)?;
        let channel = &mut self.busy[position];
        channel.is_stale.then_some(&mut channel.news)
    }

    /// Returns a request that had been waiting, and whose place this one takes.
    pub fn send(&mut self, order: UploadOrder, io: &mut (impl UploadIo + ?Sized)) -> Option<RequestId> {
        if let Some(position) = self.position(order.to, order.label.request()?.view) {
            return self.busy[position].waiting.replace(order)?.label.request();
        }
        io.start_upload(order);
        self.busy.push(DataChannel { sending: order, is_stale: false, waiting: None, news: None });
        None
    }

    pub fn cancel(&mut self, to: Address, request: RequestId, io: &mut (impl UploadIo + ?Sized)) {
        let Some(position) = self.position(to, request.view) else { return };
        let DataChannel { sending, is_stale, waiting, .. } = &mut self.busy[position];
        let written = waiting.take_if(|order| order.label.request() == Some(request)).map(|order| order.size);
        let Some(current) =
            sending.label.request().filter(|&current| current == request || written.is_some())
        else {
            return;
        };
        let sent = io.close_upload(to, current).unwrap_or(sending.size);
        let unsent = sending.size.bytes() - sent.bytes() + written.map_or(0, Size::bytes);
        sending.size = Size::from_bytes(unsent.min(self.send_buffer.bytes()));
        *is_stale = true;
        if sending.size.bytes() > 0 {
            io.start_upload(*sending);
        } else {
            self.on_sent(to, current, io);
        }
    }

    /// The view has closed its link, so what a cancel has left in the buffer is dropped.
    pub fn close(&mut self, to: Address, view: ViewId, io: &mut (impl UploadIo + ?Sized)) {
        let Some(channel) = self.position(to, view).map(|position| &mut self.busy[position]) else { return };
        if let Some(request) = channel.sending.label.request().filter(|_| channel.is_stale) {
            channel.news = None;
            io.close_upload(to, request);
            self.on_sent(to, request, io);
        }
    }

    /// An upload has ended, so the next on its channel begins.
    pub fn on_sent(&mut self, to: Address, request: RequestId, io: &mut (impl UploadIo + ?Sized)) {
        let Some(position) = self.position(to, request.view) else { return };
        let DataChannel { waiting, news, .. } = self.busy.swap_remove(position);
        if let Some(news) = news {
            io.send(to, news);
        }
        if let Some(next) = waiting {
            self.send(next, io);
        }
    }
}
