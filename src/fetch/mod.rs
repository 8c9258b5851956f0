//! Getting blocks and giving them: a view with its player and its fetcher, the uploader, an edge, and
//! the traits of selections and bitrate rules. Nothing here does I/O. Each piece sees its peer through the traits of
//! [`io`], so a test drives it with a script of events.

mod abr;
mod blame;
mod buffer;
mod capacity;
mod context;
mod data_channels;
mod edge;
mod factory;
mod fetcher;
mod holder_half;
mod holders;
mod in_order;
pub mod io;
mod need;
mod play_meter;
mod player;
mod protocol;
mod scheduler;
mod searcher;
mod selection;
mod settings;
mod stream;
mod uploader;
mod view;

#[cfg(test)]
pub use abr::BySource;
pub use abr::{BitrateRule, BlockDownload, DownloadVerdict, RuleContext, RuleFactory, RungChoice};
pub use blame::{OwnLinks, REQUEST};
pub use buffer::Attempts;
pub use context::SelectionContext;
pub use edge::{EdgeCache, EdgeIo};
pub use factory::{SelectionFactory, Window};
pub use fetcher::Transfer;
pub use holder_half::{HolderContext, HolderHalf, RemoteView};
pub use holders::{Holder, HolderStatus, Holders, MOST_HOLDERS};
pub use need::BlockNeed;
pub use protocol::{BlockHeader, BlockRequest, PeerMessage, RequestId, TransferLabel, rest_of};
pub use scheduler::Scheduler;
pub use selection::{Choice, Selection};
pub use settings::{FetchConfig, FetchSettings, Keep, Late, PlayerSettings};
pub use stream::StreamNews;
pub use uploader::Uploader;
pub use view::{View, ViewInput};

#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
