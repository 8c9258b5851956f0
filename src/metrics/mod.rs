//! What a run measures, and the `tracing` layers that write its story.

mod bill;
mod chrome_trace;
mod counters;
mod delays;
mod edges;
mod egress;
mod fields;
mod json_lines;
mod ledger;
mod measured_count;
mod percent;
mod quality;
mod rows;
mod sites;
mod startup;
mod summary;
mod tally;
mod trouble;

pub use bill::Bill;
pub use chrome_trace::{ChromeTrace, Excerpt};
pub use counters::Counters;
pub use delays::{Delays, MeanTime, Spread};
pub use edges::{EdgeFigures, EdgeRow, hit_ratio};
pub use egress::Egress;
pub use json_lines::JsonLines;
pub use ledger::{Ledger, Obstacle, Reason, Source, ViewEnding, ViewEvent, ViewRecord};
pub use measured_count::MeasuredCount;
pub use percent::percent;
pub use quality::{QualitySums, RungFigures, RungRow, RungTallies};
pub use rows::{Cost, PeerRow, TimelineRow, TitleRow};
pub use sites::{SiteFigures, SiteRow};
pub use startup::StartupRow;
pub use summary::{Blocks, Bytes, Figures, Messages, OriginReasons, Summary, ViewEndings};
pub use tally::{Tally, ratio};
pub use trouble::{Trouble, TroubleKind};
