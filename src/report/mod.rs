//! Pages of tables and charts: the reports, and the live dashboard.
//!
//! Rust decides what a chart holds; the scripts in `dashboards/` draw it at the reader's width.

mod chart;
pub mod edges;
mod live;
mod page;
mod quality;
mod run;
mod saved;
mod sites;
mod spreads;
mod timelines;
pub mod wording;

pub use chart::{Axis, Chart, ChartKind, ChartMark, Point, Series, Unit, colour};
pub use live::{Dashboard, EndedRun, SPEEDS, watchable_speed};
pub use page::{answer, check_replaceable, document, notices, save, unbroken, with_code};
pub use run::run_page;
pub use saved::{SavedRun, read_json};
