//! How a command names a cache trace.

use std::path::PathBuf;

use super::warmup::ReplayWarmup;
use crate::formats::columns::Column;
use crate::formats::separator::Separator;

/// A cache trace: libCacheSim's `oracleGeneral`, a table, or an id on each line.
#[derive(Clone, Debug, Default)]
pub struct CacheTraceSource {
    /// The trace, which may be compressed.
    pub file: PathBuf,
    /// Further files, if it is an access log.
    pub more: Vec<PathBuf>,
    /// A table's column of objects' ids, where the header does not say.
    pub id: Option<Column>,
    /// A table's column of sizes in bytes, where the header does not say.
    pub size: Option<Column>,
    /// A table's column of how many consecutive ids each row requests.
    pub count: Option<Column>,
    /// A table's column of times, which only a warm-up by time reads.
    pub time: Option<Column>,
    pub warmup: Option<ReplayWarmup>,
    /// What stands between a table's cells; found from the first rows by default.
    pub separator: Option<Separator>,
}
