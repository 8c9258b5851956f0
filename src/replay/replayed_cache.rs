//! One cache of a replay, and what it missed.

use serde::Serialize;

use super::belady::NextRequest;
use crate::cache::{Cache, CacheOwner, Policy, Use};
use crate::formats::Access;
use crate::model::{Capacity, Purpose, Random, Size, Time, TitleId};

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
        for &access in batch {
            next_request.set(access.next);
            let is_hit = self.request(access);
            if self.seen > warmup {
                let bytes = u64::from(access.bytes);
                self.result.requests += 1;
                self.result.request_bytes += bytes;
                if !is_hit {
                    self.result.misses += 1;
                    self.result.miss_bytes += bytes;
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
