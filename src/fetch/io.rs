//! What a view and an uploader need of their peer, a trait for each need.

use super::protocol::{BlockHeader, PeerMessage, RequestId, TransferLabel};
use crate::cache::Store;
use crate::discovery::{Need, Search, ViewId};
use crate::metrics::Ledger;
use crate::model::{Address, BlockId, BlockSet, NodeId, Random, Rate, Size, Time, TitleId};
use crate::network::Order;

pub trait Network {
    fn now(&self) -> Time;
    fn me(&self) -> NodeId;
    fn uplink(&self) -> Rate;
    fn downlink(&self) -> Rate;
    /// The downlink, as a request to this provider states it.
    fn downlink_for(&self, provider: NodeId) -> Rate;
    /// As the handshake of a connection shows it.
    fn round_trip(&self, to: NodeId) -> Time;
    /// How much has come in answer to a request, if the answer has begun.
    fn arrived(&self, provider: NodeId, request: RequestId) -> Option<Size>;
    fn send(&mut self, to: Address, message: PeerMessage);
}

/// The cache and its policy, to a view.
pub trait ViewCache {
    fn store(&self) -> &Store;
    /// How many views the peer has.
    fn views(&self) -> usize;
    fn view_began(&mut self, title: TitleId);
    /// Counts a use of a block, and says whether it is cached.
    fn play_cached(&mut self, block: BlockId) -> bool;
    fn advised(&mut self, title: TitleId, recommended: bool);
    fn received(&mut self, header: BlockHeader);
    /// The playhead has reached a block, which the view has `fetched` unless it is missing or the peer's own.
    fn played(&mut self, view: ViewId, block: BlockId, fetched: bool);
    fn view_ended(&mut self, view: ViewId, title: TitleId);
}

/// Discovery, to a view.
pub trait HolderSearch {
    fn look_up(&mut self, need: Need) -> Search;
    /// No more offers are wanted under this id.
    fn end_search(&mut self, view: ViewId);
    /// The blocks that one search covers, if discovery works in rounds.
    fn round(&self) -> Option<u32>;
    /// Whether NAT or a partition stops its messages, or its peer takes no part in the swarm.
    fn is_cut_off(&self) -> bool;
}

pub trait Books {
    fn ledger(&mut self) -> &mut Ledger;
}

pub trait ViewIo: Network + ViewCache + HolderSearch + Books {
    fn set_alarm(&mut self, time: Time, view: ViewId);
    /// Like an alarm, but the view's earlier deadline need no longer wake it. The time may be never.
    fn set_deadline(&mut self, time: Time, view: ViewId);
    /// The server to ask: the origin, or an edge in its place.
    fn upstream(&self) -> Option<Address>;
    /// The selection's stream.
    fn random(&mut self) -> &mut Random;
}

/// The cache and its policy, to the uploader.
pub trait UploadCache {
    /// The blocks of a title that the peer can send.
    fn held(&self, title: TitleId) -> BlockSet;
    /// False for a free rider, and for a peer whose uplink has long been useless.
    fn shares(&self) -> bool;
    fn is_watching(&self, title: TitleId) -> bool;
    fn note_demand(&mut self, title: TitleId);
    fn recommends(&mut self, title: TitleId) -> bool;
    fn uploaded(&mut self, block: BlockId);
}

pub trait UploadIo: Network + UploadCache {
    fn start_upload(&mut self, order: Order<TransferLabel>);
    /// Says how much of it was sent, if it was still under way.
    fn close_upload(&mut self, to: Address, request: RequestId) -> Option<Size>;
    fn set_timer(&mut self, time: Time, token: u64);
    /// The selection's stream.
    fn random(&mut self) -> &mut Random;
}

impl Books for Ledger {
    fn ledger(&mut self) -> &mut Ledger {
        self
    }
}
