//! Makes room by taking blocks from one end of one title.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{BlockId, PolicyContext, TitleId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TitleEnd {
    /// The first cached block goes.
    Head,
    /// The last cached block goes.
    Tail,
}

/// The block at one `end` of the cached title with the lowest `rank`. A title that is being watched
/// goes last of all, and from its head, so that its viewer can still relay what it has just received.
pub fn thin_lowest<R: Ord>(
    end: TitleEnd,
    cx: &PolicyContext<'_>,
    rank: impl Fn(TitleId) -> R,
) -> Option<BlockId> {
    let titles = cx.store().titles();
    let (title, held) = titles.min_by_key(|&(title, _)| (cx.is_watching(title), rank(title), title))?;
    let from_head = end == TitleEnd::Head || cx.is_watching(title);
    Some(title.block(if from_head { held.iter().next()? } else { held.iter().next_back()? }))
}
