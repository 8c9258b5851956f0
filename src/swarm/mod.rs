//! The nodes of a swarm: peers, the origin, and services such as a tracker. It joins the logic of
//! the layers below to the runtime's links and timers.

mod config;
mod node;
mod origin;
mod peer;
mod port;
mod server;
mod signal;

pub use config::{SwarmConfig, SwarmNodes};
pub use node::SwarmNode;
pub use origin::{OriginMeter, SentBytes};
pub use peer::{LinkRate, Peer, PeerConfig, Streams};
pub use server::Server;
pub use signal::{Command, Signal};
