//! The times in users' files.

mod columns;
mod reader;
mod strays;
mod timestamp;

pub use reader::TimeReader;
pub use timestamp::{Timestamp, UNIX_SECONDS, off_timeline, on_timeline, since, unix_nanos};
