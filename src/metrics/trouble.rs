//! The kinds of trouble that a run can have.

use serde::{Deserialize, Serialize};

/// What one line of a summary's `trouble` tells of, whatever its figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TroubleKind {
    NoViewBegan,
    NoViewStarted,
    ViewsFailed,
    WarmupViewsFailed,
    BlocksLate,
    OriginSaturated,
    EdgeSaturated,
    SiteSaturated,
    NewcomersTurnedAway,
}

/// One thing that went wrong, in a sentence.
#[derive(Clone, Debug)]
pub struct Trouble {
    pub kind: TroubleKind,
    pub line: String,
}
