//! Readers of users' files.
//!
//! Each reader stands on the same layers: `unpack` gives bytes, `lines` text, `table` rows and
//! cells, and `number` and `times` their values. An oddity is handled once, in its layer.

mod ascii;
mod bandwidth;
mod cache_trace;
mod churn;
mod columns;
mod dates;
mod encoding;
mod facts;
mod graph;
mod header;
mod lines;
mod logs;
mod mahimahi;
mod manifest;
mod matrix;
mod names;
mod number;
mod path_or_table;
mod rate_column;
mod read_ahead;
mod requests;
mod sabre_link;
mod secrets;
mod separator;
mod sites;
mod table;
mod times;
mod toml_text;
mod trace;
mod unit;
mod unpack;
mod views;

pub use bandwidth::{BandwidthSource, LogStart, read_bandwidth};
pub use cache_trace::{Access, CacheTrace, CacheTraceSource, ReplayWarmup};
pub use churn::{ChurnSource, read_churn};
pub use columns::Column;
pub use facts::{Facts, Loaded};
pub use graph::{Edges, GraphSource, read_edges, read_graph};
pub use manifest::{Manifest, is_manifest, read_manifest};
pub use matrix::{MatrixSource, read_matrix};
pub use read_ahead::read_ahead;
pub use requests::{RequestSource, read_requests};
pub use separator::Separator;
pub use sites::SiteDelays;
pub use toml_text::{check_nesting, parse_toml, read_text};
pub use trace::{LoggedFetch, ObservedVideo, RequestTrace, ScheduledView, TitleExtent};

#[cfg(test)]
mod fuzz;
#[cfg(test)]
pub mod mutation;
#[cfg(test)]
pub mod real_data;
#[cfg(test)]
pub mod testing;
