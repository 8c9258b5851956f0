//! One cache of a replay, and what it missed.

use serde::Serialize;

use super::belady::NextRequest;
use crate::cache::{Cache, CacheOwner, Policy, Use};
use crate::formats::Access;
use crate::model::{Capacity, Purpose, Random, Size, Time, TitleId};

/// What so many requests need is loaded at once.
const PREFETCHED: usize = 32;

/// How one policy did at one size.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Misses {
    /// The policy's name.
    pub policy: String,
    /// The cache's capacity, in `unit`.
    pub size: u64,
    /// `bytes` or `objects`.
    pub unit: &'static str,
    /// All requests of the trace after its warm-up.
    pub requests: u64,
    /// Requests for an object that was not cached.
    pub misses: u64,
    /// The sizes of all requests, added up.
    pub request_bytes: u64,
    /// The sizes of the misses, added up.
    pub miss_bytes: u64,
}

impl Misses {
    fn count(&mut self, access: Access, is_hit: bool) {
        let bytes = u64::from(access.bytes);
        self.requests += 1;
        self.request_bytes += bytes;
        if !is_hit {
            self.misses += 1;
            self.miss_bytes += bytes;
        }
    }
}

/// A cache's world in a replay: each object is a title of one block, and a request comes each second.
struct ReplayCacheOwner {
    now: Time,
    random: Random,
}

impl CacheOwner for ReplayCacheOwner {
    fn now(&self) -> Time {
        self.now
    }

    fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    fn blocks_in(&self, _: TitleId) -> u32 {
        1
    }

    fn is_watching(&self, _: TitleId) -> bool {
        false
    }
}

pub struct ReplayedCache {
    cache: Cache,
    surroundings: ReplayCacheOwner,
    /// Requests, with those of the warm-up.
    seen: u64,
    pub result: Misses,
}

impl ReplayedCache {
    pub fn new(name: &str, policy: Box<dyn Policy>, capacity: Capacity, seed: u64) -> Self {
        let (size, unit) = match capacity {
            Capacity::Bytes(size) => (size.bytes(), "bytes"),
            Capacity::Blocks(objects) => (objects, "objects"),
        };
        let result = Misses {
            policy: name.to_owned(),
            size,
            unit,
            requests: 0,
            misses: 0,
            request_bytes: 0,
            miss_bytes: 0,
        };
        let surroundings =
            ReplayCacheOwner { now: Time::ZERO, random: Random::new(seed, 0, Purpose::Protocol) };
        Self { cache: Cache::new(capacity, policy), surroundings, seen: 0, result }
    }

    /// The first `warmup` requests of the trace are not counted.
    pub fn request_all(&mut self, batch: &[Access], warmup: u64, next_request: &NextRequest) {
        let mut misses = 0;
        for group in batch.chunks(PREFETCHED) {
            let blocks = group.iter().map(|access| TitleId(access.object).block(0));
            self.cache.prefetch_batch(blocks, std::mem::take(&mut misses));
            for &access in group {
                next_request.set(access.next);
                let is_hit = self.request(access);
                misses += usize::from(!is_hit);
                if self.seen > warmup {
                    self.result.count(access, is_hit);
                }
            }
        }
    }

    fn request(&mut self, access: Access) -> bool {
        let title = TitleId(access.object);
        self.surroundings.now = Time::from_secs(self.seen);
        self.seen += 1;
        self.cache.tell(&mut self.surroundings, |policy, cx| policy.demand(title, cx));
        let is_hit = self.cache.touch(title.block(0), Use::Played, &mut self.surroundings);
        if !is_hit {
            self.cache.offer(title.block(0), Size::from_bytes(access.bytes.into()), &mut self.surroundings);
        }
        is_hit
    }
}
