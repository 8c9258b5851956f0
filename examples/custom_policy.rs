//! A cache policy of your own, against LRU on the same viewers.
//!
//! `cargo run --release --example custom_policy`

use serde::{Deserialize, Serialize};
use swarmlab::{BlockId, Draft, Error, Policies, Policy, PolicyContext};

/// Read from the scenario's `[cache]` table, as `keep-openings = { blocks = 10 }`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct KeepOpenings {
    blocks: u32,
}

impl Default for KeepOpenings {
    fn default() -> Self {
        Self { blocks: 10 }
    }
}

/// Many viewers leave early, so a title's opening is worth more than its end.
impl Policy for KeepOpenings {
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let last_blocks =
            cx.store().titles().filter_map(|(title, held)| Some(title.block(held.iter().next_back()?)));
        let latest = last_blocks.max_by_key(|block| block.index)?;
        // Only another opening may push an opening out.
        (latest.index >= self.blocks || incoming.index < self.blocks).then_some(latest)
    }
}

fn main() -> Result<(), Error> {
    let policies = Policies::default().with_settings(
        "keep-openings",
        "drops endings first",
        |settings: &KeepOpenings| *settings,
    );
    let draft = Draft::load("evening")?
        .policies(policies)
        .set("peers.home.count", "300")?
        .set("peers.home.cache", "150 MB")?
        .set("demand.watch", "{ exponential = 0.2 }")?
        .set("cache.keep-openings.blocks", "20")?;
    for policy in ["lru", "keep-openings"] {
        let results = swarmlab::run(&draft.clone().set("cache.policy", policy)?.check()?)?;
        println!("{policy:<14} offload {:.3}", results.summary().offload.unwrap_or(0.0));
    }
    Ok(())
}
