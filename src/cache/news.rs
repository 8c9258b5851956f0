//! What a discovery may learn about the swarm as a whole, and pass on to the cache policy.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::{NodeId, Time, TitleId};

/// What discovery has learned about the swarm as a whole.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SwarmNews {
    /// The peer belongs to a community with this number and these members.
    Community(u32, Arc<[NodeId]>),
    /// The other members of the peer's community, from the shortest round trip to the longest.
    Nearest(Vec<NodeId>),
    /// Some part of the swarm has been counted.
    Census(Arc<TitleCounts>),
    /// The caches in some part of the swarm have told how they are used.
    Requests(Arc<TitleRequests>),
}

/// For each title, the views begun lately and the holders.
pub type TitleCounts = FxHashMap<TitleId, (u32, u32)>;

/// For each title, how often its cached blocks were played or uploaded lately, and when last.
pub type TitleRequests = FxHashMap<TitleId, (u32, Time)>;
