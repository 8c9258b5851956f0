//! A peer. It only routes between its pieces: views, the uploader, the cache and discovery.

mod discoverer;
mod inspection;
mod io;
mod isolation;
mod life;
mod links;
mod prefetching;
mod presence;
mod routing;
mod services;
mod state;
mod storage;

pub use links::LinkRate;
pub use services::Streams;
pub use state::{Peer, PeerConfig};
