//! An async protocol as a [`Protocol`]: the links' inputs wake it, and its requests go to the links.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tracing::{Span, info_span};

use super::coroutine::{BoxedProtocol, Coroutine, ForeignWake};
use super::socket::Socket;
use super::state::{Datagram, IncomingTransfer, SharedSocketState, SocketRequest, SocketState};
use crate::model::{Address, NodeId, Purpose, Random, Rate, Size, Time};
use crate::network::{Ending, Order, TransferId};
use crate::runtime::host::{HostNet, Input, Protocol, ProtocolTypes, on_the_wire};

/// How much may wait in a link's queue of messages, or unread at a socket.
pub const QUEUE: Size = Size::from_bytes(1_000_000);

/// What all nodes of an emulation have in common.
pub struct Deployment<M, R> {
    pub protocol: Box<dyn Fn(Socket<M, R>) -> BoxedProtocol + Send + Sync>,
    /// Of every node.
    pub downlinks: Vec<Rate>,
    pub foreign_wake: ForeignWake,
}

#[derive(Clone, Copy)]
pub struct SocketTransferLabel {
    /// Its number at the sender's socket.
    id: u64,
    transfer: IncomingTransfer,
}

pub enum NodeSignal {
    /// The run begins.
    Start,
    Crash,
    Restart,
    /// A sleep may have ended, or the protocol has woken itself.
    Alarm(Time),
}

/// A node from its start to its crash.
struct Incarnation<M, R> {
    coroutine: Coroutine,
    state: SharedSocketState<M, R>,
    /// The alarms that are set.
    alarms: BTreeSet<Time>,
}

pub struct AsyncNode<M, R> {
    deployment: Arc<Deployment<M, R>>,
    random: Random,
    /// `None` while it is offline.
    incarnation: Option<Incarnation<M, R>>,
    /// Those under way, by their numbers at the socket.
    uploads: FxHashMap<u64, TransferId>,
    starts: u32,
    has_crashed: bool,
    pub reports: Vec<(Time, R)>,
    /// Messages that found the socket's buffer full, or the protocol ended.
    pub discarded: u64,
}

impl<M: Send + 'static, R: Send + 'static> AsyncNode<M, R> {
    pub fn new(deployment: Arc<Deployment<M, R>>, random: Random) -> Self {
        Self {
            deployment,
            random,
            incarnation: None,
            uploads: FxHashMap::default(),
            starts: 0,
            has_crashed: false,
            reports: Vec::new(),
            discarded: 0,
        }
    }

    fn start(&mut self, net: &mut HostNet<'_, '_, Self>) {
        net.go_online();
        let Deployment { protocol, downlinks, foreign_wake } = &*self.deployment;
        let me = net.me().node;
        let state = SharedSocketState::new(net.now(), Random::new(self.random.word(), 0, Purpose::Protocol));
        let socket =
            Socket { me, nodes: downlinks.len() as u32, restarts: self.starts, state: state.clone() };
        self.starts += 1;
        let coroutine = Coroutine::new(me, Arc::clone(foreign_wake), || protocol(socket));
        self.incarnation = Some(Incarnation { coroutine, state, alarms: BTreeSet::new() });
    }

    fn crash(&mut self, net: &mut HostNet<'_, '_, Self>) {
        self.has_crashed = true;
        self.uploads.clear();
        if self.incarnation.take().is_some() {
            net.go_offline(Ending::Silent);
        }
    }

    fn carry_out(&mut self, request: SocketRequest<M, R>, net: &mut HostNet<'_, '_, Self>) {
        match request {
            SocketRequest::Send(to, datagram) => net.send(Address::well_known(to), datagram),
            SocketRequest::Transfer { id, to, size, tag } => {
                let transfer = IncomingTransfer { from: net.me().node, size, tag };
                let upload = net.transfer(Order {
                    to: Address::well_known(to),
                    size,
                    downlink: self.deployment.downlinks[to.index()],
                    bitrate: Rate::ZERO,
                    label: SocketTransferLabel { id, transfer },
                });
                self.uploads.insert(id, upload);
            }
            SocketRequest::CancelTransfer(id) => {
                if let Some(upload) = self.uploads.remove(&id) {
                    net.close(upload);
                }
            }
            SocketRequest::Report(report) => self.reports.push((net.now(), report)),
        }
    }
}

impl<M: Send + 'static, R: Send + 'static> ProtocolTypes for AsyncNode<M, R> {
    type Message = Datagram<M>;
    type Label = SocketTransferLabel;
    type Signal = NodeSignal;
}

impl<M: Send + 'static, R: Send + 'static> Protocol for AsyncNode<M, R> {
    type Types = Self;

    fn span(&self, me: NodeId) -> Span {
        info_span!(parent: None, "node", id = me.0)
    }

    fn handle(&mut self, input: Input<Self>, net: &mut HostNet<'_, '_, Self>) {
        match input {
            Input::Signal(NodeSignal::Start) if !self.has_crashed => self.start(net),
            Input::Signal(NodeSignal::Crash) => self.crash(net),
            Input::Signal(NodeSignal::Restart) => {
                self.crash(net);
                self.start(net);
            }
            Input::Sent(_, label, _) => _ = self.uploads.remove(&label.id),
            _ => {}
        }
        let Some(Incarnation { coroutine, state, alarms }) = &mut self.incarnation else { return };
        if coroutine.has_returned() {
            self.discarded += u64::from(matches!(input, Input::Message(..)));
            return;
        }
        if let Input::Signal(NodeSignal::Alarm(time)) = &input {
            alarms.remove(time);
        }
        let now = net.now();
        let woke_itself = coroutine.resume(now, || {
            let mut state = state.lock();
            state.now = now;
            self.discarded += u64::from(!accept(&mut state, input));
        });

        let mut state = state.lock();
        let next_sleep = state.sleeps.first_key_value().map_or(Time::NEVER, |(&(deadline, _), _)| deadline);
        let requests = std::mem::take(&mut state.requests);
        drop(state);
        // An alarm that turns out early finds nothing to do, and sets the next.
        let next = if woke_itself { now } else { next_sleep };
        if next < alarms.first().copied().unwrap_or(Time::NEVER) {
            alarms.insert(next);
            net.set_timer(next, NodeSignal::Alarm(next));
        }
        for request in requests {
            self.carry_out(request, net);
        }
    }
}

/// Passes an input on to the futures that wait for it, unless it is a message that finds no room.
fn accept<M: Send + 'static, R: Send + 'static>(
    state: &mut SocketState<M, R>,
    input: Input<AsyncNode<M, R>>,
) -> bool {
    match input {
        Input::Message(from, datagram) => {
            if state.unread_bytes >= QUEUE.bytes() {
                return false;
            }
            state.unread_bytes += on_the_wire(&datagram).bytes();
            state.messages.push((from.node, datagram));
        }
        Input::LastByte(label, _) => state.transfers.push(label.transfer),
        Input::Sent(_, label, sent) => state.end_upload(label.id, sent == label.transfer.size),
        Input::Signal(NodeSignal::Alarm(_)) => state.end_sleeps(),
        _ => {}
    }
    true
}
