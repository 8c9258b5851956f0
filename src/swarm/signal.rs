//! What reaches a node other than by the network: a scenario's events, and its own timers.

use std::sync::Arc;

use crate::discovery::ViewId;
use crate::fetch::RequestId;
use crate::model::{NodeId, Part, Rate, Time, TitleId};
use crate::workload::{Demand, Exit, ViewRequest};

/// One node's part in a scenario event.
#[derive(Clone, Debug)]
pub enum Command {
    /// Go offline and stay so, whatever churn says. The number names the event.
    Hold(usize, Exit),
    /// That event is over.
    Release(usize),
    /// Come online now.
    Join,
    /// Leave, as if by churn.
    Depart,
    /// Move to a side of the partitions.
    Side(u32),
    /// Use these rates; `None` means the node's own.
    Links {
        uplink: Option<Rate>,
        downlink: Option<Rate>,
    },
    /// Ask this server from now on, since an edge has gone down or come back.
    Upstream(NodeId),
    Demand(Arc<Demand>),
    /// Begin a view, and give it up at the given time.
    Watch(ViewRequest, Time),
}

#[derive(Debug)]
pub enum Signal {
    Start,
    Command(Box<Command>),
    /// The churn process moves on.
    Churn,
    /// A view begins, unless the peer has since drawn another time: each draw has the next number.
    Arrival(u32),
    /// A view has something to do.
    Alarm(ViewId),
    /// Views of this title are given up.
    Stop(TitleId),
    /// A timer of a part or of its service, with its token.
    Part(Part, u64),
    Place(PlaceSignal),
    /// The uplink may have been useless for long enough to stop offering the cache.
    Uplink,
    /// A bandwidth log has its next entry.
    Bandwidth,
    /// An edge's request to its parent has had its time.
    ParentSilent(RequestId),
}

/// Between the places of a group with `arrivals`, and their dispatcher.
#[derive(Debug)]
pub enum PlaceSignal {
    /// The dispatcher's timer.
    Arrival,
    /// To a place: a newcomer takes it.
    Admit,
    /// To the dispatcher: that place was taken, so the newcomer needs another.
    Redirect,
    Vacated(NodeId),
}
