//! The scenario that peers are measured against.

use super::file::Warmup;
use super::resolve::Resolved;
use crate::cache::CacheSettings;
use crate::discovery::DiscoverySettings;
use crate::fetch::{FetchSettings, PlayerSettings};
use crate::model::{Capacity, Distribution, Time};
use crate::plugin::Plugins;

/// The same viewers with a plain player, which has no peers and no cache.
///
/// A tracker and a planner stay as idle nodes. So every event keeps its target and its number, which
/// its random draws are keyed by.
pub fn without_peers(resolved: &Resolved, warmup: Time) -> Resolved {
    let mut plain = resolved.clone();
    let Resolved { file, config, .. } = &mut plain;
    file.cache = CacheSettings::default();
    file.discovery = DiscoverySettings { kind: "none".to_owned(), ..DiscoverySettings::default() };
    file.fetch.select = FetchSettings::default().select;
    file.fetch.parts.clear();
    file.fetch.resume = Some(false);
    config.parts = Plugins::default()
        .choose(&mut file.cache, &mut file.discovery, &mut file.fetch, &mut PlayerSettings::default())
        .expect("these parts are built in, and need no settings")
        .with_rule_of(&config.parts);
    config.fetch = file.fetch.clone();
    config.finds_holders = false;
    config.locality = file.discovery.locality;
    config.warmup = Warmup::After(warmup);
    for group in &mut config.groups {
        group.cache = Distribution::Fixed(Capacity::Blocks(0));
        group.prefill = false;
    }
    plain
}
