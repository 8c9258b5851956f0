//! The nodes of a swarm: peers, the origin, edges, and services such as a tracker. It joins the logic of
//! the layers below to the runtime's links and timers.

mod config;
mod edge;
mod event_kind;
mod metered_uploads;
mod node;
mod peer;
mod port;
mod server;
mod signal;

pub use config::{SwarmConfig, SwarmNodes};
pub use edge::{EdgeServer, EdgeSetup};
pub use metered_uploads::ServerMeter;
pub use node::{SwarmHost, SwarmNode};
pub use peer::{LinkRate, Peer, PeerConfig, Streams};
pub use server::Server;
pub use signal::{Command, Signal};
