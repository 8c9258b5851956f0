//! What a policy that works with other nodes can do, beyond choosing victims.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::PolicyContext;
use crate::model::{Address, BlockId, Catalog, NodeId, Rate, TitleId};
use crate::network::{Note, Port, Service};

/// The hooks of a policy that sends messages. They are called only while the peer is online.
#[allow(unused_variables)]
pub trait Cooperation {
    fn joined(&mut self, cx: &mut PolicyContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {}

    /// The playhead has reached a block that came from elsewhere.
    fn played(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {}

    /// The playhead has reached any block.
    fn passed(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {}

    fn view_ended(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {}

    fn on_news(&mut self, news: &News, cx: &mut PolicyContext<'_>) {}

    fn on_note(&mut self, from: Address, note: &Arc<dyn Note>, cx: &mut PolicyContext<'_>) {}

    fn on_timer(&mut self, token: u64, cx: &mut PolicyContext<'_>) {}
}

/// What discovery has learned about the swarm as a whole.
#[derive(Clone, Debug)]
pub enum News {
    /// The peer belongs to a community with this number and these members.
    Community(u32, Arc<[NodeId]>),
    Census(Arc<Census>),
}

/// For each title, the views begun lately and the holders, within some part of the swarm.
pub type Census = FxHashMap<TitleId, (u32, u32)>;

/// A change to a cache that a policy asks for. It is made when the hook returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Drop(BlockId),
    /// Has a peer, perhaps this one, keep a block that this one has played, in place of `victim`.
    Place {
        block: BlockId,
        at: Address,
        victim: Option<BlockId>,
    },
}

/// A peer, as its cooperating policy sees it.
pub trait Outside {
    fn port(&mut self) -> &mut dyn Port;
    /// The policy's own node, if it has one.
    fn service(&self) -> Option<Address>;
    fn peers(&self) -> u32;
    fn catalog(&self) -> &Catalog;
    /// What one more upload would get.
    fn spare_uplink(&self) -> Rate;
    fn make(&mut self, change: Move);
}

/// What a policy's own node is told when it starts.
pub struct Briefing {
    pub catalog: Arc<Catalog>,
    /// Each title's share of the views.
    pub shares: Vec<f64>,
}

pub type ServiceFactory = Arc<dyn Fn(&Briefing) -> Box<dyn Service> + Send + Sync>;
