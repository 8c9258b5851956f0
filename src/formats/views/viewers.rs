//! Tells viewers apart.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::formats::logs::LogRequest;

/// Numbers viewers by a hash of their address and user agent, so that neither is kept.
#[derive(Default)]
pub struct ViewerIds(FxHashMap<u64, u32>);

impl ViewerIds {
    pub fn number(&mut self, request: &LogRequest<'_>) -> u32 {
        let new = self.0.len() as u32;
        *self.0.entry(hash(request)).or_insert(new)
    }

    /// The numbers of those among many that have one.
    pub fn known(&self, requests: &[LogRequest<'_>]) -> Vec<u32> {
        let hashes = Vec::from_iter(requests.iter().map(hash));
        hashes.iter().filter_map(|hash| self.0.get(hash).copied()).collect()
    }
}

fn hash(request: &LogRequest<'_>) -> u64 {
    xxh3_64_with_seed(request.agent.as_bytes(), xxh3_64(request.client.as_bytes()))
}
